"""A study's figures and tables."""
