"""Scores of plans, checks that an ensemble has converged, and comparisons of a plan with one."""
