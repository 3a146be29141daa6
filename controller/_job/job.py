"""Jobs: a computation, the noise to cancel and the guarantee wanted, from a file or from Python."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...link._errors import InputError
from ...link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from ...link._public.noise import NoiseModel, read_noise
from ...link._settings import Settings
from ...link._users_code import from_folder
from ...link._warnings import keeping_warnings
from .._files.toml import FORMAT, read_toml
from .._pattern.pattern import Pattern
from .._pattern.table import PATTERN_KEYS, pattern_table, read_pattern
from .guarantee import Guarantee, changed, guarantee_table, read_guarantee
from .model_file import follow_file, names_vertices, warn_of_other_graph
from .source import Source, read_source
from .subject import Subject, subject_of

if TYPE_CHECKING:
    from .._compiler.request import Request

_CIRCUIT_KEYS = (
    "circuit",
    "graphix",
    "observable",
    "observables",
    "observable_file",
    "parameters",
    "layout",
    "depth",
    "trotter_as_given",
)


@dataclass(frozen=True)
class Job:
    """What to compute, and how precisely. Make one with `load_job` or `make_job`.

    Attributes:
        pattern: The computation, compiled: a graph, its secret angles, and the observable's terms.
        angle_bits: Angles are multiples of 2π / 2^angle_bits. None leaves that to the plan.
        noise: The flips that the client expects, and cancels.
        guarantee: The `[guarantee]` table: the protocol, the certificate, ε and δ.
        simulator: The `[simulator]` table.
        layout: How the circuit became a graph; None if the job gave a pattern.
        file: The job file's name, for messages; empty if there is none.
        pulses: The `[source]` table.
        subject: The names of the circuit, the observable and the parameters, for the report.
        circuit: The gates and the wanted values as they were read, from which other layouts can be made. It is None
            if the job gave a pattern, or was stored or pickled.
        layout_by: What chose the layout: the "job" itself, the "vertices" that it or its model names, or the "cost".
            Only in the last case may a run change to a layout that the lab can hold.
        warnings: Those that reading it gave. Its result repeats them.
        is_one_off: Whether its run simulates steady noise and keeps no folder, so that it may hurry.
    """

    pattern: Pattern
    angle_bits: int | None
    noise: NoiseModel
    guarantee: Guarantee
    simulator: Mapping[str, Any] = field(repr=False)
    layout: str | None = None
    file: str = ""
    pulses: Source = field(default_factory=Source)
    subject: Subject = field(default_factory=Subject, repr=False, compare=False)
    circuit: Request | None = field(default=None, repr=False, compare=False)
    layout_by: str = field(default="job", repr=False, compare=False)
    warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)
    is_one_off: bool = field(default=False, repr=False, compare=False)

    def computation_table(self) -> dict[str, Any]:
        """The pattern, as the `[computation]` table of an equivalent job."""
        return pattern_table(self.pattern) | ({"angle_bits": self.angle_bits} if self.angle_bits else {})

    def with_guarantee(self, **keys: object) -> Job:
        """A copy with these `keys` of `[guarantee]` changed, such as `epsilon=0.05`. A key that is None is left alone.

        Raises:
            InputError: If a key or its value is not valid.
        """
        return replace(self, guarantee=changed(self.guarantee, **keys))


def job_tables(job: Job) -> dict[str, Any]:
    """The whole job, naming no other file."""
    return {
        "format": FORMAT,
        "computation": job.computation_table(),
        "noise": job.noise.as_table(),
        "guarantee": guarantee_table(job.guarantee),
        "simulator": job.simulator,
    } | ({"source": job.pulses.as_table()} if job.pulses.as_table() else {})


def load_job(path: str | os.PathLike[str], *, model_optional: bool = False) -> Job:
    """Read a job file, compiling its circuit if it has one.

    Args:
        path: A TOML file, as docs/reference/jobs.md describes it.
        model_optional: Whether its `[noise] file` may be missing, as it is before the first calibration.

    Returns:
        The job.

    Raises:
        InputError: If that file, or one that it names, cannot be read or is not valid.
    """
    return read_job(read_toml(Path(path)), Path(path).parent, model_optional=model_optional)


def make_job(
    computation: Mapping[str, Any],
    noise: Mapping[str, Any] | None = None,
    guarantee: Mapping[str, Any] | None = None,
    simulator: Mapping[str, Any] | None = None,
    source: Mapping[str, Any] | None = None,
) -> Job:
    """Make a job from the tables of a job file, which docs/reference/jobs.md describes.

    Args:
        computation: What to compute. Its `circuit` may also be a QuantumCircuit, and its `observable` a SparsePauliOp
            or a SparseObservable; `graphix` takes a Graphix pattern.
        noise: The flips to cancel; to `adaptive`, only a first guess.
        guarantee: The protocol, the certificate, ε and δ.
        simulator: The server to simulate, where none is given.
        source: What a client that prepares knows of its own pulses.

    Returns:
        The job.

    Raises:
        InputError: If a table is not valid.
    """
    tables = {
        "computation": computation,
        "noise": noise,
        "guarantee": guarantee,
        "simulator": simulator,
        "source": source,
    }
    return read_job(Settings({name: table for name, table in tables.items() if table is not None}), Path())


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Puts the file's name before errors raised by code that does not know it."""
    try:
        yield
    except InputError as error:
        if file and not str(error).startswith(f"{file}:"):
            error.args = (f"{file}: {error}",)
        raise


