"""Interactive rounds: the server holds the client's qubits, and measures each vertex once it is told the angle.

              ┌──── the next stage ───┐
              ▼                       │
    BEGIN ─► PREPARE ─► LIST LOST ─► MEASURE
              ▲            │          ▲  │
              └────────────┘          └──┘

A server that holds the whole graph has one stage. A qubit is sent only in its own stage, before that stage's first
angle. So it is never sent again once its angle, or a neighbour's, is out.
"""

from __future__ import annotations

from itertools import count

import numpy as np

from ....link._errors import LinkError, MalformedError
from ....link._public.job import PublicJob, to_open
from ....link._public.stages import require_memory
from ....link._wire.lists import count_chosen
from ....link._wire.messages import Begin, Bits, Listening, ListLost, Lost, Measure, Onward, Role
from ....link._wire.planes import plane_bytes
from ..._job.job import Job
from ..._job.layouts import as_unfit_graph
from ..kernel import Stage
from ..patience import GRACE
from ..terms import Terms
from .kind import Exchange, Peers, Request, require_size
from .layers import staged_layers
from .preparing import PreparedRounds, prepared_terms


class InteractiveRounds(PreparedRounds):
    """Rounds with a server that has a quantum memory. It may ask for lost qubits again, and may void rounds."""

    @classmethod
    def is_offered_by(cls, peers: Peers) -> bool:
        return True

    def meet(self, job: Job) -> Exchange[None]:
        yield from super().meet(job)
        with as_unfit_graph():
            require_memory(job.pattern.graph, self._server.memory or None)

    def terms(self, job: Job) -> Terms:
        return prepared_terms("interactive", job, is_real=not self.peers.device.mock)

    def open(self, public: PublicJob, asked: int | None) -> Exchange[int]:
        rounds = yield from self._open_server(to_open(public), asked)
        with as_unfit_graph():
            self._stages = staged_layers(public.graph, self.kernel.corrections_by_sets, self._memory)
        return rounds

    @property
    def rounds_wanted(self) -> int:
        spare = self.patience.rounds_are_rare and not self.kernel.epoch.test_quota
        return self.patience.rounds_to_begin(self.rounds_left) if spare else self.rounds_left

    def _too_many_lost(self) -> LinkError:
        return self.patience.endless_rounds()

    def _play(self, rounds: int) -> Exchange[int]:
        yield from self._play_stages(rounds)
        return self.kernel.survivors

    def _play_stages(self, rounds: int) -> Exchange[None]:
        kernel, size, last = self.kernel, plane_bytes(rounds), self._stages[-1][0]
        listening: Listening = yield Request(Role.SERVER, Begin(rounds), Listening)
        tag, bits = listening.tag, list[bytes]()
        for stage, layers in self._stages:
            yield from self._deliver(tag, stage, rounds)
            kernel.settle()
            for layer in layers:
                due = Onward if layer is layers[-1] and stage is not last else Bits
                measure = Measure(layer[0], kernel.angles(layer))
                reply = yield Request(Role.SERVER, measure, due, (len(layer) + 1) * size, len(layer))
                require_size("its bits", reply.bits, len(layer) * size)
                if reply.voided:
                    require_size("its voided rounds", reply.voided, size)
                kernel.absorb(layer, reply.bits, reply.voided)
                if self._stuck:
                    bits.append(reply.bits)
            if stage is not last:
                tag = reply.tag
                if not kernel.survivors:
                    return  # the further qubits would be wasted
        if self._stuck:
            self._stuck.take_bits(kernel.graph.order, b"".join(bits), kernel.planes("LIVE")[0, :size])

    def _deliver(self, tag: int, stage: Stage, rounds: int) -> Exchange[None]:
        """Sends a stage's qubits, and fresh ones for those that were lost, until the server holds them all."""
        all_bytes, tries = len(stage) * plane_bytes(rounds), self.patience.qubit_tries
        sent = listed = yield from self._send(tag, stage, None)
        named_among_all = False
        for passes in count(2):
            reply: Lost = yield Request(Role.SERVER, ListLost(), Lost, all_bytes)
            if not reply.wanted:
                return
            if reply.of_last and named_among_all:
                raise MalformedError("the server named lost qubits among the last sent, after naming some among all")
            named_among_all = not reply.of_last
            require_size(
                "the qubits that it wants again", reply.wanted, plane_bytes(listed) if reply.of_last else all_bytes
            )
            asked = count_chosen(np.frombuffer(reply.wanted, np.uint8))
            if sent + asked > tries * (len(stage) * rounds + GRACE) or passes > 2 * GRACE * tries:
                raise self.patience.endless_qubits(passes)
            self.usage.redone_qubits += asked
            if reply.of_last:
                listed = yield from self._send_again(reply.tag, reply.wanted, asked, listed)
            else:
                listed = yield from self._send(reply.tag, stage, reply.wanted)
            if not listed:
                raise MalformedError("the server asked again for qubits, and named none of this batch")
            sent += listed

    def _send(self, tag: int, stage: Stage, wanted: bytes | None) -> Exchange[int]:
        """Prepares the wanted qubits of a stage, or all of them, and returns how many those are."""
        listed, states = self.kernel.states(wanted, stage)
        yield from self._emit(tag, listed, states)
        return listed

    def _send_again(self, tag: int, wanted: bytes, listed: int, last_sent: int) -> Exchange[int]:
        """The same, for so many of the qubits that were sent last."""
        if wanted[-1] >> (last_sent - 1) % 8 + 1:
            raise MalformedError(f"the server asked again for a qubit past the {last_sent:,} that were sent")
        yield from self._emit(tag, listed, self.kernel.states_again(np.frombuffer(wanted, np.uint8), listed))
        return listed
