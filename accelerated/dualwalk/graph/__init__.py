"""The graph that every sampler takes: its embedding, its polygons and its groups of nodes."""
