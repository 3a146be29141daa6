"""Forecasts a run. It sends no qubit, and imports no back end that a job names.

`conditions` says what the run will meet, from `flips` and `cheats`. `rehearsal` plays the real certificate against
that, and `prospect` sums up the rehearsals. `variants` makes the same run with one thing changed, by which `causes`
weighs what drives the cost and `advice` finds what would help. `planning` puts it all into one `record`.
"""
