"""Files of rows, and the joining of their rows to a graph's nodes."""
