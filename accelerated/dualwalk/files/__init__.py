"""Reading users' files into drafts of graphs, and into plans."""
