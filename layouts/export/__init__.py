"""Charts and tables as files: images for a paper, CSV, and tracks for a map."""
