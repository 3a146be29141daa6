"""Learning a noise model from test rounds. A run trusts none of it, and verifies on fresh rounds."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ....link._errors import InputError, LinkError
from ....link._public.graph import Graph
from ....link._public.noise import NoiseModel
from ....link._settings import Settings
from ..._certificates.fewest_rounds import MAX_ROUNDS
from ..._certificates.goal import UNASKED_SHOTS
from ..._certificates.tested_sets import local_flip_sets
from ..._files.durable import check_writable, write_atomically
from ..._files.toml import FORMAT, read_toml, toml_text
from ..._job.job import Job, naming
from ..._job.layouts import on_a_graph_that_fits, pinned_to
from ..._job.model_file import graph_table, warn_of_other_graph
from ..._lab.lab import Lab, is_a_chip
from ..._rounds.kernel.secrets import Entropy, choose_secrets
from ..._rounds.usage import Usage
from ..loop import Progress, run_epochs
from .fit import Fit, fit_independent, fit_table
from .survey import Survey, TrapSurvey

MODELS = ("independent", "table")
MAX_TABLE_VERTICES = 16
MOST_DEFAULT_ROUNDS = 30_000_000
_SHARE_OF_EPSILON = 0.15
_INTERRUPTED = 130  # the exit status of a command that Ctrl-C stopped


@dataclass(frozen=True)
class Calibration:
    """A noise model that `calibrate` learned, for planning runs under the `tight` and `paper` certificates.

    A run does not trust it. If the model is wrong, the run aborts.

    Attributes:
        model: The sets of vertices whose bits the server flips together, each with its probability in a round.
        errors: One standard error for each of the model's probabilities, in the same order.
        mismatch: How far the model may lie from the server's true flips, as a 1-norm. A plan leaves room for it.
        rounds: The test rounds that were counted.
        failed_traps: How many of those gave a wrong bit.
        redone_rounds: Rounds that were lost, and run again.
        redone_qubits: Qubits that were lost, and sent again.
        seeded: Whether the secrets came from a seed, and so were none.
        graph: The graph that it was measured on. A model says little about any other.
        layout: The layout that gave that graph, if it came from a circuit. A job that names none takes it.
    """

    model: NoiseModel
    errors: tuple[float, ...]
    mismatch: float
    rounds: int
    failed_traps: int
    redone_rounds: int
    redone_qubits: int
    seeded: bool
    graph: Graph | None = field(default=None, repr=False)
    layout: str | None = None

    def applied_to(self, job: Job) -> Job:
        """A copy of `job` with this model and this mismatch. It warns if the job has another graph."""
        job = pinned_to(job, self.layout) if self.layout else job
        warn_of_other_graph(Settings(self._graph_table), job.pattern.graph)
        return replace(job, noise=self.model, guarantee=replace(job.guarantee, mismatch=self.mismatch))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model as a TOML file, which a job can name as its `[noise] file`.

        Args:
            path: The file. An older model there is replaced.

        Raises:
            InputError: It cannot be written, or exists and is not a model.
        """
        require_room_for_model(Path(path))
        noise = self.model.as_table() or {"independent": []}
        calibration = figures(self) | ({"layout": self.layout} if self.layout else {}) | self._graph_table
        write_atomically(Path(path), toml_text({"format": FORMAT, "noise": noise, "calibration": calibration}))

    @property
    def _graph_table(self) -> dict[str, object]:
        return graph_table(self.graph) if self.graph else {}


def require_room_for_model(path: Path) -> None:
    """Refuses a file that cannot be written, or that holds anything but a model from an earlier calibration."""
    check_writable(path)
    with suppress(InputError):
        if not (path.exists() and path.stat().st_size) or "rounds" in read_toml(path).table("calibration"):
            return
    raise InputError(
        f"{path}: exists and is not a noise model that vbpec wrote, so it is left alone; choose another name"
    )


def figures(found: Calibration) -> dict[str, object]:
    return {name: value for name, value in vars(found).items() if name not in ("model", "graph", "layout")}


