"""The tables and pictures of the docs that are written from the experiments."""
