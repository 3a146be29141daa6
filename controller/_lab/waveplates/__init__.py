"""A source, and an analyser, made of motorised wave plates. Neither has met real hardware."""
