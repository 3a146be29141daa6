"""A passive server's side of a block: it names its angles, and then answers once with the slots that survived."""

from __future__ import annotations

import operator

import numpy as np

from ...link._errors import LinkError, MalformedError
from ...link._settings import shown
from ...link._wire.messages import Angles, Block, Detect, Message, Odds, Survivors
from ...link._wire.planes import pack_planes, slot_number_type
from .._backends.fixed_angles import FixedAngles
from .._backends.passive import PassiveBackend, coincidences


class Blocks:
    """Answers the messages of passive rounds in their due order, from a back end."""

    def __init__(self, backend: PassiveBackend, capacity: int) -> None:
        self.close = backend.close
        self._backend, self._capacity = backend, capacity
        self._outputs = backend.setup.outputs
        self._selected = sorted(set(backend.setup.graph.order) - set(self._outputs))  # these must give 0
        self._slots = 0  # of the block in flight

    @property
    def odds(self) -> Odds:
        return Odds(float(self._backend.coincidence_share) * 0.5 ** len(self._selected), 1.0)

    def answer(self, request: Message) -> Message:
        # Block may come at any time: it drops the block in flight.
        if type(request) is Block:
            return self._listen(request.slots)
        if type(request) is not Detect or not self._slots:
            raise MalformedError(f"{type(request).__name__} came where {'Detect' if self._slots else 'Block'} was due")
        block, self._slots = self._slots, 0
        if isinstance(self._backend, FixedAngles):
            kept, planes = self._backend.survivors()
            return Survivors(kept.astype(slot_number_type(block)).tobytes(), planes.tobytes())
        slots, bits = coincidences(self._backend)
        outputs = bits.T[list(self._outputs)]
        if (dropped := bits.T[self._selected].any(0)).any():
            slots, outputs = slots.compress(~dropped), outputs.compress(~dropped, 1)
        numbers = slots.astype(slot_number_type(block))
        if not np.array_equal(numbers, slots):
            raise LinkError(f"its back end listed slot {slots[numbers != slots][0]} in a block of {block} slots")
        return Survivors(numbers.tobytes(), pack_planes(outputs).tobytes())

    def _listen(self, slots: int) -> Angles:
        if not 1 <= slots <= self._capacity:
            raise MalformedError(f"a block of {slots} slots, where the capacity is {self._capacity}")
        self._slots, chosen = 0, self._backend.choose_angles()
        try:
            angles = list(map(operator.index, chosen))
            named = np.array(angles, "<u4").reshape(self._backend.setup.graph.vertices)
        except (TypeError, ValueError, OverflowError):
            raise LinkError("its back end's choose_angles() must return a whole number of steps a vertex") from None
        tag = self._backend.listen(slots, angles)
        if not isinstance(tag, int | np.integer) or not 0 <= int(tag) < 1 << 32:
            raise LinkError(f"its back end's listen() must return a tag of 32 bits, such as 0, not {shown(tag)}")
        self._slots = slots
        return Angles(int(tag), named.tobytes())
