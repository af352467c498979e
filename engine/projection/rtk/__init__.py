"""The filters on a recording, where signals are weak and the atmosphere does not cancel."""
