"""Sequential Monte Carlo: dividing regions of partial plans, and moving them."""
