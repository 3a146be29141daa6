"""Carries the requests of a kind of round over the two links, and reconnects when one is lost."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from ...link._device.emitter import SEEDED_REFUSAL
from ...link._device.host import DeviceLink, slot_seconds
from ...link._errors import InputError, LinkError, SessionLostError
from ...link._public.job import PublicJob
from ...link._wire.host import Link
from ...link._wire.messages import OPENINGS, Message, Odds, Prepare, Role
from ...link._wire.peer import PROCESS_ID
from ...link._wire.transport import Transport
from .._job.job import Job
from .._job.layouts import UnfitGraphError, layouts_on_offer
from .kernel import Kernel
from .kinds import kind_offered_by
from .kinds.kind import Exchange, Outcome, Peers, Request, RoundKind
from .outbox import NO_WAITING, Waiting
from .patience import Patience
from .terms import Flaw, Terms
from .usage import Usage

_RETRY_SECONDS = 0.2
_FRESH_STARTS = 4  # losses in a row that each get the whole patience: a slow device uses it up just by starting

Connector = Callable[[], Transport]


@dataclass(frozen=True)
class Connections:
    """How to reach the device and the server, and how patient to be with them. See `Lab`."""

    device: Connector
    server: Connector | None
    token: str = field(repr=False)
    timeout: float
    reconnect: float
    batch: int | None
    max_redo: int
    trace: Callable[[str], None] | None
    odds: Odds
    flaws: tuple[Flaw, ...]  # that the addresses alone show


class Equipment(NamedTuple):
    """What a run must know of its device and server before it is planned for them."""

    terms_for: Callable[[Job], Terms]
    angle_bits: int  # the finest grid that both resolve
    is_mock: bool = False
    exposes_secrets: bool = False  # a seed or a mock device would give them to a server outside this process
    has_server: bool = False
    memory: int | None = None  # the qubits that the server holds for each round, if it names a limit
    round_seconds: float = 0.0  # that the device says it takes for a setting


def graph_flaws(job: Job) -> tuple[Flaw, ...]:
    """What is wrong with sending the job's graph to a real server: that its user has not chosen what it shows."""
    if job.layout_by == "job":
        return ()
    cause = "the server is sent the circuit's graph, which can give the circuit away, and the job names no layout"
    return (
        Flaw(cause, ("blind",), f"Choose what it may see, with one of these in [computation]:{layouts_on_offer(job)}"),
    )


def _terms_of(kind: RoundKind, of_addresses: tuple[Flaw, ...], job: Job) -> Terms:
    """The kind's own terms, with the flaws that any kind would have on this lab."""
    terms = kind.terms(job)
    of_graph = graph_flaws(job) if terms.is_real and kind.peers.server else ()
    return replace(terms, flaws=(*terms.flaws, *of_addresses, *of_graph))


