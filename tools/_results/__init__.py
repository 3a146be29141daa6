"""The simulated experiments behind docs/results.md."""
