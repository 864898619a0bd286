"""Maps of polygons: their files, their coordinate systems, and the check of their geometry."""
