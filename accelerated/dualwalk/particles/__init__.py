"""Weighted plans by sequential Monte Carlo: `smc`."""
