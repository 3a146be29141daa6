"""A lab that is named in parts, as on the command line. What is left out is simulated."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

from ...controller import InputError, Job, Lab
from ...controller._files.text import read_text
from ...controller._rounds.kernel.secrets import Entropy
from ...link import Analyser, Device
from ...link._transports.in_process import InProcess
from ...link._transports.network import parse_address
from ...link._users_code import close_or_warn
from ...photonic_server._server.ports import FIBRE_PATIENCE_SECONDS, listen_on_fibre
from ...photonic_server._server.remote_mock import RemoteMock
from ...photonic_server._server.server import Server
from ...photonic_server._source.fibre import Fibre
from .simulated import read_simulator, simulated_lab
from .users_code import load_lab

_MAX_TOKEN_BYTES = 512
_SETTINGS = ("certificate_authority", "baud", "timeout", "reconnect", "batch", "max_redo", "trace")

FilePath = str | os.PathLike[str]


def read_token(path: FilePath | None) -> str:
    """The server's password, from a file or else from the environment."""
    token = (read_text(Path(path)) if path else os.environ.get("VBPEC_TOKEN", "")).strip()
    if (path and not token) or not token.isprintable() or len(token.encode()) > _MAX_TOKEN_BYTES:
        raise InputError(f"{path or 'VBPEC_TOKEN'}: a token is one line of 1 to {_MAX_TOKEN_BYTES} bytes")
    return token


@dataclass(frozen=True)
class Wiring:
    """A lab as the commands' options name it. It can stand wherever `vbpec` takes a `Lab`.

    With no `lab`, `device` or `server`, the job's `[simulator]` is run in this process. Each of the settings
    `certificate_authority`, `baud`, `timeout`, `reconnect`, `batch`, `max_redo` and `trace` is as in `Lab`, and
    replaces the lab's own unless it is None.

    Attributes:
        lab: A whole lab, or the code that makes one, as FILE.py:NAME or MODULE:NAME.
        device: In its place, the device's port or URL.
        server: The server's address. An analyser needs none.
        fibre: To simulate just one of those two: the HOST:PORT that stands in for the optical fibre between them.
        token_file: A file that holds the server's password. By default, that is in the variable VBPEC_TOKEN.
    """

    lab: Lab | str | None = None
    _: KW_ONLY
    device: str | None = None
    server: str | None = None
    fibre: str | None = None
    token_file: FilePath | None = None
    certificate_authority: Path | None = None
    baud: int | None = None
    timeout: float | None = None
    reconnect: float | None = None
    batch: int | None = None
    max_redo: int | None = None
    trace: Callable[[str], None] | None = None

    @contextmanager
    def open(
        self, job: Job, simulate: Callable[[Job], Lab] | None = None, seed: int | str | None = None
    ) -> Iterator[Lab]:
        """The `job`'s lab, for as long as the block lasts.

        If none is named, `simulate` makes one, or else `simulated_lab` does. `seed` is for a simulated server.
        """
        given: dict[str, Any] = {name: getattr(self, name) for name in _SETTINGS if getattr(self, name) is not None}
        if (self.token_file or not isinstance(self.lab, Lab)) and (token := read_token(self.token_file)):
            given["token"] = token
        with ExitStack() as stack:
            named = self._named_lab(job, seed, stack)
            yield replace(named or (simulate(job) if simulate else simulated_lab(job, seed)), **given)

    def _named_lab(self, job: Job, seed: int | str | None, stack: ExitStack) -> Lab | None:
        if self.lab and (self.device or self.server or self.fibre):
            raise InputError("--lab names the whole lab, so it cannot stand beside --device, --server or --fibre")
        if isinstance(self.lab, str):
            stack.callback(setattr, sys, "path", sys.path)  # the lab's folder is on it only while the lab is open
            sys.path = list(sys.path)
            lab = load_lab(self.lab)
            if isinstance(lab.device, Device | Analyser):
                stack.callback(close_or_warn, lab.device.close, type(lab.device).__name__)
            return lab
        if not (self.device or self.server):
            return self.lab
        if self.device and (self.server or not self.fibre):
            return Lab(self.device, self.server or "")  # the device says whether it needs a server
        if not self.fibre:
            raise InputError(
                "--device and --server go together. To simulate the device, give --fibre HOST:PORT, the fibre port of "
                "`vbpec serve`"
            )
        if self.server:
            device = stack.enter_context(closing(RemoteMock(parse_address(self.fibre))))
            return Lab(lambda: InProcess(device), self.server)
        simulator, fibre = read_simulator(job, seed), Fibre(FIBRE_PATIENCE_SECONDS)
        simulator.load()
        stack.enter_context(closing(listen_on_fibre(parse_address(self.fibre), simulator, fibre)))
        server = Server(simulator, fibre)
        return Lab(self.device or "", lambda: InProcess(server), multi_photon=simulator.pulse_odds.multi_photon)


def wiring_of(lab: Lab | Wiring | None) -> Wiring:
    """Any of the ways to give a lab, as one."""
    if not isinstance(lab, Lab | Wiring | None):
        raise InputError(f"lab: must be a Lab, as in Lab(device, server), not a {type(lab).__name__}")
    return lab if isinstance(lab, Wiring) else Wiring(lab)


@contextmanager
def entropy_from(source: Entropy | FilePath | None) -> Iterator[Entropy | None]:
    """A function that gives raw random bytes: the one given, or one that reads a hardware generator or a pipe."""
    if source is None or callable(source):
        yield source
        return
    if os.path.isfile(source):
        raise InputError(f"{source}: a stored file would give the same pads twice; name a device or a pipe")
    try:
        file = open(source, "rb")  # noqa: SIM115 (only a failure to open it is the user's input)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    with file:
        yield file.read
