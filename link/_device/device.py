"""The base class of a lab's own source of qubits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...cext._frame import ffi, lib
from .._errors import LinkError
from .._limits import MAX_ANGLE_BITS, MAX_FRAME_BYTES, MAX_SLOT_SECONDS, MIN_ANGLE_BITS
from .._settings import Settings
from .._users_code import FAILURES
from .._wire.messages import Prepare
from .._wire.planes import Planes, planes_from
from .emitter import Emitter


class Device(ABC):
    """A source of single qubits, for a client that prepares. Write `emit`, and set the attributes to suit the hardware.

    Attributes:
        capacity: The most states in one call of `emit`.
        angle_bits: It can make phases in steps of 2π / 2^angle_bits.
        slot_seconds: The time from one pulse to the next.
    """

    capacity: int = 4096
    angle_bits: int = 8
    slot_seconds: float = 0.0

    @abstractmethod
    def emit(self, polar: NDArray[np.float64], phase: NDArray[np.float64]) -> None:
        """Send one pulse for each entry, in order, and return when the last has left.

        The states are secret: never send one twice, log one, or let a pulse's time depend on one. To stop the run,
        raise any exception.

        Args:
            polar: In radians: π/2, or else 0 or π, and then `phase` is 0.
            phase: In radians. The state is cos(polar/2)|0⟩ + e^{i·phase}·sin(polar/2)|1⟩.
        """

    def close(self) -> None:  # noqa: B027
        """Release the hardware. `vbpec device` calls this when it stops."""


def bloch_angles(states: Planes, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The polar angle and the phase of states as the wire holds them: the planes of an angle, then one of poles."""
    rows = states.shape[1:-1]  # such as vertices, each with a list of its own
    angles = np.empty((2, *rows, 8 * states.shape[-1]))
    listed, out = np.ascontiguousarray(states), ffi.from_buffer("double[]", angles)
    stride = listed.size // len(listed)
    lib.lists_bloch(ffi.from_buffer(listed), stride, len(listed) - 1, 8 * stride, out, out + 8 * stride)
    return angles[0, ..., :count], angles[1, ..., :count]


class DeviceEmitter(Emitter):
    """Puts a Device on the link. `tell_simulator` also gets every state, which makes it a mock."""

    def __init__(self, device: Device, tell_simulator: Callable[[Prepare], None] | None = None) -> None:
        self._name = type(device).__name__
        stated = Settings({key: getattr(device, key) for key in Device.__annotations__}, self._name)
        super().__init__(
            stated.integer("capacity", None, 1, MAX_FRAME_BYTES // 8),
            stated.integer("angle_bits", None, MIN_ANGLE_BITS, MAX_ANGLE_BITS),
            stated.number("slot_seconds", None, 0, MAX_SLOT_SECONDS),
            mock=tell_simulator is not None,
        )
        self._device = device
        self._tell_simulator = tell_simulator

    def emit(self, request: Prepare) -> None:
        polar, phase = bloch_angles(planes_from(request.states, request.angle_bits + 1), request.qubits)
        try:
            self._device.emit(polar, phase)
        except FAILURES as error:  # as a refusal it is kept, so a repeated command does not emit again
            raise LinkError(f"{self._name}.emit raised {type(error).__name__}: {error}") from None
        if self._tell_simulator:
            self._tell_simulator(request)
