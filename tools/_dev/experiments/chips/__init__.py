"""Runs on simulated Qiskit and Perceval machines, for docs/evidence/chip-results.md: `make chip-results`."""