class Session:
    """A run's connection to its device and its server. `meet` them, `start` a job, run its batches, and `close`."""

    def __init__(self, job: Job, connections: Connections, usage: Usage, *, seeded: bool) -> None:
        self._job = job
        self._connections = connections
        self._usage = usage
        self._seeded = seeded
        self._patience = Patience(connections.max_redo)
        self._patience.expect(connections.odds)
        timeout, trace = connections.timeout, connections.trace
        self._device = DeviceLink(Role.DEVICE, connections.device, timeout, trace, usage.device)
        self._server = connections.server and Link(Role.SERVER, connections.server, timeout, trace, usage.server)
        self._batch = 0  # rounds in a full one, once the job is open
        self._losses, self._give_up_at = 0, 0.0

    def meet(self) -> Equipment:
        """Connects, and learns what the peers are. It spends no round."""
        self._first = self._greet()
        return self._first

    def start(
        self,
        kernel: Kernel,
        public: PublicJob,
        observe: Callable[[Kernel], None],
        waiting: Waiting = NO_WAITING,
        before_pulses: Callable[[], None] | None = None,
        gate: Callable[[int], None] | None = None,
    ) -> None:
        """Takes the job. `observe` sees each batch once it is counted.

        Before any pulses are spent, `gate` is told how many and may refuse them, and then `before_pulses` comes.
        """
        self._kernel, self._public, self._observe, self._waiting = kernel, public, observe, waiting
        self._before_pulses, self._gate = before_pulses, gate

    def run_batch(self) -> None:
        """Adds one batch to the kernel's tally, however many lost links that takes."""
        if not self._batch:
            self._open()
        before = self._kernel.counted
        while True:
            try:
                self._try_batch()
                break
            except SessionLostError as error:
                if not self._waiting.outbox.job:  # which will be followed again
                    self._usage.interrupted_rounds += self._kernel.rounds_in_flight
                self._kernel.wipe()
                self._losses += 1
                if self._losses <= _FRESH_STARTS:
                    self._give_up_at = time.monotonic() + self._connections.reconnect
                self._reconnect(error)
                if self._kernel.epoch_is_over:  # the lost batch took the last pulses that it may spend
                    return
        if self._kind.empty_batches_are_usual or self._kernel.counted > before:
            self._losses = 0

    def leave_job(self, *, is_by_choice: bool) -> None:
        """Stops waiting for the job in the outbox, as well as it can."""
        with suppress(LinkError, InputError):
            self._device.open(self._seeded)  # the last request may have been cut short
            self._carry(self._kind.leave_job(is_by_choice=is_by_choice))

    def finish(self) -> None:
        """Tells the peers that the run has ended. Its rounds stand whether or not they answer."""
        if self._batch:
            with suppress(LinkError):
                self._carry(self._kind.close())

    def close(self) -> None:
        """Closes both links."""
        self._device.close()
        if self._server:
            self._server.close()

    def _try_batch(self) -> None:
        started = time.perf_counter()
        try:
            self._carry(self._kind.run_batch(self._batch, self._observe))
        finally:
            self._usage.seconds += time.perf_counter() - started

    def _carry(self, exchange: Exchange[Outcome]) -> Outcome:
        """Sends each request of an exchange, and hands back its reply."""
        reply = None
        while True:
            try:
                request = exchange.send(reply)
            except StopIteration as end:
                outcome: Outcome = end.value
                return outcome
            reply = self._ask(request)

    def _ask(self, request: Request) -> Message | None:
        peer, message, reply, reply_bytes, tasks, busy, pulses, may_refuse = request
        if pulses:
            if self._gate:
                self._gate(pulses)
            self._kernel.pulses += pulses
            if self._before_pulses:
                self._before_pulses()
        if isinstance(message, Prepare):
            return self._device.prepare(message)
        self._device.wait_until_sent()
        link = self._server if self._server and peer is Role.SERVER else self._device
        try:
            return link.call(message, reply, reply_bytes, busy, tasks)
        except InputError as error:
            raise (UnfitGraphError(str(error)) if isinstance(message, OPENINGS) else error) from None
        except LinkError as error:
            if may_refuse and type(error) is LinkError:  # a lost or a malformed reply is no refusal
                return None
            raise

    def _reconnect(self, error: SessionLostError) -> None:
        while time.monotonic() < self._give_up_at:
            if self._connections.trace:
                self._connections.trace(f"reconnecting: {error}")
            time.sleep(_RETRY_SECONDS)
            try:
                if not self._is_as_at_first(self._greet()):  # a mock may not know yet which kind to be
                    raise SessionLostError("another kind of device or server answers than when the run began")
                return self._open()
            except SessionLostError as again:
                error = again
        raise LinkError(f"{error}; gave up after trying again for {self._connections.reconnect:g} s")

    def _is_as_at_first(self, now: Equipment) -> bool:
        return (now.terms_for(self._job), now.is_mock) == (self._first.terms_for(self._job), self._first.is_mock)

    def _greet(self) -> Equipment:
        connections, usage = self._connections, self._usage
        device = self._device.open(self._seeded)
        server = self._server.open(token=connections.token.encode()) if self._server else None
        peers = Peers(device, server)
        self._kind = kind_offered_by(peers)(peers, self._patience, usage, connections.timeout)
        self._carry(self._kind.meet(self._job))
        if self._seeded and not (device.mock or self._kind.terms(self._job).no_secrets):
            raise InputError(SEEDED_REFUSAL)
        self._exposes = (self._seeded or device.mock) and (server or device).boot_id != PROCESS_ID
        terms_for = partial(_terms_of, self._kind, connections.flaws)
        bits = min(info.angle_bits for info in peers if info)
        memory = (server and server.memory) or None
        return Equipment(terms_for, bits, device.mock, self._exposes, server is not None, memory, slot_seconds(device))

    def _open(self) -> None:
        public, peers = self._public, self._kind.peers
        for name, info in peers._asdict().items():
            if info and info.angle_bits < public.angle_bits:
                raise InputError(
                    f"the job needs {public.angle_bits}-bit angles, and the {name} resolves {info.angle_bits} bits; "
                    "lower computation.angle_bits"
                )
        self._kind.kernel, self._kind.waiting = self._kernel, self._waiting
        self._batch = self._carry(self._kind.open(public, self._connections.batch))
        self._usage.mock_device |= peers.device.mock
        self._usage.secrets_exposed |= self._exposes
