"""A server in this process, around a back end that the user gives as a class."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ...link import Device, InputError, LinkError
from ...link._device.device import DeviceEmitter
from ...link._settings import Settings, shown
from ...link._transports.in_process import InProcess
from ...link._users_code import FAILURES, close_or_warn, require_subclass
from ...photonic_server import Backend, PassiveBackend, SimulatedBackend
from ...photonic_server._server.server import Server
from ...photonic_server._server.simulator import Simulator
from ...photonic_server._source.fibre import Fibre
from ...photonic_server._source.mock_analyser import MockAnalyser
from ...photonic_server._source.mock_device import MockDevice


class _Connection(InProcess):
    """One client's line to a server of its own. The back end is closed with it."""

    def __init__(self, server: Server, name: str) -> None:
        super().__init__(server)
        self._server, self._name = server, name

    def send(self, data: bytes, timeout: float) -> None:
        try:
            super().send(data, timeout)
        except FAILURES as error:
            raise LinkError(f"the back end {self._name} failed with {type(error).__name__}: {error}") from error

    def close(self) -> None:
        close_or_warn(self._server.close, f"the back end {self._name}")


class LocalServer:
    """What `local_server` returns. A `Lab` calls it to connect."""

    def __init__(self, simulator: Simulator, backend: type[Backend | PassiveBackend]) -> None:
        self._simulator, self._name, self._fibre = simulator, backend.__name__, Fibre()
        self._lacks_a_mock = issubclass(backend, SimulatedBackend)

    def __call__(self) -> InProcess:
        if self._lacks_a_mock:
            raise InputError(
                f"{self._name} is a SimulatedBackend, and only a mock device can give it qubits. "
                f"Write: server = vbpec.local_server({self._name}); lab = vbpec.Lab(server.mock_device(), server)"
            )
        return _Connection(Server(self._simulator, self._fibre), self._name)

    def mock_device(self, device: Device | None = None) -> Callable[[], InProcess]:
        """Make a source that tells this server's simulator each state. A run on it keeps no secret from the back end.

        For a back end that is `steered`, it is a mock analyser.

        Args:
            device: Your own source, if it should be given the states too.

        Returns:
            What a `Lab` takes as its device.
        """
        if not isinstance(device, Device | None):
            raise InputError(f"mock_device takes an instance of a vbpec.Device, not {shown(device)}")
        self._lacks_a_mock = False
        if self._simulator.steers():
            if device:
                raise InputError(f"{self._name} is steered, so it takes no source; call mock_device() with none")
            analyser = MockAnalyser(self._fibre.analyse, statement=self._simulator.analysers_statement)
            return lambda: InProcess(analyser)
        mock = MockDevice(self._fibre.deliver) if device is None else DeviceEmitter(device, self._fibre.deliver)
        return lambda: InProcess(mock)


def local_server(
    backend: type[Backend | PassiveBackend], *, options: Mapping[str, Any] | None = None, seed: int | None = None
) -> LocalServer:
    """Make a server in this process, to stand where an address would: `Lab(my_device, local_server(MyBackend))`.

    Each run makes one instance of the back end, and closes it at its end. An exception in the back end ends the run as
    a `LinkError`. No noise is added, and the job's `[simulator]` plays no part in this server.

    Args:
        backend: Your subclass of `Backend`, `PassiveBackend` or `SimulatedBackend`. It needs no importable name.
        options: What the back end finds in `setup.options`. The values may be any objects, such as an open instrument.
        seed: Makes `setup.random` repeatable. It does not seed the client.

    Returns:
        The server. A `SimulatedBackend` takes its qubits from the server's mock: `Lab(server.mock_device(), server)`.

    Raises:
        InputError: If `backend` is an instance or another class, or lacks a method that it must define.
    """
    name = getattr(backend, "__name__", None) or shown(backend)
    machine = require_subclass(f"local_server: {name}", backend, Backend, PassiveBackend)
    table = {"options": Settings({} if options is None else options, "local_server", "options").values}
    return LocalServer(Simulator(table, seed=seed, machine=machine), machine)
