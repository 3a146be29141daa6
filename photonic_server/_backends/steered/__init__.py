"""The physics of steered rounds: photons that are entangled with memory qubits, and the node that holds those."""