class UnfinishedCalibrationError(LinkError):
    """The rounds were cut short. `calibration` is what those that finished gave."""

    def __init__(self, cause: BaseException, calibration: Calibration) -> None:
        super().__init__(str(cause) or "interrupted")
        self.calibration = calibration
        if isinstance(cause, KeyboardInterrupt):
            self.exit_status = _INTERRUPTED


def calibrate(
    job: Job,
    lab: Lab,
    *,
    rounds: int | None = None,
    model: str = "independent",
    seed: int | None = None,
    entropy: Entropy | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Learns the flips on a `job`'s graph from a `lab` that must be given. It is otherwise `vbpec.calibrate`.

    That function explains `rounds`, `model`, `seed`, `entropy` and `progress`.
    """
    return on_a_graph_that_fits(job, lambda fitting: _calibrate(fitting, lab, rounds, model, seed, entropy, progress))


def _calibrate(
    job: Job,
    lab: Lab,
    rounds: int | None,
    model: str,
    seed: int | None,
    entropy: Entropy | None,
    progress: Progress | None,
) -> Calibration:
    pattern = job.pattern
    with naming(job.file):
        _check(job, rounds, model)
        by_default = (job.guarantee.max_rounds or UNASKED_SHOTS) if is_a_chip(lab) else MOST_DEFAULT_ROUNDS
        most = Settings({}).as_integer("rounds", rounds or min(by_default, MOST_DEFAULT_ROUNDS), 1, int(MAX_ROUNDS))
        epsilon = job.guarantee.epsilon / (pattern.weight or 1)
    sets, fit = (None, fit_table) if model == "table" else (local_flip_sets(pattern.graph), fit_independent)
    needed = None if rounds else lambda seen: _rounds_needed(seen, fit(seen), epsilon)
    survey, usage = TrapSurvey(pattern.vertices, sets, most, needed), Usage()
    secrets = choose_secrets(seed, entropy, "calibration")

    def conclude() -> Calibration | None:
        tally = survey.tally
        found = fit(survey.so_far()) if tally.rounds else None
        if not found:
            return None
        return Calibration(
            model=found.model,
            errors=found.errors,
            mismatch=found.mismatch,
            rounds=tally.rounds,
            failed_traps=tally.failed,
            redone_rounds=tally.voided + usage.interrupted_rounds,
            redone_qubits=usage.redone_qubits,
            seeded=secrets.seeded,
            graph=pattern.graph,
            layout=job.layout,
        )

    try:
        run_epochs(survey, job, most, lab, secrets, usage, progress)
    except (LinkError, KeyboardInterrupt) as error:
        if partial := conclude():
            raise UnfinishedCalibrationError(error, partial) from error
        raise
    calibration = conclude()
    if calibration is None:
        raise InputError(
            f"{survey.tally.rounds:,} rounds fit no model: too few of them were free of flips. "
            "Give more --rounds, use a smaller graph, or lower the noise"
        )
    return calibration


def _check(job: Job, rounds: int | None, model: str) -> None:
    if model not in MODELS:
        raise InputError(f"unknown model {model!r}; known: {', '.join(MODELS)}")
    if not job.pattern.vertices or (rounds is not None and not 1 <= rounds <= MAX_ROUNDS):
        raise InputError("calibration needs a graph, and from 1 to 10^15 rounds")
    if model == "table" and job.pattern.vertices > MAX_TABLE_VERTICES:
        raise InputError(f"a full table needs a graph of at most {MAX_TABLE_VERTICES} vertices; use `independent`")


def _rounds_needed(survey: Survey, fit: Fit | None, epsilon: float) -> int:
    if fit is None:
        return 2 * survey.rounds
    quiet = max(survey.rates[()], 1e-3)
    # A mismatch costs γ times its size, and γ is near 1/quiet². Small terms still under the noise count too.
    cost = max(fit.statistical, 0.75 * fit.mismatch) / quiet**2
    excess = min(cost / _SHARE_OF_EPSILON / epsilon, MOST_DEFAULT_ROUNDS)  # any more only overflows
    return int(survey.rounds * excess**2)
