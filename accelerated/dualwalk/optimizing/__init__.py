"""`optimize`, which searches for the best plan by some score."""
