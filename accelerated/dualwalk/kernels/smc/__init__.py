"""Sequential Monte Carlo's kernels: split regions of partial plans, and run merge-split on them.

`docs/spec-smc.md` specifies both.
"""
