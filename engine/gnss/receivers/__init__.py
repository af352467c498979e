"""What a receiver measured, where it stood, and the joining of its files."""
