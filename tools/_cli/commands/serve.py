"""`vbpec serve`: puts a simulated server, or a lab's own back end, on a port."""

from __future__ import annotations

import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import click

from ....controller import InputError
from ....controller._files.toml import read_toml
from ....controller._job.job import read_job, read_simulator_table
from ....link._transports.network import format_address, parse_address
from ....photonic_server._server.ports import (
    FIBRE_PATIENCE_SECONDS,
    answer_forever,
    listen_for_clients,
    listen_on_fibre,
    tls_context,
)
from ....photonic_server._server.server import Server
from ....photonic_server._server.simulator import Simulator
from ....photonic_server._source.fibre import Fibre
from ..._labs.simulated import read_simulator
from ..._labs.wiring import read_token
from ..console import json_option, show
from ..options import FILE, baud_option, token_option
from .device import open_line


@click.command("serve", short_help="Be the server: a simulation, or your own machine.")
@click.argument("path", metavar="[JOB]", type=FILE, required=False)
@click.option(
    "--listen", metavar="HOST:PORT", default="127.0.0.1:0", help="Where clients connect. Port 0 picks a free one."
)
@click.option(
    "--fibre",
    metavar="HOST:PORT",
    default="127.0.0.1:0",
    help="Where a mock source or analyser connects, in place of an optical fibre.",
)
@click.option("--serial", metavar="PORT", help="Serve a serial port in place of --listen; `pty` makes one.")
@click.option("--tls-cert", type=FILE, help="A PEM certificate, so that clients can use tls://.")
@click.option("--tls-key", type=FILE, help="Its key, if in another file.")
@token_option
@baud_option
@click.option("--seed", type=int, help="Make the simulator's randomness repeatable.")
@json_option
def command(
    path: Path | None,
    listen: str,
    fibre: str,
    serial: str | None,
    tls_cert: Path | None,
    tls_key: Path | None,
    token_file: Path | None,
    baud: int,
    seed: int | None,
    as_json: bool,
) -> None:
    """Be the server, which entangles and measures a client's qubits or sends it graph states, until stopped.

    JOB's [simulator] table describes it: simulated noise, optics and attacks, or the back end of a real machine. With
    no JOB it simulates the noise that each client's job expects.
    """
    if (tls_key and not tls_cert) or (tls_cert and serial):
        raise InputError("TLS needs --tls-cert, and a TCP port rather than --serial")
    simulator, token, light = _simulator(path, seed), read_token(token_file), Fibre(FIBRE_PATIENCE_SECONDS)
    simulator.load()
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        pulses = stack.enter_context(closing(listen_on_fibre(parse_address(fibre), simulator, light)))

        def announce(where: str) -> None:
            fields = {"listen": where, "fibre": format_address(pulses.address)}
            show(as_json, fields, "Serving on {listen}; the fibre port is {fibre}".format_map(fields))

        if serial:
            line, name = open_line(serial, baud, stack)
            announce(name)
            answer_forever(line, Server(simulator, light, token))
        tls = tls_context(tls_cert, tls_key) if tls_cert else None
        clients = stack.enter_context(closing(listen_for_clients(parse_address(listen), simulator, light, token, tls)))
        announce(format_address(clients.address))
        while True:
            time.sleep(1)


def _simulator(path: Path | None, seed: int | None) -> Simulator:
    """A server's file needs no [computation]: that is the client's secret."""
    if path is None:
        return Simulator({}, seed=seed)
    settings = read_toml(path)
    if "computation" in settings:
        return read_simulator(read_job(settings, path.parent, model_optional=True), seed)
    settings.allow("format", "simulator")
    return Simulator(read_simulator_table(settings, path.parent), str(path), seed)
