"""Steered rounds: what one costs in large batches, and how long a node waits for us in batches of one."""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....controller import Lab, make_job, run
from ....controller._lab.lab import connections
from ....link._transports.network import connect_tcp
from ....link._transports.serial_port import SerialTransport
from ....link._wire.transport import Transport
from ..._forecast.conditions import likely_plan
from ..experiments.common import Table, line
from ..markdown import table
from .measure import CHILD_ENVIRONMENT, VBPEC, costs_in_turn, example, typical_ratio

_PEERS = f"{__package__}.node_peers"
_VERTICES, _ROUNDS, _TURNS = 10, 256, 9


def steered_rounds() -> str:
    """A steered round beside an interactive one, and each of them in stages."""
    rows = []
    for name, epsilon in {"line5": 0.012, "grid2x10": 0.02, "grid4x25": 0.08}.items():
        job = example(name).with_guarantee(certificate="adaptive", epsilon=epsilon)
        least: dict[str, object] = {"memory": job.pattern.graph.width}
        servers: tuple[Table, ...] = ({}, {"client": "steers"}, least, least | {"client": "steers"})
        plain, *others = costs_in_turn([likely_plan(replace(job, simulator=server)) for server in servers], 15)
        rows.append((name, f"{plain.min():,.0f}", *(typical_ratio(each, plain) for each in others)))
    return table(("job", "interactive, ns a round", "steered", "interactive, in stages", "steered, in stages"), rows)


@contextmanager
def _started(*command: object) -> Iterator[str]:
    """Runs a peer for as long as the block lasts, and gives the first line that it prints."""
    arguments, quiet = list(map(str, command)), subprocess.DEVNULL
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=quiet, text=True, env=CHILD_ENVIRONMENT) as peer:
        try:
            assert peer.stdout
            yield peer.stdout.readline().strip()
        finally:
            peer.kill()


def _frames_of(work: Callable[[Lab], object], lab: Lab) -> list[tuple[int, bytes]]:
    """Each frame that the work sends, with 0 for the device or 1 for the server."""
    frames, lines = [], connections(lab)

    def tapped(peer: int, connect: Callable[[], Transport] | None) -> Transport:
        assert connect
        transport = connect()
        send = transport.send

        def keep(data: bytes, timeout: float) -> None:
            frames.append((peer, data))
            send(data, timeout)

        transport.send = keep  # type: ignore[method-assign]
        return transport

    work(Lab(lambda: tapped(0, lines.device), lambda: tapped(1, lines.server)))
    return frames


def _echo_seconds(frames: list[tuple[int, bytes]], exchanges: list[Callable[[bytes], int]]) -> float:
    started = time.perf_counter()
    for peer, data in frames:
        left = len(data) - exchanges[peer](data)
        while left:
            left -= exchanges[peer](b"")
    return time.perf_counter() - started


def _through(transport: Transport) -> Callable[[bytes], int]:
    def exchange(data: bytes) -> int:
        if data:
            transport.send(data, 1)
        return len(transport.receive(1))

    return exchange


def _bare(descriptor: int) -> Callable[[bytes], int]:
    def exchange(data: bytes) -> int:
        os.write(descriptor, data)
        return len(os.read(descriptor, 4096))

    return exchange


def node_latency() -> str:
    """The time for a vertex on a real lab whose hardware takes none, beside echoes of the same frames."""
    job = make_job(line(*[0.25] * _VERTICES), guarantee={"max_rounds": _ROUNDS})
    with ExitStack() as stack:
        # The peers of a real lab have processors of their own.
        stack.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))
        os.sched_setaffinity(0, range(os.cpu_count() or 1))
        served = Path(stack.enter_context(tempfile.TemporaryDirectory()), "node.toml")
        served.write_text(f'[simulator]\nbackend = "{_PEERS}:InstantNode"\n', encoding="utf-8")
        device, server, *echoes = (
            stack.enter_context(_started(*command))
            for command in (
                (*VBPEC, "device", "--analyser", f"{_PEERS}:InstantAnalyser", "--json"),
                (*VBPEC, "serve", served, "--json"),
                *((sys.executable, "-m", _PEERS, kind) for kind in ("terminal", "tcp") * 2),
            )
        )
        lab = Lab(json.loads(device)["port"], f"tcp://{json.loads(server)['listen']}")
        frames = _frames_of(lambda tapped: run(job, tapped, out=False), lab)
        transports = SerialTransport(echoes[0], lab.baud), connect_tcp(("127.0.0.1", int(echoes[1])), 1)
        carried = [_through(stack.enter_context(closing(transport))) for transport in transports]
        terminal = stack.enter_context(open(echoes[2], "r+b", buffering=0))
        plain = stack.enter_context(socket.create_connection(("127.0.0.1", int(echoes[3]))))
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bare = [_bare(terminal.fileno()), _bare(plain.fileno())]
        turns = [
            (
                run(job, lab, out=served.with_name(f"run{turn}")).seconds,
                _echo_seconds(frames, carried),
                _echo_seconds(frames, bare),
            )
            for turn in range(_TURNS)
        ]
    ours, *echoed = np.array(turns).T * 1e6 / (_ROUNDS * _VERTICES)
    rows = [("vbpec", f"{np.median(ours):,.0f}", "")]
    for name, each in zip(("echoes, through our transports", "echoes, by system calls alone"), echoed, strict=True):
        rows.append((name, f"{np.median(each):,.0f}", typical_ratio(ours, each)))
    return table((f"{len(frames) / _ROUNDS / _VERTICES:.1f} exchanges a vertex", "µs a vertex", "vbpec's ratio"), rows)
