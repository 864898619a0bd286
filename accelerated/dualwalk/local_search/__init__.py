"""Annealing and short bursts, for `optimize`, and to bring a start within its conditions."""
