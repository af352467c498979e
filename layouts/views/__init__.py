"""Panel components. They show what they are given, and report what the viewer does."""
