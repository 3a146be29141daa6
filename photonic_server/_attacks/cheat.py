"""Puts an attack on top of an honest machine: calls its hooks in their turn, and carries out what it asks for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...link._errors import InputError
from ...link._settings import printable
from ...link._users_code import FAILURES, place_of
from ...link._wire.planes import Planes, unpack_numbers, unpack_planes
from .._backends.backend import Backend
from .._backends.passive import Coincidences, PassiveBackend, PassiveWrapper, checked_coincidences
from .attack import Attack, overrides
from .built_in import BuiltIn
from .moves import BATCH_HOOKS, BLOCK_HOOKS, HOOKS, MoveError, Moves
from .wrapper import Wrapper


class Cheat:
    """An attack that has started on one job.

    Attributes:
        hooks: Those that it overrides.
        noise: The flips that the server suffers under it.
        bright: What it sends to a client that measures, in place of some graph states.
    """

    def __init__(self, attack: Attack, moves: Moves) -> None:
        self._attack, self.moves = attack, moves
        self.hooks = overrides(type(attack), *HOOKS)
        attack._moves = moves
        for hook in self.hooks:
            if hook in moves.refusals:
                raise self.failure(hook, MoveError(hook, moves.refusals[hook]))
        self.call("start")
        self.noise, self.bright = moves.noise, moves.bright

    def around(self, machine: Backend) -> Backend:
        """The machine under this attack."""
        for vertex, (axis, radians) in self.moves.turns.items():
            machine.rotate(vertex, axis, radians)
        if self.moves.multi_photon_share is not None:
            machine.multi_photon_share = self.moves.multi_photon_share
        return _Batches(machine, self) if set(self.hooks) & set(BATCH_HOOKS) else machine

    def around_passive(self, machine: PassiveBackend) -> PassiveBackend:
        """A passive machine under the hooks that only it has."""
        return _Blocks(machine, self) if set(self.hooks) & set(BLOCK_HOOKS) else machine

    def call(self, hook: str, *given: object) -> Any:
        """Runs one of the attack's hooks."""
        self.moves.hook = hook
        try:
            returned = getattr(self._attack, hook)(*given)
            if returned is not None and hook not in BLOCK_HOOKS:
                raise MoveError(hook, "returned a value, which would do nothing; call an operation, such as self.flip")
        except FAILURES as error:
            raise self.failure(hook, error) from error
        return returned

    def failure(self, hook: str, error: BaseException) -> BaseException:
        """What to raise for an error in a hook. For a user's attack, it names their file and line."""
        if isinstance(self._attack, BuiltIn):
            if isinstance(error, MoveError):
                self.moves.settings.fail("kind", error.cause)
            raise error
        cause = error if isinstance(error, MoveError | InputError) else f"{type(error).__name__}: {error}"
        return InputError(printable(f"simulator.attack: {place_of(error, getattr(self._attack, hook))}: {cause}"))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A change to an array that a hook is shown would do nothing, so it must fail."""
    array.flags.writeable = False
    return array


class _Batches(Wrapper):
    """A machine that runs batches of rounds under an attack."""

    def __init__(self, inner: Backend, cheat: Cheat) -> None:
        super().__init__(inner)
        self._cheat, self._moves, self._begun = cheat, cheat.moves, 0
        self._moves.machine = inner
        self._watches_vertices = "before_measuring" in cheat.hooks or "after_measuring" in cheat.hooks

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._moves.begin(rounds, self._begun)
        self._begun += rounds
        self._cheat.call("begin")

    def listen(self, wanted: Planes) -> int:
        moves = self._moves
        if new := set(np.flatnonzero(wanted.any(1)).tolist()) - moves.delivered:
            moves.stage, moves.delivered = new, moves.delivered | new
        if "before_qubits" in self._cheat.hooks:
            self._cheat.call("before_qubits", _read_only(unpack_planes(wanted, self.rounds).T))
        return super().listen(wanted)

    def collect(self) -> Planes | None:
        missing, moves = self.inner.collect(), self._moves
        if "after_qubits" not in self._cheat.hooks:
            return missing
        missing = np.zeros_like(moves.flips) if missing is None else np.reshape(missing, moves.flips.shape)
        self._cheat.call("after_qubits", _read_only(unpack_planes(missing, self.rounds).T))
        again, moves.again = moves.again, None
        return missing if again is None else missing | again

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self._measure((vertex,), angles[np.newaxis])
        return bits[0], voided

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        return super().measure_several(vertices, angles) if self._watches_vertices else self._measure(vertices, angles)

    def _measure(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        """Measures these vertices at once. There is only one if the attack has a hook to be told of it."""
        cheat, moves = self._cheat, self._moves
        if "before_measuring" in cheat.hooks:
            cheat.call("before_measuring", vertices[0], _read_only(unpack_numbers(angles[0], self.rounds)))
        for vertex in [vertex for vertex in moves.early if vertex in moves.delivered]:
            self.inner.measure_early(vertex, moves.early.pop(vertex))
        if moves.shifts:
            angles = np.array([self._shifted(vertex, own) for vertex, own in zip(vertices, angles, strict=True)])
        bits, voided = self.inner.measure_several(vertices, angles)
        moves.measured.update(vertices)
        if "after_measuring" in cheat.hooks:
            cheat.call("after_measuring", vertices[0], _read_only(unpack_planes(bits[0], self.rounds)))
        moves.reported.update(vertices)
        claimed, moves.voided = moves.voided, None
        if claimed is not None:
            voided = claimed if voided is None else claimed | voided
        return bits ^ moves.flips.take(vertices, 0), voided

    def _shifted(self, vertex: int, angles: Planes) -> Planes:
        shift = self._moves.shifts.pop(vertex, None)
        return angles if shift is None else self._moves.angle_planes(unpack_numbers(angles, self.rounds) + shift)


class _Blocks(PassiveWrapper):
    """A passive machine whose angles and slots an attack chooses."""

    def __init__(self, inner: PassiveBackend, cheat: Cheat) -> None:
        super().__init__(inner)
        self._cheat, self._begun = cheat, 0
        cheat.moves.honest_angles = inner.choose_angles

    def choose_angles(self) -> Sequence[int]:
        self._cheat.moves.rounds_before = self._begun
        chosen, vertices = self._cheat.call("choose_angles"), self.setup.graph.vertices
        try:
            both = np.array(chosen).astype(np.int64, casting="safe").reshape(2, vertices)
        except (TypeError, ValueError):
            cause = f"must return two lists of {vertices} whole numbers: the angles to name, and those to use"
            raise self._cheat.failure("choose_angles", MoveError("choose_angles", cause)) from None
        named: list[int] = both[0].tolist()
        self._used = (both[1] % (1 << self.setup.angle_bits)).tolist()
        return named

    def listen(self, slots: int, angles: Sequence[int]) -> int:
        return super().listen(slots, self._used)

    def detect(self) -> Coincidences:
        found, moves, vertices = super().detect(), self._cheat.moves, self.setup.graph.vertices
        moves.rounds, moves.rounds_before = self.slots, self._begun
        self._begun += self.slots
        if chosen := checked_coincidences(self._cheat.call("choose_slots", *found), vertices):
            return chosen
        cause = f"must return slot numbers, and for each a row of {vertices} bits"
        raise self._cheat.failure("choose_slots", MoveError("choose_slots", cause))
