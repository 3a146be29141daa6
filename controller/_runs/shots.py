"""Single shots of universal blind quantum computation: bit strings, blind and unverified."""

from __future__ import annotations

from dataclasses import replace

from ...link._errors import InputError
from ...link._settings import Settings
from ...link._wire.planes import unpack_planes
from .._certificates.fewest_rounds import MAX_ROUNDS
from .._job.job import Job
from .._job.layouts import pinned_to
from .._lab.lab import Lab
from .._pattern.pattern import Term
from .._rounds.epoch import Epoch
from .._rounds.kernel import Kernel
from .._rounds.kernel.secrets import Entropy, choose_secrets
from .._rounds.schedule import Schedule
from .._rounds.tally import Tally
from .._rounds.usage import Usage
from .loop import run_epochs


def sample(job: Job, lab: Lab, shots: int, *, seed: int | None = None, entropy: Entropy | None = None) -> list[str]:
    """Takes so many `shots` of a `job` on a `lab` that must be given. `vbpec.sample` explains `seed` and `entropy`."""
    if shots < 1:
        raise InputError(f"shots must be at least 1, not {shots}")
    shots = Settings({}).as_integer("shots", shots, 1, int(MAX_ROUNDS))
    job = pinned_to(job, "compact") if job.layout_by == "cost" else job  # the cheaper layouts leave qubits out
    if job.layout == "minimal":
        raise InputError('a minimal graph keeps only the observable, and no output is a qubit; use layout = "compact"')
    if len(job.pattern.terms) > 1 or job.pattern.quantities or not job.pattern.outputs:
        raise InputError("shots need outputs and one measurement basis; give the job a single Pauli term")
    pattern = replace(job.pattern, terms=(replace((*job.pattern.terms, Term(1.0, ()))[0], coefficient=1.0),))
    schedule = _Shots(shots, pattern.outputs)
    run_epochs(schedule, replace(job, pattern=pattern), shots, lab, choose_secrets(seed, entropy), Usage())
    return schedule.strings


class _Shots(Schedule):
    def __init__(self, shots: int, outputs: tuple[int, ...]) -> None:
        self.strings: list[str] = []
        self._shots = shots
        self._outputs = list(outputs)

    @property
    def negligible_rounding(self) -> float:
        """Rounding at random makes a string that cannot occur about that likely, and one such string would mislead."""
        return 0.01 / self._shots

    def next_epoch(self) -> Epoch | None:
        return None if self.strings else Epoch(self._shots)

    def take(self, tally: Tally) -> None:
        """The strings are all that is wanted."""

    def progress(self, counted: int) -> tuple[int, int]:
        return counted, self._shots

    def observe(self, kernel: Kernel) -> None:
        live = kernel.planes("LIVE")[0]
        outcomes = unpack_planes(kernel.planes("OUTCOME")[self._outputs], 8 * live.size)
        rows = outcomes.T[unpack_planes(live, 8 * live.size)].tolist()
        self.strings.extend("".join("01"[bit] for bit in row) for row in rows)
