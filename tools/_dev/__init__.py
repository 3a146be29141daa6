"""Benchmarks, and the experiments behind the tables of the docs. None of this is in the wheel."""
