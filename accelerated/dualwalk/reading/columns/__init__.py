"""A graph's columns, read as numbers, shares, labels or coordinates."""
