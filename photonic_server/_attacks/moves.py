"""What an attack asks of its server. Each operation is checked here, and kept as bit planes until it is due."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...link._errors import InputError
from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel, read_noise
from ...link._settings import Settings, is_list, shown
from ...link._wire.planes import Planes, pack_planes, plane_bytes, unpack_planes
from .._backends.backend import Backend, Photons
from .._backends.measured.beam import BrightPulses

Bools = NDArray[np.bool_]
Steps = NDArray[np.int64]
Vertices = int | Collection[int]

MOST_PHOTONS = 10**6

# A hook is a method of `Attack` that the server calls. Only a passive server has blocks.
BATCH_HOOKS = ("begin", "before_qubits", "after_qubits", "before_measuring", "after_measuring")
BLOCK_HOOKS = ("choose_angles", "choose_slots")
HOOKS = ("start", *BATCH_HOOKS, *BLOCK_HOOKS)


class MoveError(Exception):
    """An attack asked for something that cannot be done. `what` names the operation or the hook."""

    def __init__(self, what: str, cause: str) -> None:
        super().__init__(f"{what}() {cause}")
        self.cause = cause


class Moves:
    """One attack's hold on one server.

    Attributes:
        settings: The `[simulator.attack]` table.
        refusals: For each hook or operation that cannot act on this server, the reason.
        hook: The one that is running.
        machine: The honest machine that holds the batch.
        honest_angles: Gives a passive machine's own choice of angles.
        delivered: The vertices whose qubits the server has awaited in this batch.
        stage: Those of them that it may still ask for again.
        measured: The vertices that have been measured, and `reported` those whose bits have gone.
    """

    machine: Backend
    honest_angles: Callable[[], Sequence[int]]

    def __init__(
        self,
        settings: Settings,
        job: PublicJob,
        noise: NoiseModel,
        refusals: Mapping[str, str],
        random: np.random.Generator,
    ) -> None:
        self.settings, self.job, self.noise, self.refusals, self.random = settings, job, noise, refusals, random
        self.hook = ""
        self.turns: dict[int, tuple[str, float]] = {}
        self.bright: BrightPulses | None = None
        self.multi_photon_share: float | None = None
        self.begin(0, 0)

    def begin(self, rounds: int, rounds_before: int) -> None:
        """Forgets what was asked of the last batch."""
        self.rounds, self.rounds_before = rounds, rounds_before
        self.flips: Planes = np.zeros((self.job.graph.vertices, plane_bytes(rounds)), np.uint8)
        self.voided: Planes | None = None
        self.again: Planes | None = None
        self.shifts: dict[int, Steps] = {}
        self.early: dict[int, Planes] = {}
        self.delivered: set[int] = set()
        self.stage: set[int] = set()
        self.measured: set[int] = set()
        self.reported: set[int] = set()
        self._spares_used: dict[int, Planes] = {}

    def require(self, what: str, *hooks: str) -> None:
        """Refuses what cannot act on this server, or outside these `hooks` if any are given."""
        if what in self.refusals:
            raise MoveError(what, self.refusals[what])
        if hooks and self.hook not in hooks:
            raise MoveError(what, f"cannot act in {self.hook}(); call it in {' or '.join(hooks)}")

    def flip(self, vertices: Vertices, where: ArrayLike) -> None:
        self.require("flip", *BATCH_HOOKS)
        rows = self._vertices("flip", vertices if is_list(vertices) else [vertices], self.reported, "reported")
        self.flips[rows] ^= self._planes("flip", where, len(rows))

    def void(self, where: ArrayLike) -> None:
        self.require("void", *BATCH_HOOKS)
        rounds = self._planes("void", where)
        self.voided = rounds if self.voided is None else rounds | self.voided

    def shift_angle(self, vertex: int, steps: ArrayLike) -> None:
        self.require("shift_angle", *BATCH_HOOKS)
        (vertex,) = self._vertices("shift_angle", [vertex], self.measured, "measured")
        self.shifts[vertex] = self._steps("shift_angle", steps) + self.shifts.get(vertex, 0)

    def measure_early(self, vertex: int, where: ArrayLike) -> None:
        self.require("measure_early", *BATCH_HOOKS)
        entangled = self.measured.union(*(self.job.graph.neighbours[other] for other in self.measured))
        (vertex,) = self._vertices("measure_early", [vertex], entangled, "entangled")
        rounds = self._planes("measure_early", where)
        self.early[vertex] = rounds | self.early.get(vertex, rounds)

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        self.require("rotate", "start")
        (vertex,) = self._vertices("rotate", [vertex], self.turns, "turned")
        given = Settings({"axis": axis, "radians": radians}, "rotate()")
        self.turns[vertex] = axis, _ = given.choice("axis", ("x", "y", "z")), given.number("radians")
        if reason := self.refusals.get(f"rotate {axis}"):
            raise MoveError("rotate", reason)

    def set_noise(self, table: Mapping[str, Any]) -> None:
        self.require("set_noise", "start")
        if "file" in table:
            raise MoveError("set_noise", "reads no file; name that in [simulator.noise]")
        self.noise = read_noise(Settings(table, "set_noise()"), self.job.graph.vertices)

    def ask_again(self, vertex: int, where: ArrayLike) -> None:
        self.require("ask_again", "after_qubits")
        (vertex,), rounds = self._vertices("ask_again", [vertex]), self._planes("ask_again", where)
        if vertex not in self.stage and rounds.any():
            raise MoveError("ask_again", f"names vertex {vertex}, but this stage delivers {sorted(self.stage)}")
        if self.again is None:
            self.again = np.zeros_like(self.flips)
        self.again[vertex] |= rounds

    def count_photons(self) -> Bools:
        self.require("count_photons", "after_qubits", "before_measuring", "after_measuring")
        return unpack_planes(self.machine.count_photons(), self.rounds).T

    def measure_spare(self, vertex: int, angles: ArrayLike, where: ArrayLike) -> Bools:
        self.require("measure_spare", "before_measuring", "after_measuring")
        (vertex,), rounds = self._vertices("measure_spare", [vertex]), self._planes("measure_spare", where)
        used = self._spares_used.setdefault(vertex, np.zeros_like(rounds))
        if (used & rounds).any():  # the machine would give a fresh copy of the state each time
            raise MoveError("measure_spare", f"has already used up the spare photon of vertex {vertex} in that round")
        used |= rounds
        planes = self.angle_planes(self._steps("measure_spare", angles))
        return unpack_planes(self.machine.measure_spare(vertex, planes, rounds), self.rounds)

    def report_multi_photon_share(self, share: float) -> None:
        self.require("report_multi_photon_share", "start")
        self.multi_photon_share = Settings({}, "report_multi_photon_share()").as_number("share", share, 0, 1)

    def send_light(self, vertex: int, photons: Sequence[tuple[int, float, float]], where: ArrayLike) -> None:
        self.require("send_light", "before_qubits")
        (vertex,), given = self._vertices("send_light", [vertex]), Settings({}, "send_light()")
        pulse = [
            Photons(given.as_integer("photons", number, 0, MOST_PHOTONS), *(given.as_number("photons", a) for a in at))
            for number, *at in photons
        ]
        self.machine.send_light(vertex, self._planes("send_light", where), pulse)

    def send_bright_pulses(self, share: float, photons: Sequence[int], radians: Sequence[float]) -> None:
        self.require("send_bright_pulses", "start")
        given, vertices = Settings({}, "send_bright_pulses()"), self.job.graph.vertices
        if self.bright or not len(photons) == len(radians) == vertices:
            raise MoveError("send_bright_pulses", f"takes one call, with numbers for each of the {vertices} vertices")
        self.bright = BrightPulses(
            given.as_number("share", share, 0, 1),
            tuple(given.as_integer("photons", number, 1, MOST_PHOTONS) for number in photons),
            tuple(given.as_number("radians", angle) for angle in radians),
        )

    def angle_planes(self, steps: Steps) -> Planes:
        """Angles as a machine takes them, less any whole turns."""
        return np.array([pack_planes(steps & 1 << bit != 0) for bit in range(self.job.angle_bits)])

    def _vertices(self, what: str, listed: object, too_late: Collection[int] = (), done: str = "") -> list[int]:
        try:
            vertices = list(Settings({}).as_vertices("", listed, self.job.graph.vertices))
        except InputError as error:
            raise MoveError(what, f"was given a wrong vertex: {error}") from None
        for vertex in vertices:
            if vertex in too_late:
                raise MoveError(what, f"comes too late, as vertex {vertex} has been {done} already")
        return vertices

    def _planes(self, what: str, where: ArrayLike, columns: int | None = None) -> Planes:
        """The rounds that `where` marks. If it has so many `columns`, a plane for each."""
        marks = np.asarray(where)
        # Whole numbers such as `angles % 2` will do. A rate or a list of round numbers is a slip.
        if marks.dtype != bool and not (marks.dtype.kind in "iu" and np.isin(marks, (0, 1)).all()):
            raise MoveError(what, f"takes True or False for each round, not {shown(where)}")
        if columns is not None and marks.shape == (self.rounds, columns):
            return pack_planes(marks.T)
        return pack_planes(self._for_each_round(what, marks))

    def _steps(self, what: str, steps: ArrayLike) -> Steps:
        numbers = np.asarray(steps)
        if numbers.dtype.kind not in "biu":
            raise MoveError(what, f"takes whole steps, of which `self.steps` make a turn, not {shown(steps)}")
        return self._for_each_round(what, numbers).astype(np.int64)

    def _for_each_round(self, what: str, values: NDArray[Any]) -> NDArray[Any]:
        if values.shape not in ((), (self.rounds,)):
            raise MoveError(what, f"takes one value for each of {self.rounds} rounds, not the shape {values.shape}")
        return values if values.ndim else np.full(self.rounds, values)
