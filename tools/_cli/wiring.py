"""From a command's options to its lab: the device and the server that they name, and a simulation of the rest."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...controller import InputError, Job, Lab
from ...controller._files.text import read_text
from ...controller._rounds.kernel.secrets import Entropy
from ...link import Analyser, Device
from ...link._transports.in_process import InProcess
from ...link._transports.network import parse_address
from ...link._wire.messages import Odds
from ...photonic_server._server.ports import FIBRE_PATIENCE_SECONDS, listen_on_fibre
from ...photonic_server._server.remote_mock import RemoteMock
from ...photonic_server._server.server import Server
from ...photonic_server._server.simulator import Simulator
from ...photonic_server._source.fibre import Fibre
from .._labs.forecast import expected_odds
from .._labs.simulated import read_simulator, simulated_lab
from .._labs.users_code import load_lab
from .console import note

_MAX_TOKEN_BYTES = 512


def say_if_foreign(simulator: Simulator) -> None:
    """Says so before a job's own back end is run. A job file may come from anyone, and such a back end is code."""
    if simulator.foreign:
        note(f"importing and running the job's own back end, {simulator.backend_name}")


def read_token(path: Path | None) -> str:
    """The server's password, from a file or else from the environment."""
    token = (read_text(path) if path else os.environ.get("VBPEC_TOKEN", "")).strip()
    if (path and not token) or not token.isprintable() or len(token.encode()) > _MAX_TOKEN_BYTES:
        raise InputError(f"{path or 'VBPEC_TOKEN'}: a token is one line of 1 to {_MAX_TOKEN_BYTES} bytes")
    return token


@dataclass(frozen=True)
class Wiring:
    """The options that say where the device and the server are, as a command was given them."""

    lab: str | None
    device: str | None
    server: str | None
    fibre: str | None
    token_file: Path | None
    ca: Path | None
    baud: int
    timeout: float
    reconnect: float
    batch: int | None
    max_redo: int
    entropy: Path | None
    trace: bool

    @contextmanager
    def open(self, job: Job, seed: int | str | None) -> Iterator[tuple[Lab, Entropy | None]]:
        """The job's lab and its source of raw entropy, for as long as the block lasts."""
        odds = expected_odds(job) if self.server else Odds()
        settings: dict[str, Any] = {
            "token": read_token(self.token_file),
            "certificate_authority": self.ca,
            "baud": self.baud,
            "timeout": self.timeout,
            "reconnect": self.reconnect,
            "batch": self.batch,
            "max_redo": self.max_redo,
            "trace": note if self.trace else None,
            "survival": odds.survival,
            "arrival": odds.arrival,
        }
        # A lab from a file keeps its own settings, but for those that the command changes.
        changed = {name: value for name, value in settings.items() if value != getattr(Lab, name)}
        with ExitStack() as stack:
            yield replace(self._peers(job, seed, stack), **changed), self._entropy(stack)

    def _peers(self, job: Job, seed: int | str | None, stack: ExitStack) -> Lab:
        if self.lab:
            if self.device or self.server or self.fibre:
                raise InputError("--lab names the whole lab, so it cannot stand beside --device, --server or --fibre")
            lab = load_lab(self.lab)
            if isinstance(lab.device, Device | Analyser):
                stack.callback(lab.device.close)
            return lab
        if self.device and (self.server or not self.fibre):
            return Lab(self.device, self.server or "")  # the device says whether it needs a server
        if not self.device and not self.server:
            say_if_foreign(read_simulator(job))
            return simulated_lab(job, seed)
        if not self.fibre:
            raise InputError(
                "--device and --server go together. To simulate the device, give --fibre HOST:PORT, the fibre port of "
                "`vbpec serve`"
            )
        if self.server:
            device = stack.enter_context(closing(RemoteMock(parse_address(self.fibre))))
            return Lab(lambda: InProcess(device), self.server)
        simulator, fibre = read_simulator(job, seed), Fibre(FIBRE_PATIENCE_SECONDS)
        say_if_foreign(simulator)
        simulator.load()
        stack.enter_context(closing(listen_on_fibre(parse_address(self.fibre), simulator, fibre)))
        server = Server(simulator, fibre)
        return Lab(self.device or "", lambda: InProcess(server), multi_photon=simulator.pulse_odds.multi_photon)

    def _entropy(self, stack: ExitStack) -> Entropy | None:
        if self.entropy is None:
            return None
        if self.entropy.is_file():
            raise InputError(f"{self.entropy}: a stored file would give the same pads twice; name a device or a pipe")
        try:
            return stack.enter_context(self.entropy.open("rb")).read
        except OSError as error:
            raise InputError(f"{self.entropy}: cannot be read: {error.strerror}") from None
