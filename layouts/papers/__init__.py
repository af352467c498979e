"""The papers' published numbers beside ours."""
