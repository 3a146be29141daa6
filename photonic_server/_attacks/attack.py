"""The class that every attack subclasses, ours and a user's. See docs/guides/attacks.md."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...link._public.graph import Graph
from ...link._public.noise import NoiseModel
from .moves import Bools, Moves, Steps, Vertices


class Attack:
    """A way for the simulated server to cheat. Name your subclass as `[simulator.attack] kind = "FILE.py:NAME"`.

    The server works on a batch of rounds at a time. Override the methods that it calls on the way, from `start` to
    `choose_slots`, and in them call the operations, such as `flip`. Arrays have a row for each round of the batch. An
    operation's `where` is such an array of booleans, or one boolean for all rounds.

    A class attribute, such as `rate = 0.1`, is a setting, and `[simulator.attack]` may give it another value. The name
    of any other method of yours must start with an underscore, so that a misspelt one cannot go unnoticed. A method or
    an operation that cannot act on the job's client or back end is refused.
    """

    _moves: Moves

    @property
    def graph(self) -> Graph:
        """The job's graph, with the order in which its vertices are measured."""
        return self._moves.job.graph

    @property
    def outputs(self) -> tuple[int, ...]:
        """The output vertices. Only a passive server is told them, and for any other this is empty."""
        return self._moves.job.outputs

    @property
    def random(self) -> np.random.Generator:
        """The server's random numbers, which a run's seed repeats."""
        return self._moves.random

    @property
    def rounds(self) -> int:
        """How many rounds this batch has. A passive server counts slots."""
        return self._moves.rounds

    @property
    def rounds_before(self) -> int:
        """How many rounds the earlier batches had, void ones included."""
        return self._moves.rounds_before

    @property
    def rounds_told(self) -> int:
        """The length of the run, as the client tells it: a power of two near the rounds that it expects."""
        return self._moves.job.rounds

    @property
    def steps(self) -> int:
        """How many steps make a full turn. Angles are whole numbers of steps."""
        return 1 << self._moves.job.angle_bits

    @property
    def noise(self) -> NoiseModel:
        """The flips that the server suffers. They strike each bit after the attack has seen it."""
        return self._moves.noise

    def start(self) -> None:
        """Is called once, when a client has opened its job."""

    def begin(self) -> None:
        """Is called at the start of each batch."""

    def before_qubits(self, wanted: Bools) -> None:
        """Is called each time that the server gets ready for some of the batch's qubits.

        Args:
            wanted: Which qubits those are, with a column for each vertex.
        """

    def after_qubits(self, missing: Bools) -> None:
        """Is called when those qubits have been sent.

        Args:
            missing: Which of them were lost, with a column for each vertex. The server asks for these again.
        """

    def before_measuring(self, vertex: int, angles: Steps) -> None:
        """Is called when the server has been told a vertex's angles.

        Args:
            vertex: The next one in the graph's order.
            angles: Each round's angle, in steps.
        """

    def after_measuring(self, vertex: int, bits: Bools) -> None:
        """Is called when a vertex has been measured, before its bits are reported.

        Args:
            vertex: The one that was measured.
            bits: What each round gave, before any flip.
        """

    def choose_angles(self) -> tuple[Sequence[int], Sequence[int]]:
        """Is called by a passive server before each block of slots. This one gives its honest choice twice.

        Returns:
            The angles to name to the client, and those to measure at. Each list has one for each vertex, in steps.
        """
        angles = self._moves.honest_angles()
        return angles, angles

    def choose_slots(self, slots: NDArray[np.integer], bits: Bools) -> tuple[ArrayLike, ArrayLike]:
        """Is called by a passive server after each block, before it keeps the slots in which only outputs gave 1.

        Args:
            slots: The numbers of the slots in which every vertex was measured.
            bits: A row for each of them, with a column for each vertex.

        Returns:
            The slots and the bits to use in their place.
        """
        return slots, bits

    def flip(self, vertices: Vertices, where: ArrayLike = True) -> None:
        """Invert bits that have not yet been reported. To a client that measures, this is Z on the photon.

        Args:
            vertices: One vertex, or a list of some.
            where: The rounds in which to do so. It may also have a column for each of the `vertices`.
        """
        self._moves.flip(vertices, where)

    def void(self, where: ArrayLike = True) -> None:
        """Claim that the rounds that `where` marks have failed, so that the client does not count them."""
        self._moves.void(where)

    def shift_angle(self, vertex: int, steps: ArrayLike) -> None:
        """Measure a `vertex` so many `steps` past the angle that was asked for: one whole number, or one a round."""
        self._moves.shift_angle(vertex, steps)

    def measure_early(self, vertex: int, where: ArrayLike = True) -> None:
        """In the rounds that `where` marks, measure a `vertex` at angle 0 before it is entangled, and then go on."""
        self._moves.measure_early(vertex, where)

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        """Turn a qubit before it is entangled, in every round of the run. Call it in `start`.

        Args:
            vertex: Whose qubit to turn.
            axis: "x", "y" or "z".
            radians: How far to turn it on the Bloch sphere.
        """
        self._moves.rotate(vertex, axis, radians)

    def set_noise(self, **table: Any) -> None:
        """Replace the server's `noise` by a `table` with the keys of `[noise]`. Call it in `start`."""
        self._moves.set_noise(table)

    def ask_again(self, vertex: int, where: ArrayLike = True) -> None:
        """In the rounds that `where` marks, claim that the qubit of a `vertex` was lost. Call it in `after_qubits`."""
        self._moves.ask_again(vertex, where)

    def count_photons(self) -> Bools:
        """Find the weak pulses that hold a spare photon, without disturbing their qubits.

        Returns:
            Whether the pulse now held has several photons, with a column for each vertex.
        """
        return self._moves.count_photons()

    def measure_spare(self, vertex: int, angles: ArrayLike, where: ArrayLike = True) -> Bools:
        """Measure a pulse's spare photon, and leave its qubit alone. A pulse has one such measurement.

        Args:
            vertex: Whose pulse it is.
            angles: In steps: one whole number, or one a round.
            where: The rounds in which to do so.

        Returns:
            Each round's bit. It is 0 wherever `count_photons` has found no spare.
        """
        return self._moves.measure_spare(vertex, angles, where)

    def report_multi_photon_share(self, share: float) -> None:
        """Tell the client that this `share` of its non-empty pulses hold several photons. Call it in `start`."""
        self._moves.report_multi_photon_share(share)

    def send_light(self, vertex: int, photons: Sequence[tuple[int, float, float]], where: ArrayLike = True) -> None:
        """Send a client that steers one pulse in place of a qubit's own photon. Call it in `before_qubits`.

        The qubit stays in |0⟩. It is missing if the client's detectors did not click.

        Args:
            vertex: Whose photon to replace.
            photons: Each (number, polar, phase) is so many photons in cos(polar/2)|0⟩ + e^{i·phase}·sin(polar/2)|1⟩.
            where: The rounds in which to do so.
        """
        self._moves.send_light(vertex, photons, where)

    def send_bright_pulses(self, share: float, photons: Sequence[int], radians: Sequence[float]) -> None:
        """Send a client that measures many photons in place of some graph states. Call it in `start`.

        Args:
            share: The share of the shots in which to do so.
            photons: For each vertex, how many photons its detectors see.
            radians: For each vertex, the θ of their state, |0⟩ + e^{iθ}|1⟩.
        """
        self._moves.send_bright_pulses(share, photons, radians)


def overrides(kind: type[Attack], *hooks: str) -> list[str]:
    """Those of the hooks that this kind of attack has its own code for."""
    return [hook for hook in hooks if getattr(kind, hook) is not getattr(Attack, hook)]
