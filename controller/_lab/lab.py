"""Where a run's device and server are, and how patient to be with them."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path

from ...link._device.analyser import Analyser, AnalyserMeasurer
from ...link._device.device import Device, DeviceEmitter
from ...link._errors import InputError
from ...link._public.light import read_light
from ...link._settings import Settings, shown
from ...link._transports.in_process import InProcess
from ...link._warnings import warn
from ...link._wire.messages import Odds
from .._job.job import Job
from .._rounds.session import Connections, Connector
from .._rounds.terms import Flaw

_WAVE_PLATES = "ell14:"
_PORT_PATH = re.compile(r"(spy://|alt://)?((?!\w+://).+)")  # those two URLs hold a port's path
_NETWORK_ADDRESS = re.compile(r"(?:tcp://|tls://)?([\w.:\[\]-]+:\d+)/?")
_SERIAL_OVER_NETWORK = re.compile(r"(?:rfc2217|socket)://\[?([^?/\]]*)\]?:\d", re.IGNORECASE)


@dataclass(frozen=True)
class Lab:
    """Where a run's device and server are, and how patient to be with them. See docs/lab/connecting.md.

    Attributes:
        device: Your source of qubits or your analyser: a `Device` or an `Analyser`, a serial port, a pyserial URL, or
            ell14:SETTINGS.toml. The device says which it is.
        server: The quantum computer: tcp://HOST:PORT, tls://HOST:PORT, a serial port, or a `local_server`. An analyser
            needs none.
        token: The server's password.
        certificate_authority: A PEM file to trust for tls://, in place of the system's.
        baud: The speed of serial ports, in bits a second.
        timeout: Seconds for one reply, beyond the time on the wire and the time that the device says it needs.
        reconnect: Seconds to go on trying after a link is lost.
        batch: The most rounds in flight; by default, as many as the peers hold.
        max_redo: Give up if a qubit or a round needs more tries than this, on average.
        trace: Is given a line for every message, without its secrets.
        survival: The share of slots that the optics should keep. It raises `max_redo` to match.
        arrival: The same for the share of pulses that are not asked for again.
        multi_photon: How often the source's pulse is known to hold several photons. If that is more than the job's
            `[source]` declares, the result is not secure.

    Raises:
        InputError: If one of them has the wrong type, or is out of range.
    """

    device: str | Device | Analyser | Connector
    server: str | Connector = ""
    _: KW_ONLY
    token: str = field(default="", repr=False)
    certificate_authority: Path | None = None
    baud: int = 115_200
    timeout: float = 10.0
    reconnect: float = 15.0
    batch: int | None = None
    max_redo: int = 1000
    trace: Callable[[str], None] | None = None
    survival: float = 1.0
    arrival: float = 1.0
    multi_photon: float = 0.0

    def __post_init__(self) -> None:
        settings = Settings(vars(self))
        if isinstance(self.device, type) and issubclass(self.device, Device | Analyser):
            settings.fail("device", f"must be a device, not its class: write {self.device.__name__}()")
        if isinstance(self.server, type):
            settings.fail("server", f"must be a server, not a class: write local_server({self.server.__name__})")
        if self.server is None and isinstance(self.device, Analyser):
            object.__setattr__(self, "server", "")
        for name, peer in (("device", self.device), ("server", self.server)):
            if not (
                isinstance(peer, str) or callable(peer) or (name == "device" and isinstance(peer, Device | Analyser))
            ):
                settings.fail(name, f"must be a port or an address, as text, not {shown(peer)}")
        if not isinstance(self.token, str):
            settings.fail("token", f"must be text, not {type(self.token).__name__}")  # the value is a secret
        if self.trace and not callable(self.trace):
            settings.fail("trace", "must be a function that takes a line of text, such as print")
        for name in ("timeout", "reconnect"):
            settings.number(name, None, 0, 1e6)
        for name in ("survival", "arrival", "multi_photon"):
            settings.number(name, None, 0, 1)
        for name in ("baud", "batch", "max_redo"):
            if getattr(self, name) is not None or name == "max_redo":
                object.__setattr__(self, name, settings.integer(name, None, 1, 10**9))  # 1e3 becomes 1000


def is_a_chip(lab: Lab) -> bool:
    """Whether the lab is known to be on one chip before it is met."""
    return isinstance(lab.device, Analyser) and lab.device.on_one_chip


def serving(lab: Lab, job: Job) -> Lab:
    """The lab, told what the job says of its light.

    The limit on retries then allows for a faint source's empty pulses. And if the job's optics describe a source of
    several photons, the lab knows of them, whether or not that source is simulated.
    """
    described = described_multi_photon(job)
    return replace(
        lab, arrival=min(lab.arrival, job.pulses.least_filled), multi_photon=max(lab.multi_photon, described)
    )


def described_multi_photon(job: Job) -> float:
    """The chance of several photons in a pulse, by the job's `optics`. If they cannot be read, it may be anything."""
    try:
        return read_light(Settings(job.simulator, job.file, "simulator").table("optics")).multi_photon
    except InputError as error:
        warn(f"{error}; so any pulse may hold several photons")
        return 1.0


