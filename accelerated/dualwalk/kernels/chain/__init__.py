"""Chains on the device: choose a pair, merge it, split it, and send back what moved."""
