"""What every device written in Python does on the link, and what a source of qubits adds to that."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from .._errors import InputError, MalformedError
from .._limits import MIN_ANGLE_BITS
from .._wire.messages import Emitted, Hello, Info, Message, Prepare, Role
from .._wire.peer import random_id
from .._wire.planes import plane_bytes

SEEDED_REFUSAL = "a seeded run has no secrets, and this device is not a mock; leave out the seed"


def well_formed(request: Prepare) -> bool:
    """Whether it holds some states, and as many as it says."""
    return request.qubits > 0 and len(request.states) == (request.angle_bits + 1) * plane_bytes(request.qubits)


class Greeter:
    """Greets a host for a source or an analyser. `emitted` counts its qubits, or its rounds, since it started."""

    _role: ClassVar[Role]
    _on_one_chip = False

    def __init__(self, capacity: int, angle_bits: int, slot_seconds: float = 0, mock: bool = False) -> None:
        self.emitted = 0
        self._info = Info(self._role, 0, random_id(), capacity, angle_bits, mock, round(slot_seconds * 1e6))

    def greet(self, hello: Hello, session: int) -> Info:
        # One chip keeps no secret anyway, so a seed gives nothing away.
        if hello.seeded and not (self._info.mock or self._on_one_chip):
            raise InputError(SEEDED_REFUSAL)
        return self._info._replace(session=session, emitted=self.emitted)


class Emitter(Greeter, ABC):
    """Answers a source's messages, and checks them. A subclass does the emitting."""

    _role = Role.DEVICE

    @abstractmethod
    def emit(self, request: Prepare) -> None:
        """Send each state once, in order."""

    def answer(self, request: Message) -> Message:
        if type(request) is not Prepare:
            raise MalformedError(f"a device does not take {type(request).__name__}")
        fits = request.qubits <= self._info.capacity and MIN_ANGLE_BITS <= request.angle_bits <= self._info.angle_bits
        if not fits or not well_formed(request):
            most = f"{self._info.capacity:,} qubits of {self._info.angle_bits} bits"
            raise MalformedError(f"a Prepare message of the wrong size; this device takes {most} at most")
        self.emit(request)
        self.emitted += request.qubits
        return Emitted(self.emitted)
