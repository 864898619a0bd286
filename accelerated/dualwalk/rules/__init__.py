"""The rules that make some plans less likely than others.

The command's `--help` reads them, so no file here imports NumPy or JAX when it is loaded.
"""
