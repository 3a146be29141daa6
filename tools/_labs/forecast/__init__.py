"""Forecasts a run on the lab that a job describes. It sends no qubit, and imports no back end that a job names.

`conditions` says what the run will meet, from `flips` and `cheats`. `rehearsal` plays the real certificate against
that, `prospect` sums up the rehearsals, and `changes` tries what would help, with
`variants`.
"""

from ....controller import Plan
from .conditions import conditions_of, expected_odds
from .prospect import Prospect

__all__ = ["expected_odds"]


def plan_optics(planned: Plan, _: None) -> Prospect:
    return Prospect(planned.job, conditions_of(planned.job))
