"""Runs on simulated Qiskit and Perceval machines, for docs/chip-results.md: `make chip-results`."""
