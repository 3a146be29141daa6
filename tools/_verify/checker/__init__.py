"""Recomputes a run's intervals from its record, by the formulas in docs/theory.

It imports only numpy and the standard library, so it shares no code with what it checks. Read it in this order:

- `pieces` opens the record;
- `computation` reads the job's pattern;
- `rounds` checks what the hardware was asked, and decodes its answers;
- `draws` checks that the secrets were drawn with the stated probabilities;
- `epochs` adds up one epoch, and `radius` all of them;
- `recompute` runs those, and `claims` compares the outcome with what the run has said.
"""
