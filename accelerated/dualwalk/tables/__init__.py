"""Builds, from a graph, the padded arrays that kernels take. `kernels.records` describes them."""
