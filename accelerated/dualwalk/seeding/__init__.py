"""Plans for chains to start from: `seed_plan`."""
