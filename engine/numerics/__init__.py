"""Mathematics that the labs share, and the decorators that compile it."""
