"""The docs pages and pictures that are written from the experiments."""
