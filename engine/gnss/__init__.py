"""Recordings to arrays: readers, time, orbits, corrections and frames."""
