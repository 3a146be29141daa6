"""Passive rounds: a server with no memory names its angles before a block of slots, and answers once.

    BLOCK ─► PREPARE ─► DETECT

No qubit is sent twice, and no path leads back to DETECT: a block's secrets are wiped with its one answer.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....link._errors import InputError, LinkError, MalformedError
from ....link._public.job import PublicJob, to_open_passive
from ....link._wire.messages import Angles, Block, Detect, Odds, Offer, Role, Survivors
from ....link._wire.planes import full_plane, plane_bytes, slot_number_type
from ..._job.job import Job
from ..terms import Terms
from .kind import Exchange, Peers, Request, require_size
from .preparing import PreparedRounds, prepared_terms

_NO_QUOTA = "a passive server would use up a fixed count of tests; use `adaptive` or `tight`, not `paper` or `rvbqc`"


class PassiveRounds(PreparedRounds):
    """Rounds with an interferometer and a time tagger. A slot counts if all vertices but the outputs gave 0."""

    empty_batches_are_usual = True

    @classmethod
    def is_offered_by(cls, peers: Peers) -> bool:
        return peers.server is not None and peers.server.offer == Offer.PASSIVE

    def terms(self, job: Job) -> Terms:
        terms = prepared_terms("passive", job, is_real=not self.peers.device.mock)
        survival = 0.5 ** (job.pattern.vertices - len(job.pattern.outputs))
        shows = (*terms.shows, "which vertices are outputs")
        return replace(terms, survival=survival, memory=0, no_test_quota=_NO_QUOTA, shows=shows)

    def open(self, public: PublicJob, asked: int | None) -> Exchange[int]:
        if self.kernel.epoch.test_quota:  # a run that began with another server was not planned for this one
            raise InputError(f"the server cannot take this job: {_NO_QUOTA}")
        outputs = self.kernel.outputs
        self.patience.expect(Odds(survival=0.5 ** (public.graph.vertices - len(outputs))))
        return self._open_server(to_open_passive(replace(public, outputs=outputs)), asked)

    @property
    def rounds_wanted(self) -> int:
        return self.patience.rounds_to_begin(self.rounds_left)

    def _too_many_lost(self) -> LinkError:
        return self.patience.endless_slots()

    @property
    def _qubits_a_command(self) -> int:
        """Whole slots, as a slot's photons must arrive together; unless the device cannot hold even one."""
        vertices, most = self.kernel.graph.vertices, super()._qubits_a_command
        unit = 8 * vertices if most >= 64 * vertices else vertices  # eight slots fill whole bytes
        return most // unit * unit or most

    def _play(self, rounds: int) -> Exchange[int]:
        kernel, outputs = self.kernel, len(self.kernel.outputs)
        named: Angles = yield Request(Role.SERVER, Block(rounds), Angles, 4 * kernel.graph.vertices)
        yield from self._emit(named.tag, *kernel.block(self._checked_angles(named)))
        reply: Survivors = yield Request(Role.SERVER, Detect(), Survivors, 4 * rounds + outputs * plane_bytes(rounds))
        slots = _checked_slots(reply, rounds)
        require_size("its output bits", reply.bits, outputs * plane_bytes(slots.size))
        kernel.absorb_survivors(slots, reply.bits)
        if self._stuck:
            self._stuck.take_bits(kernel.outputs, reply.bits, full_plane(slots.size))
        return slots.size

    def _checked_angles(self, named: Angles) -> NDArray[np.uint32]:
        require_size("its angles", named.angles, 4 * self.kernel.graph.vertices)
        angles = np.frombuffer(named.angles, "<u4").copy()
        if (angle := max(angles.tolist())) >> self.kernel.angle_bits:
            raise MalformedError(f"the server named the angle {angle}, off the grid of {self.kernel.angle_bits} bits")
        return angles


def _checked_slots(reply: Survivors, block: int) -> NDArray[np.uint32]:
    """The slots that survived. They must rise: a server that could list one many times could force any value."""
    number = slot_number_type(block)
    require_size("its slot numbers", reply.slots, len(reply.slots) // number.itemsize * number.itemsize)
    listed = np.frombuffer(reply.slots, number)
    slots = listed.astype(np.uint32)
    if np.count_nonzero(wrong := listed[1:] <= listed[:-1]):
        before, after = slots[wrong.argmax() :][:2]
        fault = "twice" if before == after else f"after slot {before}"
        raise MalformedError(f"the server listed slot {after} {fault}; slot numbers must rise")
    if slots.size and slots[-1] >= block:
        raise MalformedError(f"the server listed slot {slots[-1]} in a block of {block} slots")
    return slots
