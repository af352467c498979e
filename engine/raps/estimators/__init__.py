"""The filters, and each method's choice of measurements."""
