"""The Markov chains' kernels: choose two districts, merge them, split them, record what moved."""
