"""Users' text in, and durable files, notebook cards and commands to paste out."""
