"""What an ensemble says about a plan."""
