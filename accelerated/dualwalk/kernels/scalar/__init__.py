"""The CPU engine: one attempt at a time, in nested loops that compile to one native function."""
