"""The vectorized engine: many attempts advance together, as a GPU needs.

A *lane* is one position in the vectors, and works on one attempt at a time.
"""
