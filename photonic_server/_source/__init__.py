"""The mock source and the mock analyser, and the fibre that stands in for the quantum channel."""
