"""County trees on the device: the tree on the counties, and then those of its centres alone."""
