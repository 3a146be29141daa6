"""A preparation device with no optics: it puts each state's description on the fibre."""

from __future__ import annotations

from collections.abc import Callable

from ...link._device.emitter import Emitter
from ...link._limits import MAX_ANGLE_BITS
from ...link._wire.messages import Prepare


class MockDevice(Emitter):
    """A mock source. It hands each command's states to `send`, and takes `capacity` qubits in one at most."""

    def __init__(self, send: Callable[[Prepare], None], capacity: int = 1 << 19) -> None:
        super().__init__(capacity, MAX_ANGLE_BITS, mock=True)
        self._send = send

    def emit(self, request: Prepare) -> None:
        self._send(request)
