"""The trusted client: jobs, plans, runs and their certificates."""

from ..link._errors import InputError, LinkError, VbpecError
from ._calibrate import Calibration, calibrate
from ._job import Job, load_job, make_job
from ._lab import Lab
from ._plan import Plan, plan
from ._result import Result
from ._run import load_run, resume, run
from ._shots import sample

__all__ = [
    "Calibration",
    "InputError",
    "Job",
    "Lab",
    "LinkError",
    "Plan",
    "Result",
    "VbpecError",
    "calibrate",
    "load_job",
    "load_run",
    "make_job",
    "plan",
    "resume",
    "run",
    "sample",
]
