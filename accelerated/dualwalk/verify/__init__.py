"""The evidence that draws follow their laws, in a form that an installed package can run."""
