"""The base class of a lab's own analyser: the optics of a client that measures."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError, LinkError, SessionLostError, VbpecError
from .._limits import MAX_ANGLE_BITS, MAX_BATCH_ROUNDS, MAX_SLOT_SECONDS, MIN_ANGLE_BITS
from .._public.graph import Graph
from .._settings import Settings
from .._users_code import FAILURES
from .._wire.messages import DEAD_TIMES, UNSTATED, Analyse, AskOdds, Clicks, Message, Statement
from .._wire.planes import pack_planes, plane_bytes
from .device import bloch_angles
from .measurer import Measurer

_MOST_SLOTS = 2.0**63  # that the wire can count
_CLICKS = frozenset(range(4))
_DETECTORS = np.array([1, 2], np.uint8).reshape(2, 1, 1)  # each one's bit in a click


class Analyser(ABC):
    """For each photon of a graph state, optics that choose a basis, and two detectors. Write `measure`.

    docs/lab/measuring.md says what the hardware must do, above all about the detectors' dead time. For a network node,
    whose photons come one at a time, see docs/lab/network.md.

    Attributes:
        capacity: The most rounds in one call of `measure`.
        angle_bits: It can set phases in steps of 2π / 2^angle_bits.
        round_seconds: The longest that a round takes, with the wait for its photons. It sizes the batches, and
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
    slots_waited: int = 0

    def expect_graph(self, graph: Graph) -> None:  # noqa: B027 (a fixed bench has nothing to set up)
        """Get ready for a job, before its first round and after each reconnection.

        Args:
            graph: The graph state that the photons should be in. In steered rounds it is one lone vertex.

        Raises:
            InputError: If the hardware cannot measure that graph.
        """

    @abstractmethod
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

    def close(self) -> None:  # noqa: B027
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
        shares = (
            UNSTATED if getattr(analyser, key) is None else stated.number(key, None, 0, 1)
            for key in Statement._fields[1:]
        )
        self._statement = Statement(stated.choice("dead_time", DEAD_TIMES), *shares)

    def answer(self, request: Message) -> Message:
        return self._statement if type(request) is AskOdds else super().answer(request)

    def expect(self, graph: Graph) -> int:
        self._call(self._analyser.expect_graph, graph)
        stated = Settings({"capacity": self._analyser.capacity}, self._name)  # it may depend on the graph
        return min(stated.integer("capacity", None, 1, 10**9), MAX_BATCH_ROUNDS)

    def measure(self, request: Analyse, vertices: int) -> Clicks:
        planes = np.ndarray((request.angle_bits + 1, vertices, plane_bytes(request.rounds)), np.uint8, request.states)
        polar, phase = bloch_angles(planes, request.rounds)
        waited = self._slots_waited()
        found = self._call(self._analyser.measure, polar.T.copy(), phase.T.copy())
        clicks = self._checked(found, (request.rounds, vertices)).T
        slots = max(request.rounds, int(self._slots_waited() - waited))
        return Clicks(slots, pack_planes(clicks & _DETECTORS).tobytes())

    def _slots_waited(self) -> float:
        waited = self._analyser.slots_waited
        if type(waited) is int and 0 <= waited <= _MOST_SLOTS:  # the usual case, checked quickly, as a node waits
            return waited
        try:
            return Settings({}, self._name).as_number("slots_waited", waited, 0, _MOST_SLOTS)
        except InputError as error:
            raise LinkError(str(error)) from None

    def _call(self, method: Callable[..., object], *arguments: object) -> object:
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

    def _checked(self, found: object, shape: tuple[int, int]) -> NDArray[np.uint8]:
        try:
            clicks = np.asarray(found)
        except ValueError:  # rows of different lengths
            clicks = np.zeros(0)
        # Booleans would be bits and not clicks: every 0 would void its round, and every 1 be read as 0.
        if clicks.shape != shape or clicks.dtype.kind not in "iuf":
            given = f"{clicks.dtype} of shape {clicks.shape}" if clicks.ndim else type(found).__name__
            raise LinkError(f"{self._name}.measure must return integers of shape {shape}, not {given}")
        if not _CLICKS.issuperset(clicks.ravel().tolist()):
            raise LinkError(f"{self._name}.measure must return 0 (no click), 1 or 2 (detector 0 or 1), or 3 (both)")
        return clicks.astype(np.uint8)