def connections(lab: Lab) -> Connections:
    """The lab in the form that a session takes."""
    patience = lab.timeout, lab.reconnect, lab.batch, lab.max_redo
    odds = Odds(lab.survival, lab.arrival)
    return Connections(
        device_connector(lab), _server_connector(lab), lab.token, *patience, lab.trace, odds, address_flaws(lab)
    )


def addresses(lab: Lab) -> dict[str, str]:
    """The addresses of the peers that are not in this process, written so that they hold from any folder."""
    peers = {"device": lab.device, "server": lab.server}
    return {name: _from_anywhere(address) for name, address in peers.items() if isinstance(address, str) and address}


def _from_anywhere(address: str) -> str:
    """The address with any path made absolute. A port's link is not followed: it outlives what it points to."""
    if address.startswith(_WAVE_PLATES):
        return _WAVE_PLATES + os.path.join(os.getcwd(), address.removeprefix(_WAVE_PLATES))
    port = _PORT_PATH.fullmatch(address)
    if not port or sys.platform == "win32":  # where a port's name is no path
        return address
    return (port[1] or "") + os.path.join(os.getcwd(), port[2])


def device_connector(lab: Lab) -> Connector:
    """What opens the line to the lab's device."""
    if isinstance(lab.device, Device | Analyser):
        handler = DeviceEmitter(lab.device) if isinstance(lab.device, Device) else AnalyserMeasurer(lab.device)
        return lambda: InProcess(handler)
    if not isinstance(lab.device, str):
        return lab.device
    if lab.device.startswith(_WAVE_PLATES):
        from .waveplates.driver import waveplate_connector

        return waveplate_connector(Path(lab.device.removeprefix(_WAVE_PLATES)))
    return _serial(lab, lab.device, "socket")


def _server_connector(lab: Lab) -> Connector | None:
    if not lab.server:
        return None
    if not isinstance(lab.server, str):
        return lab.server
    from ...link._transports.network import connect_tcp, connect_tls, is_loopback, parse_address

    scheme, _, rest = lab.server.partition("://")
    if scheme not in ("tcp", "tls"):
        if lab.token and _is_remote(lab.server):
            raise InputError(f"{lab.server}: the token would cross the network in the clear; use tls://")
        return _serial(lab, lab.server, "tcp")
    address = parse_address(rest.rstrip("/"))
    if scheme == "tls":
        return lambda: connect_tls(address, lab.timeout, lab.certificate_authority)
    if lab.token and not is_loopback(address[0]):
        raise InputError(f"{lab.server}: the token would cross the network in the clear; use tls://")
    return lambda: connect_tcp(address, lab.timeout)


def address_flaws(lab: Lab) -> tuple[Flaw, ...]:
    """What is wrong with a lab by its addresses alone."""
    if not (isinstance(lab.device, str) and _is_remote(lab.device)):
        return ()
    cause = f"every secret crosses the network in the clear, to the device at {lab.device}"
    return (Flaw(cause, remedy="Plug the device into this computer, or reach it through an SSH tunnel to 127.0.0.1"),)


def _is_remote(port: str) -> bool:
    """Whether a serial port is really a network's, on another computer."""
    from ...link._transports.network import is_loopback

    return bool((remote := _SERIAL_OVER_NETWORK.match(port)) and not is_loopback(remote[1]))


def _serial(lab: Lab, name: str, network_scheme: str) -> Connector:
    from ...link._transports.serial_port import SerialTransport

    if (address := _NETWORK_ADDRESS.fullmatch(name)) and not os.path.lexists(name):
        raise InputError(
            f"{name}: not a serial port or a pyserial URL; for a TCP port, write {network_scheme}://{address[1]}"
        )
    return lambda: SerialTransport(name, lab.baud)
