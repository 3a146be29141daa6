"""Forecasts a run on the lab that a job describes. It sends no qubit, and imports no back end that a job names.

`conditions` says what the run will meet, from `flips` and `cheats`. `rehearsal` plays the real certificate against
that, `prospect` sums up the rehearsals, and `changes` tries what would help, with
`variants`. `clock` turns rounds into hours.
"""

from .conditions import expected_odds

__all__ = ["expected_odds"]
