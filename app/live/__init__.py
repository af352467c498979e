"""The state behind the views, and the background work that keeps it current."""
