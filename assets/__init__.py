"""Presets, tables and styles that ship with the package."""
