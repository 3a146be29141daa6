"""The paper's last appendix: closed forms for q, and why test rounds are never corrected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....cext._wht import wht
from ....controller import Result, make_job
from ....controller._certificates.inverse import invert
from ....controller._runs.calibration.survey import TrapSurvey
from ..._labs.ideal import Values, flip_distribution
from .common import Table, flipping, line, pair_job, repeat, run_survey

VERTICES, DEPHASING, ETA, EPSILON = 7, 0.3, 0.4, 0.2
HIDING_TRAP = (0, 2, 4, 6)


def global_dephasing(vertices: int, p: float) -> Table:
    sets = ([v for v in range(vertices) if number >> v & 1] for number in range(1, 1 << vertices))
    return {"table": [{"flips": flips, "p": p / (1 << vertices)} for flips in sets]}


def closed_form_errors(p: float) -> dict[str, float]:
    """The largest gap between each closed form and the q that the kernel is given to sample."""
    cases = {"one qubit of two": (pair_job(flipping(0, p)), np.array([1 - p, -p]) / (1 - 2 * p))}
    for vertices in (2, 6):
        size = 1 << vertices
        closed = np.array([size - p, *[-p] * (size - 1)]) / (size * (1 - p))
        cases[f"global, {vertices} qubits"] = make_job(line(*[0] * vertices), global_dephasing(vertices, p)), closed
    return {
        name: float(np.abs(invert(job.noise).sampler.choices[0].weights - closed).max())
        for name, (job, closed) in cases.items()
    }


class HiddenDeviation(NamedTuple):
    corrected_traps: Values  # each trap's mean after error cancellation; an honest server's are all 1
    unverified: Result
    verified: list[Result]


def hidden_deviation(runs: int) -> HiddenDeviation:
    """The computation's true value is 1, and it depends on exactly the flips that the hiding trap sees."""
    attack = {"attack": {"kind": "hidden", "vertices": HIDING_TRAP, "eta": ETA}}
    guarantee = {"certificate": "tight", "epsilon": EPSILON, "delta": 0.05}
    job = make_job(line(*[0] * VERTICES), global_dephasing(VERTICES, DEPHASING), guarantee, attack)
    unverified = job.with_guarantee(protocol="ubpec", epsilon=0.02)
    survey = TrapSurvey(VERTICES, None, 2_000_000)
    run_survey(survey, job)
    means = wht(np.array(list(survey.so_far().rates.values())))
    corrected = means / wht(flip_distribution(job.noise, VERTICES))
    return HiddenDeviation(corrected, repeat(unverified, 1)[0], repeat(job, runs))
