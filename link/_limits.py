"""Sizes that both ends of the link hold each other to."""

MAX_VERTICES = 100_000
MAX_EDGES = 400_000
MAX_NOISE_ENTRIES = 131_072
MAX_NOISE_FLIPS = 1_000_000  # vertices named, summed over a model's entries
MIN_ANGLE_BITS = 3
MAX_ANGLE_BITS = 24
MAX_BATCH_ROUNDS = 1 << 20
MAX_BATCH_QUBITS = 1 << 27
MAX_FRAME_BYTES = 1 << 24
MAX_SLOT_SECONDS = 60.0  # a device that states more cannot make the host wait longer
MAX_CALL_SHOTS = 1 << 20  # in one command to an analyser, over all its rounds
