"""Published plans, and stored ensembles of plans."""
