"""The controller's state machine. It does no I/O: it offers one request at a time and takes its reply.

    IDLE ─► BEGIN ─► PREPARE ─► COLLECT ─► MEASURE ─► IDLE
                      ▲  │ ▲      │         ▲  │
                      └──┘ └──────┘         └──┘

No path leads from MEASURE back to PREPARE: once an angle is out, no qubit of that batch is sent again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...link._errors import MalformedError
from ...link._wire.lists import count_chosen
from ...link._wire.messages import (
    Begin,
    Bits,
    Collect,
    Emitted,
    Listening,
    ListLost,
    Lost,
    Measure,
    Message,
    Missing,
    Prepare,
    Role,
)
from ...link._wire.planes import Planes, plane_bytes, slice_planes
from .kernel import Kernel
from .layers import layers_of, one_by_one
from .patience import GRACE, Patience


class Request(NamedTuple):
    peer: Role
    message: Message
    reply: type[Message]
    reply_bytes: int = 0
    tasks: int = 1  # each gets the link's whole timeout


class Controller:
    passive = False

    def __init__(
        self, kernel: Kernel, patience: Patience, concise: bool, observe: Callable[[Kernel], None] | None = None
    ) -> None:
        """`concise` is whether the server made that Offer. `observe` sees each counted batch."""
        self.redone_qubits = 0
        self._kernel = kernel
        self._order = kernel.graph.order
        self._concise = concise
        self._layers = (layers_of if concise else one_by_one)(kernel.graph)
        self._patience = patience
        self.observe = observe
        self._request: Request | None = None

    @property
    def rounds_left(self) -> int:
        return self._kernel.epoch.rounds - self._kernel.counted

    @property
    def rounds_wanted(self) -> int:
        """Where most are lost, more are begun than are left, and the first to survive count."""
        spare = self.passive or (self._patience.rounds_are_rare and not self._kernel.epoch.test_quota)
        return self._patience.rounds_to_begin(self.rounds_left) if spare else self.rounds_left

    def start_batch(self, most_rounds: int, qubits_a_command: int) -> Request:
        """Any batch in flight is void, and its secrets are never used again."""
        self._rounds = min(most_rounds, self.rounds_wanted)
        self._chunk = qubits_a_command
        self._qubits_sent = self._passes = self._measured = 0
        self._named_in_full = False
        self._kernel.begin(self._rounds)
        self._request = Request(Role.SERVER, Begin(self._rounds), Listening)
        return self._request

    def receive(self, reply: Message) -> Request | None:
        """The next request, or None once the batch is counted."""
        request, self._request = self._request, None
        if request is None or type(reply) is not request.reply:
            raise MalformedError(f"a peer sent {type(reply).__name__} out of turn")
        self._request = self._answer(reply)
        return self._request

    def _answer(self, reply: Message) -> Request | None:
        return _ON_REPLY[type(reply)](self, reply)

    def _on_listening(self, reply: Listening) -> Request:
        return self._send_states(reply.tag, *self._kernel.states())

    def _on_emitted(self, _: Emitted) -> Request:
        return self._prepare() if self._next_state < self._state_count else self._after_states()

    def _after_states(self) -> Request:
        most_bytes = len(self._order) * plane_bytes(self._rounds)
        if self._concise:
            return Request(Role.SERVER, ListLost(), Lost, most_bytes)
        return Request(Role.SERVER, Collect(), Missing, most_bytes)

    def _on_lost(self, reply: Lost) -> Request:
        if not reply.wanted or not reply.of_last:
            return self._on_missing(reply)
        if self._named_in_full:
            raise MalformedError("the server named lost qubits among the last sent, after naming some among all")
        require_size("the qubits that it wants again", reply.wanted, plane_bytes(self._state_count))
        lost = np.frombuffer(reply.wanted, np.uint8)
        if reply.wanted[-1] >> (self._state_count - 1) % 8 + 1:
            raise MalformedError(f"the server asked again for a qubit past the {self._state_count:,} that were sent")
        count = count_chosen(lost)
        request = self._send_states(reply.tag, count, self._kernel.states_again(lost, count))
        self.redone_qubits += count
        return request

    def _on_missing(self, reply: Missing | Lost) -> Request:
        if not reply.wanted:
            self._kernel.settle()
            return self._measure()
        self._named_in_full = True
        require_size("the qubits that it wants again", reply.wanted, len(self._order) * plane_bytes(self._rounds))
        request = self._send_states(reply.tag, *self._kernel.states(reply.wanted))
        self.redone_qubits += self._state_count
        return request

    def _on_bits(self, reply: Bits) -> Request | None:
        layer = self._layers[self._measured]
        require_size("its bits", reply.bits, len(layer) * plane_bytes(self._rounds))
        if reply.voided:
            require_size("its voided rounds", reply.voided, plane_bytes(self._rounds))
        self._kernel.absorb(layer, reply.bits, reply.voided)
        self._measured += 1
        if self._measured < len(self._layers):
            return self._measure()
        self._finish_batch(self._kernel.survivors)
        return None

    def _send_states(self, tag: int, count: int, states: Planes) -> Request:
        if tag >> 32:
            raise MalformedError("the server sent a tag of more than 32 bits")
        self._tag, self._next_state = tag, 0
        self._state_count, self._states = count, states
        if not self._state_count:
            raise MalformedError("the server asked again for qubits, and named none of this batch")
        self._qubits_sent += self._state_count
        self._passes += 1
        tries = self._patience.qubit_tries
        if self._qubits_sent > tries * (len(self._order) * self._rounds + GRACE) or self._passes > 2 * GRACE * tries:
            raise self._patience.endless_qubits(self._passes)
        return self._prepare()

    def _prepare(self) -> Request:
        first = self._next_state
        count = min(self._chunk, self._state_count - first)
        self._next_state += count
        planes = self._states if count == self._state_count else slice_planes(self._states, first, count)
        states = np.ascontiguousarray(planes).reshape(-1).data
        return Request(Role.DEVICE, Prepare(self._tag, first, count, self._kernel.angle_bits, states), Emitted)

    def _measure(self) -> Request:
        layer = self._layers[self._measured]
        most_bytes = (len(layer) + 1) * plane_bytes(self._rounds)
        return Request(Role.SERVER, Measure(layer[0], self._kernel.angles(layer)), Bits, most_bytes, len(layer))

    def _finish_batch(self, survived: int) -> None:
        if survived > self.rounds_left:
            self._kernel.keep_first(self.rounds_left)
        self._kernel.count()
        self.conclude(self._rounds, survived)

    def conclude(self, rounds: int, survived: int) -> None:
        """Once the kernel has counted a batch."""
        if self.observe:
            self.observe(self._kernel)
        self._kernel.wipe()
        if not self._patience.take(rounds, survived) and self.rounds_left:
            raise self._patience.endless_slots() if self.passive else self._patience.endless_rounds()


_ON_REPLY: dict[type[Message], Callable[[Controller, Any], Request | None]] = {
    Listening: Controller._on_listening,
    Emitted: Controller._on_emitted,
    Missing: Controller._on_missing,
    Lost: Controller._on_lost,
    Bits: Controller._on_bits,
}


def require_size(what: str, data: bytes, size: int) -> None:
    if len(data) != size:
        raise MalformedError(f"the server sent {len(data)} bytes for {what}, where {size} are due")
