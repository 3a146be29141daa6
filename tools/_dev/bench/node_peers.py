"""The peers of the latency benchmark: a node and an analyser that take no time, and echoes of their messages."""

from __future__ import annotations

import os
import socket
import sys
import tty

import numpy as np
from numpy.typing import NDArray

from ....link import Analyser
from ....link._wire.planes import Planes
from ....photonic_server import Backend

_BITS = np.zeros(1, np.uint8), np.ones(1, np.uint8)


class InstantAnalyser(Analyser):
    dead_time, detector_mismatch, efficiency_spread, angle_bits = "gated", 0.0, 0.0, 8

    def measure(self, polar: NDArray[np.float64], phase: NDArray[np.float64]) -> list[list[int]]:
        return [[1 + byte % 2] for byte in os.urandom(len(polar))]


class InstantNode(Backend):
    memory, steered = 2, True

    def listen(self, wanted: Planes) -> int:
        return 0

    def collect(self) -> None:
        return None

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, None]:
        return _BITS[os.urandom(1)[0] % 2], None


def echo_on_a_terminal() -> None:
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    print(os.ttyname(theirs), flush=True)
    while True:
        os.write(ours, os.read(ours, 4096))


def echo_on_tcp() -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    line, _ = listener.accept()
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while data := line.recv(4096):
        line.sendall(data)


if __name__ == "__main__":
    (echo_on_tcp if sys.argv[1] == "tcp" else echo_on_a_terminal)()
