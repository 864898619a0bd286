"""The files that a run keeps: their names, and the record and checkpoint beside an output."""
