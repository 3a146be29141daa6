"""Drives the state machine over the two links, and reconnects when one is lost."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...link._device.host import DeviceLink
from ...link._errors import InputError, LinkError, MalformedError, SessionLostError
from ...link._limits import MAX_BATCH_QUBITS, MAX_FRAME_BYTES
from ...link._public.job import PublicJob, to_open, to_open_passive
from ...link._wire.host import Link, LinkCounters
from ...link._wire.messages import AskOdds, Odds, Offer, Prepare, Ready, Role
from ...link._wire.transport import Transport
from .kernel import Kernel
from .passive_machine import NO_FIXED_TESTS, PassiveController
from .patience import Patience
from .state_machine import Controller, Request

_MOST_ROUNDS_A_BATCH = 1 << 16
_MOST_ROUNDS_UNDER_LOSS = 1 << 18  # a batch then takes many exchanges, however few rounds it has
_BATCH_SECONDS = 10.0  # of emission slots; what an interruption may cost
_RETRY_SECONDS = 0.2
_FRESH_STARTS = 4  # losses in a row that each get the whole patience: a slow device uses it up just by starting

Connector = Callable[[], Transport]


@dataclass(frozen=True)
class Connections:
    """How to reach the device and the server, and how patient to be with them. See `Lab`."""

    device: Connector
    server: Connector
    token: str = field(repr=False)
    timeout: float
    reconnect: float
    batch: int | None
    max_redo: int
    trace: Callable[[str], None] | None
    odds: Odds


@dataclass
class Usage:
    """What the rounds took, beside their statistics."""

    seconds: float = 0.0
    redone_qubits: int = 0
    interrupted_rounds: int = 0
    mock_device: bool = False
    multi_photon_share: float = 0.0  # by the server's word
    simulated_multi_photon: float = 0.0
    device: LinkCounters = field(default_factory=LinkCounters)
    server: LinkCounters = field(default_factory=LinkCounters)


class Session:
    """Connects for its first batch. Closing it wipes the kernel's secrets."""

    def __init__(
        self,
        kernel: Kernel,
        public: PublicJob,
        peers: Connections,
        usage: Usage,
        seeded: bool,
        observe: Callable[[Kernel], None] | None = None,
        before_pulses: Callable[[], None] | None = None,
    ) -> None:
        self._kernel = kernel
        self._public = public
        self.peers = peers
        self.usage = usage
        self._seeded = seeded
        self._observe = observe
        self._before_pulses = before_pulses
        self._patience = Patience(peers.max_redo)
        self._patience.expect(peers.odds)
        self._device = DeviceLink(Role.DEVICE, peers.device, peers.timeout, peers.trace, usage.device)
        self._server = Link(Role.SERVER, peers.server, peers.timeout, peers.trace, usage.server)
        self.batch = 0  # rounds in a full one, once connected
        self._losses, self._give_up_at = 0, 0.0

    def run_batch(self) -> None:
        """Adds one batch to the kernel's tally, however many lost links that takes."""
        if not self.batch:
            self._connect()
        left = self._controller.rounds_left
        while True:
            try:
                self._try_batch(self._controller)
                break
            except SessionLostError as error:
                self._kernel.wipe()
                self.usage.interrupted_rounds += min(self.batch, self._controller.rounds_wanted)
                self._losses += 1
                if self._losses <= _FRESH_STARTS:
                    self._give_up_at = time.monotonic() + self.peers.reconnect
                self._reconnect(error, self._give_up_at)
        # Many of a passive server's blocks may be empty though its link is sound.
        if self._controller.passive or self._controller.rounds_left < left:
            self._losses = 0

    def close(self) -> None:
        self._kernel.close()
        self._device.close()
        self._server.close()

    def _try_batch(self, controller: Controller) -> None:
        started, redone = time.perf_counter(), controller.redone_qubits
        try:
            request: Request | None = controller.start_batch(self.batch, self._qubits_a_command)
            while request:
                _, message, reply, reply_bytes, tasks = request
                if isinstance(message, Prepare):
                    self._kernel.pulses += message.qubits
                    if self._before_pulses:
                        self._before_pulses()
                    request = controller.receive(self._device.prepare(message))
                else:
                    self._device.wait_until_sent()
                    request = controller.receive(self._server.call(message, reply, reply_bytes, tasks=tasks))
        finally:
            self.usage.seconds += time.perf_counter() - started
            self.usage.redone_qubits += controller.redone_qubits - redone

    def _reconnect(self, error: SessionLostError, give_up_at: float) -> None:
        while time.monotonic() < give_up_at:
            if self.peers.trace:
                self.peers.trace(f"reconnecting: {error}")
            time.sleep(_RETRY_SECONDS)
            try:
                return self._connect()
            except SessionLostError as again:
                error = again
        raise LinkError(f"{error}; gave up after trying again for {self.peers.reconnect:g} s")

    def _connect(self) -> None:
        public = self._public
        device = self._device.open(self._seeded)
        if self._seeded and not device.mock:
            raise InputError("a seeded run has no secrets, and this device is not a mock; leave out the seed")
        server = self._server.open(token=self.peers.token.encode())
        for name, info in (("device", device), ("server", server)):
            if info.angle_bits < public.angle_bits:
                raise InputError(
                    f"the job needs {public.angle_bits}-bit angles, and the {name} resolves {info.angle_bits} bits; "
                    "lower computation.angle_bits"
                )
        ready = self._open_job(server.emitted)
        if not ready.capacity or not 0 <= ready.multi_photon_share <= 1:
            raise MalformedError("the server sent a Ready message with impossible values")
        self.usage.mock_device |= device.mock
        self.usage.multi_photon_share = max(self.usage.multi_photon_share, ready.multi_photon_share)
        self._qubits_a_command = min(device.capacity, MAX_FRAME_BYTES // 4)
        most = _MOST_ROUNDS_UNDER_LOSS if self._patience.loses_pulses else _MOST_ROUNDS_A_BATCH
        capacity = min(server.capacity, ready.capacity, most)
        self.batch = batch_size(public, capacity, self._device.slot_seconds, self.peers.batch)

    def _open_job(self, offer: int) -> Ready:
        """Chooses the kind of rounds that the server offers, and hears what it expects to lose."""
        kernel, passive = self._kernel, offer == Offer.PASSIVE
        if passive and kernel.epoch.test_quota:
            raise InputError(f"the server cannot take this job: {NO_FIXED_TESTS}")
        opening = to_open_passive(replace(self._public, outputs=kernel.outputs)) if passive else to_open(self._public)
        ready = self._server.call(opening, Ready, busy=self.peers.timeout)
        if passive:
            self._patience.expect(Odds(0.5 ** (kernel.graph.vertices - len(kernel.outputs))))
        if offer in list(Offer):
            odds = self._server.call(AskOdds(), Odds)
            if not all(0 <= share <= 1 for share in odds):
                raise MalformedError("the server sent an Odds message with impossible values")
            self._patience.expect(odds)
        machine = PassiveController if passive else Controller
        self._controller = machine(kernel, self._patience, offer == Offer.CONCISE, self._observe)
        return ready


def batch_size(public: PublicJob, capacity: int, slot_seconds: float, asked: int | None) -> int:
    vertices = public.graph.vertices
    limits = [capacity, MAX_BATCH_QUBITS // vertices]
    if asked:
        limits.append(asked)
    elif slot_seconds:
        limits.append(int(_BATCH_SECONDS / (slot_seconds * vertices)))
    rounds = max(1, min(limits))
    return rounds - rounds % 512 if rounds > 512 and not asked else rounds  # whole vectors
