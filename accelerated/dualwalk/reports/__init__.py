"""Holds what `judge` found, and presents it as sentences, figures, an HTML page and JSON."""
