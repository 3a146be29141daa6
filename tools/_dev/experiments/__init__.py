"""The simulated experiments behind the docs' pages of results."""
