"""The vectorized engine: many attempts advance together, one to a lane, as a GPU needs."""
