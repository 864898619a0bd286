"""Saves a round of `judge` to files, and resumes it from them."""
