"""The kernels of splits and trees: one attempt at a time, on a core or in a thread of a GPU."""