def read_job(settings: Settings, folder: Path, check_units: bool = True, model_optional: bool = False) -> Job:
    """The job in a file's tables. With `model_optional`, the noise file need not exist yet, as for calibrating."""
    with keeping_warnings([]) as kept:
        return replace(_read_job(settings, folder, check_units, model_optional), warnings=tuple(kept))


def _read_job(settings: Settings, folder: Path, check_units: bool, model_optional: bool) -> Job:
    settings.allow("format", "computation", "noise", "guarantee", "source", "simulator")
    if "computation" not in settings:
        settings.fail("", "has no [computation] table")
    computation = settings.table("computation")
    computation.allow(*_CIRCUIT_KEYS, *PATTERN_KEYS, "angle_bits")
    bits = (
        computation.integer("angle_bits", None, MIN_ANGLE_BITS, MAX_ANGLE_BITS) if "angle_bits" in computation else None
    )
    noise, calibration = follow_file(settings.table("noise"), folder, model_optional)
    guarantee = read_guarantee(settings.table("guarantee"), calibration.number("mismatch", 0.0, 0, 2))
    implied = _implied_layout(settings, folder, model_optional)
    pattern, layout, subject, circuit = _read_computation(computation, folder, check_units, implied)
    try:
        _ = pattern.graph
    except InputError as error:
        computation.fail("", str(error))
    if not model_optional:
        warn_of_other_graph(calibration, pattern.graph)
    model = read_noise(noise, pattern.vertices)
    simulator, source = read_simulator_table(settings, folder), read_source(settings.table("source"))
    layout_by = "job" if "layout" in computation or not circuit else "vertices" if implied else "cost"
    return Job(pattern, bits, model, guarantee, simulator, layout, settings.file, source, subject, circuit, layout_by)


def _implied_layout(settings: Settings, folder: Path, model_optional: bool) -> str | None:
    """The layout whose vertex numbers the job's tables use; None if they use none."""
    simulator = settings.table("simulator")
    models = [follow_file(table.table("noise"), folder, model_optional) for table in (settings, simulator)]
    for _, calibration in models:
        if "layout" in calibration:
            from .._compiler import LAYOUTS

            return calibration.choice("layout", LAYOUTS)
    named = [simulator.values, *(table.values for model in models for table in model)]
    return "compact" if names_vertices(named) else None


def read_simulator_table(settings: Settings, folder: Path) -> dict[str, Any]:
    """The job's `[simulator]` table, with a noise file read in, and files of code named from any folder."""
    simulator = settings.table("simulator")
    table = dict(simulator.values)
    if "noise" in table:
        table["noise"] = follow_file(simulator.table("noise"), folder)[0].values
    if isinstance(table.get("backend"), str):
        table["backend"] = from_folder(table["backend"], folder)
    if isinstance(attack := table.get("attack"), Mapping) and isinstance(attack.get("kind"), str):
        table["attack"] = {**attack, "kind": from_folder(attack["kind"], folder)}
    return table


def _read_computation(
    settings: Settings, folder: Path, check_units: bool, implied_layout: str | None
) -> tuple[Pattern, str | None, Subject, Request | None]:
    circuit_keys = [key for key in _CIRCUIT_KEYS if key in settings]
    pattern_keys = [key for key in PATTERN_KEYS if key in settings]
    if circuit_keys and pattern_keys:
        settings.fail("", f"`{circuit_keys[0]}` is for a circuit and `{pattern_keys[0]}` for a pattern; give one")
    if pattern_keys:
        return read_pattern(settings, check_units), None, subject_of(settings, "", {}), None
    from .._compiler import compile_computation

    pattern, layout, observable, parameters, request, _ = compile_computation(settings, folder, implied_layout)
    return pattern, layout, subject_of(settings, observable, parameters), request
