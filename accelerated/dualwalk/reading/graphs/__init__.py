"""Graphs from files and from networkx, by way of a draft that is checked and repaired."""
