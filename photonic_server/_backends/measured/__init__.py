"""Servers that send graph states to a client that measures, with the physics of its mock analyser."""
