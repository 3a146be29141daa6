"""Certificate `adaptive`. It learns the noise from the run's own traps, and has a true interval at all times.

Soundness rests on `bound`, `residual` and `cancellation` alone; docs/theory/adaptive-proof.md has the same symbols.
`candidates`, `noise_estimate`, `forecast`, `position`, `weighted` and `policy` only choose settings: any is sound.
`record` and `certificate` join the two halves, and must enter each epoch exactly once.
`shots_bound` stands in for `bound` where a round has many shots, and `shots` holds the rest of such a run.
`cost` and `evidence` tell the user of the run, before it and after.
"""
