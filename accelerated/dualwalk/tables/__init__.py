"""From a graph to the arrays that kernels take."""
