"""JAX kernels. They know arrays and nothing else, and are traced with 64-bit types turned on."""
