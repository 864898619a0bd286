"""Draws chains and runs of SMC in rounds, each as a check on the other."""
