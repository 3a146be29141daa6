"""The kernel and the run loop, below the certificates."""

import io
import random
from functools import cache
from itertools import combinations

import numpy as np

from vbpec import InputError
from vbpec.cext._client import ffi, lib
from vbpec.controller._certificates.plan import begin
from vbpec.controller._pattern.angles import NEAREST
from vbpec.controller._pattern.pattern import Pattern, Term, has_causal_flow, order_shows_paulis
from vbpec.controller._rounds.kernel import Kernel
from vbpec.controller._rounds.kernel.secrets import Secrets, choose_secrets
from vbpec.controller._rounds.schedule import Schedule
from vbpec.controller._rounds.usage import Usage
from vbpec.controller._runs.loop import run_epochs
from vbpec.photonic_server._backends.qubit import QubitBackend
from vbpec.photonic_server._backends.random_planes import PlaneRandom
from vbpec.tools._labs.ideal import ideal_value


def design(planned):
    return begin(planned).design


def kernel_for(pattern, epoch, secrets=None, angle_bits=3, dither=NEAREST):
    kernel = Kernel(pattern, angle_bits, secrets or choose_secrets(1, None), dither)
    kernel.start(epoch)
    return kernel


class Dropping(QubitBackend):
    def _lose(self, window):
        window.came &= PlaneRandom(self.setup.random).coins(0.7, window.came.size)
        return True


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
    run_epochs(schedule, planned.job, planned.rounds, lab, choose_secrets(seed, None), Usage())
    return schedule.tally


def enumerating(planes):
    """Secrets that are exactly these bytes: the entropy source undoes the key stream."""
    key, stream = bytes(32), np.zeros(-(-len(planes) // 1024) * 1024, np.uint8)
    source = ffi.new("secret_source *")
    lib.secret_from_key(source, key)
    lib.secret_bytes(source, ffi.from_buffer(stream), len(stream))
    stream[: len(planes)] ^= np.frombuffer(planes, np.uint8)
    return Secrets(key, io.BytesIO(stream.tobytes()).read)


@cache
def patterns_by_flow(each=12):
    """For each kind of flow, random patterns on the 3-bit grid whose values are not 0. Every other one reads in Z."""
    draw, found = random.Random(1), {"causal": [], "gflow": [], "pauli": []}
    while min(map(len, found.values())) < each:
        count = draw.randint(5, 6)
        edges = tuple(edge for edge in combinations(range(count), 2) if draw.random() < 0.55)
        outputs = tuple(draw.sample(range(count), draw.randint(2, 3)))
        angles = tuple(draw.randrange(8) / 4 for _ in range(count))
        term = Term(1.0, outputs[: draw.randint(1, 3)], in_z=outputs[: draw.randint(0, 1)])
        pattern = Pattern(edges, (), outputs, angles, (term,))
        try:
            kin = found["causal" if has_causal_flow(pattern) else "pauli" if order_shows_paulis(pattern) else "gflow"]
        except InputError:
            continue
        if len(kin) < each and len(term.in_z) == len(kin) % 2 and abs(ideal_value(pattern)) > 0.1:
            kin.append(pattern)
    return found
