"""The trusted client: jobs, runs and their certificates. It loads no simulator, and so forecasts nothing."""

from ..link._errors import InputError, LinkError, VbpecError
from ._certificates.plan import Plan
from ._job.job import Job, load_job, make_job
from ._lab.lab import Lab
from ._lab.pico import write_firmware
from ._lab.waveplates import set_mount_address
from ._runs.calibration.calibrate import Calibration, calibrate
from ._runs.result import Result
from ._runs.run import load_run, resume, run
from ._runs.shots import sample
from ._runs.stopped import StoppedRun

__all__ = [
    "Calibration",
    "InputError",
    "Job",
    "Lab",
    "LinkError",
    "Plan",
    "Result",
    "StoppedRun",
    "VbpecError",
    "calibrate",
    "load_job",
    "load_run",
    "make_job",
    "resume",
    "run",
    "sample",
    "set_mount_address",
    "write_firmware",
]
