"""Splitting along county trees: spanning trees that also span each county on its own.

The tree on the counties is drawn first, and then the trees of only those counties that could hold a
cut. `docs/reference/spec-counties.md` specifies them.
"""
