"""What users call to spend rounds: each wires its lab, looks ahead, and hands over to the trusted client."""
