"""Sequential Monte Carlo's kernels: split regions of partial plans, and run merge-split on them.

`docs/reference/spec-smc.md` specifies both.
"""
