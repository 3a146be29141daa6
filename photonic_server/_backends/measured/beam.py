"""A source of graph states with its noise and attacks. They say what befalls the photons, and never see a basis."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....link._device.device import bloch_angles
from ....link._errors import MalformedError
from ....link._limits import MAX_ANGLE_BITS, MAX_CALL_SHOTS, MIN_ANGLE_BITS
from ....link._wire.messages import Analysing, Clicks, shots_of
from ....link._wire.planes import Planes, full_plane, full_planes, pack_planes, plane_bytes, unpack_planes
from ..._source.fibre import Fibre
from ..._source.mock_analyser import batch_rounds
from ..backend import Backend, Setup
from ..fixed_angles import Recorded
from ..random_planes import Noise, PlaneRandom
from .light import GraphLight


class BrightPulses(NamedTuple):
    """Light sent in place of the graph state: to each vertex, some photons that are all in one state."""

    rate: float  # the share of shots in which it is sent
    photons: tuple[int, ...]  # for each vertex, those that its detectors see
    radians: tuple[float, ...]  # for each vertex, the θ of their state |+_θ⟩


class Blank(Recorded):
    """Stands under an attack in a machine's place. Its bits are 0, so the attack's are the flips."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(replace(setup, _fibre=Fibre()))
        self.capacity = batch_rounds(setup.graph)
        self.turns: list[tuple[int, str, float]] = []
        self._random = PlaneRandom(setup.random)

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self.planes = np.zeros((self.setup.graph.vertices, plane_bytes(rounds)), np.uint8)

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, None]:
        return self.planes, None  # it is asked for every vertex at once, in rising order

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        self.turns.append((vertex, axis, radians))

    def measure_early(self, vertex: int, rounds: Planes) -> None:
        # Measuring X and sending what is left applies X half of the time. On a graph state that flips the neighbours.
        self.planes[list(self.setup.graph.neighbours[vertex])] ^= rounds & self._random.coins(0.5, rounds.size)


class Beam:
    """What a server sends down the fibre between Start and Stop.

    Args:
        light: The physics of its source and of the analyser.
        blank: The machine under the server's attack.
        cheat: That machine with the attack on top. Its flips strike whole rounds, as a cheat's best would.
        noise: Draws the server's honest flips, if it has any.
        bright: What the attack sends in place of some graph states, if anything.
    """

    def __init__(
        self, light: GraphLight, blank: Blank, cheat: Backend, noise: Noise | None, bright: BrightPulses | None
    ) -> None:
        self._light, self._blank, self._cheat, self._noise, self._bright = light, blank, cheat, noise, bright
        for turn in self._blank.turns:
            light.rotate(*turn)
        self._turn = threading.Lock()  # a mock that was given up for lost may still be asking

    def analyse(self, request: Analysing) -> Clicks:
        """What an analyser in this beam finds."""
        rounds, shots, vertices = request.rounds, shots_of(request), self._light.setup.graph.vertices
        shape = request.angle_bits + 1, vertices, plane_bytes(rounds)
        tries = rounds if shots == 1 else 8 * shape[2] * shots  # each shot's plane takes whole bytes
        fits = 0 < tries <= MAX_CALL_SHOTS and MIN_ANGLE_BITS <= request.angle_bits <= MAX_ANGLE_BITS
        if not fits or len(request.states) != shape[0] * shape[1] * shape[2]:
            raise MalformedError(f"an Analyse message that does not fit a graph of {vertices} vertices")
        asked = np.frombuffer(request.states, np.uint8).reshape(shape)
        with self._turn:
            bases = np.tile(asked, shots)
            # A flip is Z on the photon: half a turn of the equator.
            if self._cheat is not self._blank:
                bases[-2] ^= np.tile(self._cheats_flips(rounds), shots) & ~bases[-1]
            if self._noise:
                bases[-2] ^= self._noise(rounds, shots) & ~bases[-1]
            slots, clicks = self._light.clicks(bases, tries)
            if self._bright:
                clicks = self._outshine(self._bright, np.tile(asked, shots), unpack_planes(clicks, tries))
        if shots > 1:
            slots, clicks = slots * rounds * shots // tries, clicks & np.tile(full_plane(rounds), shots)
        return Clicks(slots, clicks.tobytes())

    def _cheats_flips(self, rounds: int) -> Planes:
        machine, vertices = self._cheat, self._light.setup.graph.vertices
        machine.begin(rounds)
        machine.listen(full_planes(vertices, rounds))
        return machine.measure_several(range(vertices), np.zeros((vertices, 0, plane_bytes(rounds)), np.uint8))[0]

    def _outshine(self, bright: BrightPulses, bases: Planes, clicks: NDArray[np.bool_]) -> Planes:
        """The clicks, with those of the bright pulses in their share of the shots."""
        random, rounds = self._light.setup.random, clicks.shape[-1]
        struck = np.flatnonzero(random.random(rounds) < bright.rate)
        polar, phase = bloch_angles(pack_planes(unpack_planes(bases, rounds).take(struck, 2)), struck.size)
        photons, radians = (np.array(each)[:, np.newaxis] for each in (bright.photons, bright.radians))
        at_zero = random.binomial(photons, (1 + np.sin(polar) * np.cos(phase - radians)) / 2)
        clicks[..., struck] = at_zero > 0, at_zero < photons
        return pack_planes(clicks)
