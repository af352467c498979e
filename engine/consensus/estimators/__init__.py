"""The information filters, and the protocols that average their measurements."""
