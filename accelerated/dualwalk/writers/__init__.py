"""From results to files and pictures."""
