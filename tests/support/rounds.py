"""The kernel and the run loop, below the certificates."""

import io

import numpy as np

from vbpec.cext._client import ffi, lib
from vbpec.controller._certificates.plan import begin, public_job
from vbpec.controller._rounds.kernel import Kernel
from vbpec.controller._rounds.kernel.secrets import Secrets, choose_secrets
from vbpec.controller._rounds.schedule import Schedule
from vbpec.controller._rounds.usage import Usage
from vbpec.controller._runs.loop import run_epochs


def design(planned):
    return begin(planned).design


def kernel_for(pattern, epoch, secrets=None, angle_bits=3):
    kernel = Kernel(pattern, angle_bits, secrets or choose_secrets(1, None))
    kernel.start(epoch)
    return kernel


class OneEpoch(Schedule):
    def __init__(self, epoch):
        self.epoch, self.tally = epoch, None

    def next_epoch(self):
        return None if self.tally else self.epoch

    def take(self, tally):
        self.tally = tally

    def progress(self, counted):
        return counted, self.epoch.rounds


def run_epoch(planned, epoch, lab, seed=1):
    schedule = OneEpoch(epoch)
    run_epochs(schedule, planned.job.pattern, public_job(planned), lab, choose_secrets(seed, None), Usage())
    return schedule.tally


def enumerating(planes):
    """Secrets that are exactly these bytes: the entropy source undoes the key stream."""
    key, stream = bytes(32), np.zeros(-(-len(planes) // 1024) * 1024, np.uint8)
    source = ffi.new("secret_source *")
    lib.secret_from_key(source, key)
    lib.secret_bytes(source, ffi.from_buffer(stream), len(stream))
    stream[: len(planes)] ^= np.frombuffer(planes, np.uint8)
    return Secrets(key, io.BytesIO(stream.tobytes()).read)
