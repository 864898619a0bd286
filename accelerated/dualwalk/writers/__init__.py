"""Writing results to files, and drawing pictures of them."""
