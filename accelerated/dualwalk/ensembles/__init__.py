"""Plans of several districts, and the samplers that draw them."""
