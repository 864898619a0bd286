"""Benchmarks, which are not shipped. From the repository: `python -m accelerated.benchmarks`."""
