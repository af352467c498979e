"""The robust smoother, ours: the whole track at once, under an error model that it learns."""
