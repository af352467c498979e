"""The clusters' filters, the searches for a grouping, and what they are measured against."""
