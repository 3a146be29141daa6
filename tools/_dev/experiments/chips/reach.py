"""What real jobs would cost on one of IBM's machines, by `plan`, and what a free account's time would buy."""

from __future__ import annotations

from qiskit_ibm_runtime.fake_provider import FakeKingston

from .....controller import InputError, Job, Lab, load_job, run
from ...._forecast.bill import Bill, bill_of
from ...._forecast.conditions import look_at
from ...._forecast.prospect import Prospect
from ...._labs.chips import qiskit_lab
from ...._labs.ideal import ideal_value
from ...._words.figures import roughly
from ..common import EXAMPLES
from .machines import Rows, calibrated

_JOBS = EXAMPLES.parent / "tests/controller/compiler/small"
_FREE_SECONDS = 600
_SHARES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)  # of an observable's weight, as values of ε
_USUAL_SHARE = 0.1
_MOST_SIMULATED_VERTICES = 8


def _aimed(job: Job, share: float) -> Job:
    return job.with_guarantee(epsilon=share * job.pattern.weight, max_rounds=10**15)


def _bill(job: Job, lab: Lab) -> Bill | None:
    """None if the run is not likely to finish."""
    try:
        ahead = Prospect(job, look_at(job, lab))
    except InputError:
        return None
    return bill_of(ahead) if ahead.is_likely else None


def reach() -> Rows:
    yield "job", "vertices", "shots with flips", "ε/C", "shots", "jobs", "seconds", "ε/C in 600 s", "shots when run"
    backend = FakeKingston()
    lab = qiskit_lab(calibrated(backend, seed=1), backend)  # a sampler that has a real machine's limits on a job
    for path in sorted(_JOBS.glob("*.toml")):
        job = load_job(path)
        bills = {share: bill for share in _SHARES if (bill := _bill(_aimed(job, share), lab))}
        free = min((share for share, bill in bills.items() if (bill.seconds or 0) <= _FREE_SECONDS), default="none")
        size = path.stem, job.pattern.vertices, f"{Prospect(job, look_at(job, lab)).flip_share:.0%}"
        if not (share := min((each for each in bills if each >= _USUAL_SHARE), default=0)):
            yield *size, "none", "", "", "", free, ""
            continue
        jobs, _, shots, seconds, most_seconds = bills[share]
        costs = roughly(shots, 2), jobs, f"{roughly(seconds or 0, 2)} to {roughly(most_seconds or 0, 2)}"
        yield *size, share, *costs, free, _shots_when_run(_aimed(job, share), lab)


def _shots_when_run(job: Job, lab: Lab) -> str:
    if job.pattern.vertices > _MOST_SIMULATED_VERTICES:
        return ""
    result = run(job, lab, out=False, seed=1)
    low, high = result.interval or (0, 0)
    assert result.accepted
    assert low <= ideal_value(job.pattern) <= high
    return roughly(result.shots, 2)
