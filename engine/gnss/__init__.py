"""GNSS itself: time, frames, signals, orbits, atmosphere, corrections, and the loading of files."""
