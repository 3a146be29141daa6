"""Reads circuits, from Qiskit's objects and from OpenQASM files. Importing a reader loads Qiskit."""
