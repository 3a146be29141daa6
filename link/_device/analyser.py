"""The base class of a lab's own analyser: the optics of a client that measures."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError, LinkError, MalformedError, SessionLostError, VbpecError
from .._limits import MAX_ANGLE_BITS, MAX_BATCH_ROUNDS, MAX_CALL_SHOTS, MAX_SLOT_SECONDS, MIN_ANGLE_BITS
from .._public.graph import Graph, read_edges
from .._settings import Settings
from .._users_code import FAILURES
from .._wire.messages import (
    DEAD_TIMES,
    UNSTATED,
    Analysing,
    AskOdds,
    Batch,
    Clicks,
    FollowJob,
    JobStatus,
    LeaveJob,
    Message,
    PollJob,
    Statement,
    as_text,
    shots_of,
)
from .._wire.planes import pack_planes, plane_bytes
from .device import bloch_angles
from .job_queue import FollowedJob, JobQueue, Order
from .measurer import Measurer
from .spare_photons import MOST_PHOTONS, SparePhotons

_MOST_SLOTS = 2.0**63  # that the wire can count
_CLICKS = frozenset(range(4))
_DETECTORS = np.array([1, 2], np.uint8).reshape(2, 1, 1, 1)  # each one's bit in a click
_FEW = 256  # clicks, which are quicker to check one by one

Found = TypeVar("Found")


class Analyser:
    """For each photon of a graph state, optics that choose a basis, and two detectors.

    Write `measure`; or `measure_many`, if a setting is slow or dear to change.

    docs/lab/measuring.md says what the hardware must do, above all about the detectors' dead time. For a network node,
    whose photons come one at a time, see docs/lab/network.md.

    Attributes:
        capacity: The most rounds in one call of `measure`.
        angle_bits: It can set phases in steps of 2π / 2^angle_bits.
        round_seconds: The longest that a round takes, with the wait for all its photons. It sizes the batches, and
            lengthens the wait for a reply over a link.
        dead_time: What happens after a click. "free" if only that detector is blind for a while, "shared" if any click
            switches off both of a vertex's detectors, or "gated". A run with free-running detectors is not secure.
        basis_error: The most by which the optics miss a basis, in radians on the Bloch sphere, once the error that
            all bases share is taken out. It has no default, as a run must be charged for it; 0 is allowed.
        detector_mismatch: For steered rounds: 1 − (the weaker detector's efficiency)/(the stronger one's), for the
            worst light. It has no default, and 0 is allowed. docs/lab/network.md says how to measure it.
        efficiency_spread: Likewise, the share by which the sum of the two efficiencies varies over the bases.
        has_double_clicks: False if both of a vertex's detectors can never click together, because it counts photons
            and picks one at random, or reads matter qubits. The run is then spared a charge.
        on_one_chip: True if the machine that makes the graph state also measures it. The run then holds against any
            noise in that state, but is neither secure nor blind.
        shots_per_setting: How many shots it can take in the time, or for the price, of one change of setting. If that
            is above 1, write `measure_many`. A run with no server then holds each setting for as many shots as pays.
        most_shots: The most shots that a round may have.
        shot_capacity: The most shots in one call of `measure_many`, over all its rounds.
        source_graph: The graph state that the source makes, if that is fixed: `Graph(((0, 1),), (0, 1))` for a pair.
            A job may then have fewer vertices, and the analyser is still given a basis for every photon.
        slots_waited: If you add the slots that each round waited through, the result's `slots` counts them.
    """

    capacity: int = 4096
    angle_bits: int = MAX_ANGLE_BITS
    round_seconds: float = 0.0
    dead_time: str = "free"
    basis_error: float | None = None
    detector_mismatch: float | None = None
    efficiency_spread: float | None = None
    has_double_clicks: bool = True
    on_one_chip: bool = False
    shots_per_setting: int = 1
    most_shots: int = MAX_CALL_SHOTS
    shot_capacity: int = MAX_CALL_SHOTS
    source_graph: Graph | None = None
    slots_waited: int = 0

    def expect_graph(self, graph: Graph) -> None:
        """Get ready for a job, before its first round and after each reconnection.

        Args:
            graph: The graph state that the photons should be in. In steered rounds it is one lone vertex.

        Raises:
            InputError: If the hardware cannot measure that graph.
        """

    def measure(self, polar: NDArray[np.float64], phase: NDArray[np.float64]) -> ArrayLike:
        """Run one round for each row: set every vertex's basis, and report the first slot in which all of them click.

        The bases are secret. Never log one, measure a round twice, or let the time of listening depend on one.
        To stop the run, raise any exception.

        In steered rounds a row is one qubit of the server's memory, and has one column: hold its basis until a photon
        clicks, and signal that click to the server.

        Args:
            polar: Of shape (rounds, vertices), in radians: π/2, or else 0 or π.
            phase: The same shape. Detector 0 stands for cos(polar/2)|0⟩ + e^{i·phase}·sin(polar/2)|1⟩, and detector 1
                for the orthogonal state.

        Returns:
            Integers of that shape: 0 for no click, 1 for detector 0, 2 for detector 1, and 3 for both. Never drop a
            double click. A round with any 0 is void.
        """
        return np.asarray(self.measure_many(polar, phase, 1))[:, 0]

    def measure_many(self, polar: NDArray[np.float64], phase: NDArray[np.float64], shots: int) -> ArrayLike:
        """As `measure`, but hold each row's bases for many shots. With this, `measure` need not be written.

        A round may have fewer shots than are asked for, as long as their number does not depend on the bases or on
        which detectors clicked. Nothing may carry over from one shot to the next: a chip must reset its qubits.

        Args:
            polar: As for `measure`.
            phase: As for `measure`.
            shots: The most shots for each round.

        Returns:
            Clicks as for `measure`, of shape (rounds, shots, vertices). A shot that never came is all 0, and a round
            with no shot is void.
        """
        raise NotImplementedError

    def close(self) -> None:
        """Release the hardware. `vbpec device` calls this when it stops."""


class AnalyserMeasurer(Measurer):
    """Puts an Analyser on the link."""

    def __init__(self, analyser: Analyser) -> None:
        self._analyser, self._name = analyser, type(analyser).__name__
        stated = Settings({key: getattr(analyser, key) for key in Analyser.__annotations__}, self._name)
        super().__init__(
            stated.integer("capacity", None, 1, 10**9),
            stated.integer("angle_bits", None, MIN_ANGLE_BITS, MAX_ANGLE_BITS),
            stated.number("round_seconds", None, 0, MAX_SLOT_SECONDS),
            has_double_clicks=stated.flag("has_double_clicks", default=True),
            on_one_chip=stated.flag("on_one_chip", default=False),
        )
        self._statement = self._read_statement()
        self._source_graph = _read_source_graph(stated)
        self._spares: SparePhotons | None = None
        self._job: FollowedJob | None = None  # it outlasts a new Hello, so that it can still be cancelled
        self._job_name = ""

    def _read_statement(self) -> Statement:
        stated = Settings({key: getattr(self._analyser, key) for key in Statement._fields[:-1]}, self._name)
        error, mismatch, spread = (
            UNSTATED if stated.values[key] is None else stated.number(key, None, 0, 1)
            for key in ("basis_error", "detector_mismatch", "efficiency_spread")
        )
        price, most_shots, shot_capacity = (
            stated.integer(key, None, 1, 10**12) for key in ("shots_per_setting", "most_shots", "shot_capacity")
        )
        if self._lacks("measure") and self._lacks("measure_many"):
            stated.fail("", "does not define `measure`")
        if price > 1 and self._lacks("measure_many"):
            stated.fail("shots_per_setting", "is above 1, so the analyser must have a `measure_many`")
        dead_time, has_queue = stated.choice("dead_time", DEAD_TIMES), isinstance(self._analyser, JobQueue)
        return Statement(dead_time, error, mismatch, spread, price, most_shots, shot_capacity, has_queue)

    def _lacks(self, method: str) -> bool:
        return getattr(getattr(self._analyser, method), "__func__", None) is getattr(Analyser, method)

    def answer(self, request: Message) -> Message:
        if isinstance(request, FollowJob | PollJob | LeaveJob) and isinstance(self._analyser, JobQueue):
            return self._job_status(self._analyser, request)
        return self._statement if type(request) is AskOdds else super().answer(request)

    def _job_status(self, queue: JobQueue, request: FollowJob | PollJob | LeaveJob) -> JobStatus:
        if isinstance(request, FollowJob):
            self._job, self._job_name = None, request.name
            self._check(request, self._capacity if request.is_new else MAX_BATCH_ROUNDS)  # its limits may have changed
            order = Order(request.name, *_bases(request, self._vertices), request.shots)
            self._job = queue.follow(order, is_new=request.is_new, provider_id=request.provider_id)
        if not self._job or getattr(request, "name", self._job_name) != self._job_name:
            raise MalformedError(f"{type(request).__name__} came where FollowJob was due")
        if isinstance(request, LeaveJob):
            report = self._call(self._job.leave, request.keep_queued, request.keep_running)
        else:
            report = self._call(self._job.poll)
        state, provider_id, cause, seconds, clicks = report
        seconds, packed = UNSTATED if seconds is None else float(seconds), b"" if clicks is None else _packed(clicks)
        return JobStatus(int(state), provider_id, as_text(cause), seconds, packed)

    def expect(self, graph: Graph) -> int:
        if self._source_graph:
            self._spares = self._call(SparePhotons, graph, self._source_graph)
        self._call(self._analyser.expect_graph, self._source_graph or graph)
        self._statement = self._read_statement()  # its limits may depend on the graph
        stated = Settings({"capacity": self._analyser.capacity}, self._name)
        return min(stated.integer("capacity", None, 1, 10**9), MAX_BATCH_ROUNDS)

    def measure(self, request: Analysing, vertices: int) -> Clicks:
        polar, phase = _bases(request, vertices)
        waited, shots = self._slots_waited(), shots_of(request)
        if self._spares:
            polar, phase = self._spares.bases(polar, phase)
            clicks = self._spares.clicks(polar, self._clicks(polar.copy(), phase, shots))
        else:
            clicks = self._clicks(polar, phase, shots)
        came = int(np.count_nonzero(clicks.all(2))) if shots > 1 else 0
        slots = max(request.rounds, came, int(self._slots_waited() - waited))
        return Clicks(slots, _packed(clicks))

    def _clicks(self, polar: NDArray[np.float64], phase: NDArray[np.float64], shots: int) -> NDArray[np.uint8]:
        """By round, shot and photon."""
        rounds, photons = polar.shape
        if shots == 1:
            return self._checked("measure", self._call(self._analyser.measure, polar, phase), polar.shape)[:, None]
        stated = self._statement
        if stated.shots_per_setting == 1 or shots > stated.most_shots or rounds * shots > stated.shot_capacity:
            raise MalformedError("an AnalyseMany message with more shots than this analyser takes")
        found = self._call(self._analyser.measure_many, polar, phase, shots)
        return self._checked("measure_many", found, (rounds, shots, photons))

    def _slots_waited(self) -> float:
        waited = self._analyser.slots_waited
        if type(waited) is int and 0 <= waited <= _MOST_SLOTS:  # the usual case, checked quickly, as a node waits
            return waited
        try:
            return Settings({}, self._name).as_number("slots_waited", waited, 0, _MOST_SLOTS)
        except InputError as error:
            raise LinkError(str(error)) from None

    def _call(self, method: Callable[..., Found], *arguments: object) -> Found:
        """A failure becomes a refusal. That is kept, so a repeated command does not measure again."""
        try:
            return method(*arguments)
        except SessionLostError:  # a driver's port has gone, and is worth opening again
            raise
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        except VbpecError as error:
            raise LinkError(f"{self._name}: {error}") from None
        except FAILURES as error:
            raise LinkError(f"{self._name}.{method.__name__} raised {type(error).__name__}: {error}") from None

    def _checked(self, method: str, found: object, shape: tuple[int, ...]) -> NDArray[np.uint8]:
        try:
            clicks = np.asarray(found)
        except ValueError:  # rows of different lengths
            clicks = np.zeros(0)
        # Booleans would be bits and not clicks: every 0 would void its round, and every 1 be read as 0.
        if clicks.shape != shape or clicks.dtype.kind not in "iuf":
            given = f"{clicks.dtype} of shape {clicks.shape}" if clicks.ndim else type(found).__name__
            raise LinkError(f"{self._name}.{method} must return integers of shape {shape}, not {given}")
        if not _CLICKS.issuperset((clicks.ravel() if clicks.size < _FEW else np.unique(clicks)).tolist()):
            raise LinkError(f"{self._name}.{method} must return 0 (no click), 1 or 2 (detector 0 or 1), or 3 (both)")
        return clicks.astype(np.uint8)


def _bases(request: Batch, vertices: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The polar angles and the phases, by round and vertex."""
    planes = np.ndarray((request.angle_bits + 1, vertices, plane_bytes(request.rounds)), np.uint8, request.states)
    polar, phase = bloch_angles(planes, request.rounds)
    return polar.T.copy(), phase.T.copy()


def _packed(clicks: NDArray[np.uint8]) -> bytes:
    return pack_planes(clicks.T & _DETECTORS).tobytes()


def _read_source_graph(stated: Settings) -> Graph | None:
    graph = stated.values["source_graph"]
    if graph is None:
        return None
    if not isinstance(graph, Graph) or not 0 < graph.vertices <= MOST_PHOTONS:
        stated.fail("source_graph", f"must be a vbpec.Graph of 1 to {MOST_PHOTONS} vertices, or None")
    edges = read_edges(Settings({"edges": graph.edges}, stated.file, "source_graph"), graph.vertices, "in its `order`")
    return Graph(edges, tuple(range(graph.vertices)))
