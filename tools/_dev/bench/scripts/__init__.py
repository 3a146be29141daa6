"""Scripts for the benchmarks that the Python of another environment runs."""
