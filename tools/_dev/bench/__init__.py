"""Benchmarks: `make bench`. Each prints a table of ratios taken in one run, on one core."""
