"""Implements `judge`: it draws or reads an ensemble, compares plans with it, and reports."""
