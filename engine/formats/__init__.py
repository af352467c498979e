"""Bytes to records: a reader for each file format."""
