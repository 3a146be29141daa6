"""Noise and cheating, on top of an honest back end."""
