"""Interactive rounds: the server holds the client's qubits, and measures each vertex once it is told the angle.

    BEGIN ─► PREPARE ─► LIST LOST ─► MEASURE
              ▲            │          ▲  │
              └────────────┘          └──┘

No path leads from MEASURE back to PREPARE: once an angle is out, no qubit of that batch is sent again.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count

import numpy as np

from ....link._errors import LinkError, MalformedError
from ....link._public.job import PublicJob, to_open
from ....link._wire.lists import count_chosen
from ....link._wire.messages import Begin, Bits, Listening, ListLost, Lost, Measure, Role
from ....link._wire.planes import Planes, plane_bytes
from ..patience import GRACE
from ..stuck import all_of
from .kind import Exchange, Peers, Request, require_size
from .layers import Layers, layers_of
from .preparing import PreparedRounds


class InteractiveRounds(PreparedRounds):
    """Rounds with a server that has a quantum memory. It may ask for lost qubits again, and may void rounds."""

    @classmethod
    def is_offered_by(cls, peers: Peers) -> bool:
        return True

    def open(self, public: PublicJob, asked: int | None) -> Exchange[int]:
        return self._open_server(to_open(public), asked)

    @property
    def rounds_wanted(self) -> int:
        spare = self.patience.rounds_are_rare and not self.kernel.epoch.test_quota
        return self.patience.rounds_to_begin(self.rounds_left) if spare else self.rounds_left

    def _too_many_lost(self) -> LinkError:
        return self.patience.endless_rounds()

    @cached_property
    def _layers(self) -> Layers:
        return layers_of(self.kernel.graph, self.kernel.corrections_by_sets)

    def _play(self, rounds: int) -> Exchange[int]:
        yield from self._deliver(rounds)
        self.kernel.settle()
        size, replies = plane_bytes(rounds), list[Bits]()
        for layer in self._layers:
            measure = Measure(layer[0], self.kernel.angles(layer))
            reply: Bits = yield Request(Role.SERVER, measure, Bits, (len(layer) + 1) * size, tasks=len(layer))
            require_size("its bits", reply.bits, len(layer) * size)
            if reply.voided:
                require_size("its voided rounds", reply.voided, size)
            self.kernel.absorb(layer, reply.bits, reply.voided)
            if self._stuck:
                replies.append(reply)
        if self._stuck:
            kept = all_of(rounds)
            for voided in filter(None, (reply.voided for reply in replies)):
                kept &= ~np.frombuffer(voided, np.uint8)
            vertices = [vertex for layer in self._layers for vertex in layer]
            self._stuck.take_bits(vertices, b"".join(reply.bits for reply in replies), kept)
        return self.kernel.survivors

    def _deliver(self, rounds: int) -> Exchange[None]:
        """Sends every qubit, and fresh ones for those that were lost, until the server holds them all."""
        vertices, tries = self.kernel.graph.vertices, self.patience.qubit_tries
        all_bytes = vertices * plane_bytes(rounds)
        reply = yield Request(Role.SERVER, Begin(rounds), Listening)
        listed, states = self.kernel.states()
        sent, named_among_all = 0, False
        for passes in count(1):
            sent += listed
            if sent > tries * (vertices * rounds + GRACE) or passes > 2 * GRACE * tries:
                raise self.patience.endless_qubits(passes)
            yield from self._emit(reply.tag, listed, states)
            reply = yield Request(Role.SERVER, ListLost(), Lost, all_bytes)
            if not reply.wanted:
                return
            if not reply.of_last:
                require_size("the qubits that it wants again", reply.wanted, all_bytes)
                named_among_all = True
                listed, states = self.kernel.states(reply.wanted)
            elif named_among_all:
                raise MalformedError("the server named lost qubits among the last sent, after naming some among all")
            else:
                listed, states = self._states_again(reply.wanted, listed)
            if not listed:
                raise MalformedError("the server asked again for qubits, and named none of this batch")
            self.usage.redone_qubits += listed

    def _states_again(self, wanted: bytes, last_sent: int) -> tuple[int, Planes]:
        """Fresh states for those of the qubits sent last that the server wants again."""
        require_size("the qubits that it wants again", wanted, plane_bytes(last_sent))
        if wanted[-1] >> (last_sent - 1) % 8 + 1:
            raise MalformedError(f"the server asked again for a qubit past the {last_sent:,} that were sent")
        lost = np.frombuffer(wanted, np.uint8)
        listed = count_chosen(lost)
        return listed, self.kernel.states_again(lost, listed)
