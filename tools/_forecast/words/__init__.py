"""A forecast in plain words."""
