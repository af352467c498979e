"""Slow textbook versions of the estimators, used as oracles."""
