"""Checks what the hardware was asked in each round, and decodes its answers.

The formulas are those of "Rounds" in protocol.md, and of "A round" in measured-proof.md and steered-proof.md. Every
array ends in an axis of rounds. With many shots a round, those that differ between shots have an axis of shots before
that one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .computation import Computation
from .pieces import Bits, DisagreementError, Numbers, Reals, Table, number, parity


class Score(NamedTuple):
    """What the computations that drew one way say of one value. The arrays are by shot and by those rounds."""

    way: int
    value: int
    rounds: Numbers
    result: Reals  # y, or 0 in a shot that did not come or is not kept
    sign: Numbers  # of the cancellation, ±1
    uncancelled: Bits  # kept, with no cancelling flip and the sign +1


class Decoded(NamedTuple):
    """Some rounds. `came`, `doubled` and `failed` are by shot and round."""

    test: Bits
    trap: Bits
    came: Bits
    doubled: Bits
    failed: Bits
    scores: list[Score]


class Rounds:
    """Some rounds of the record. `signed` lists the signed vertices, or is None if only the branch of 0s is kept."""

    def __init__(self, arrays: dict[str, Bits], about: Table, job: Computation, signed: list[int] | None) -> None:
        self._arrays, self._about, self._job, self._signed = arrays, about, job, signed
        self._test, self._trap, self._half_turn = arrays["test"], arrays["trap"], job.turn // 2
        self._faults: list[tuple[int, str]] = []
        self._came, self._doubled = np.ones_like(arrays["result"]), np.zeros_like(arrays["result"])
        self._s = np.zeros_like(arrays["decoded"])  # each vertex's decoded bit
        self._poles = np.zeros_like(arrays["decoded"])  # its bit as a dummy, or its result in Z
        self._kept = np.ones_like(arrays["result"])
        self.ways = number(arrays["term"])
        if job.draws_one_term:  # the stored sign then includes that of the term's coefficient
            self.negative = arrays["sign"] ^ np.array([way.reads[0][0][0] < 0 for way in job.ways])[self.ways]
        else:
            self.negative = arrays["sign"]

    def _require(self, is_right: Bits, fault: str) -> None:
        """Notes the first round, if any, in which this is false."""
        wrong = ~is_right.reshape(-1, len(self._test)).all(0)
        if wrong.any():
            self._faults.append((int(wrong.argmax()), fault))

    def decode(self, first_round: int) -> Decoded:
        """Goes through the vertices in the order of the flow, and raises for the first round that disagrees."""
        arrays, test = self._arrays, self._test
        self._require(test | ~self._trap, "a computation has a trap")
        self._require(~test | ~arrays["flips"], "a test has cancelling flips")
        if "clicks" in arrays:
            self._check_clicks()
        for vertex in self._about["order"]:
            self._decode_vertex(vertex)
        counted = self._came & (test | self._kept)
        for vertex, is_same in enumerate(self._s == arrays["decoded"]):
            self._require(is_same | ~counted, f"vertex {vertex}'s answer does not give the bit that the run decoded")
        failed, scores = self._failed() & test & self._came, self._scores()
        self._check_results(failed, scores)
        if self._faults:
            place, fault = min(self._faults, key=lambda each: each[0])
            raise DisagreementError(f"in round {first_round + place:,}, {fault}")
        came, doubled, failed = np.atleast_2d(self._came, self._doubled, failed)
        return Decoded(test, self._trap, came, doubled, failed, scores)

    def _check_clicks(self) -> None:
        """A shot needs a click on every vertex. Of a double click, either detector may count."""
        (first, second), detector = self._arrays["clicks"], self._arrays["detector"]
        self._came = (first | second).all(0)
        self._doubled = (first & second).any(0) & self._came
        self._require(np.atleast_2d(self._came).sum(0) > 0, "some vertex has no click, and yet the round was counted")
        for vertex, has_clicked in enumerate(np.where(detector, second, first)):
            self._require(has_clicked | ~self._came, f"the detector that the run counted on vertex {vertex} is silent")
        self._require(self._doubled == self._arrays["doubled"], "the clicks and the run differ on a double click")

    def _decode_vertex(self, v: int) -> None:
        arrays, job, test, half = self._arrays, self._job, self._test, self._half_turn
        a, r, z = arrays["x_pad"][v], arrays["z_pad"][v], arrays["flips"][v]
        s_x, s_z = parity(self._s, self._about["x_from"][v]), parity(self._s, self._about["z_from"][v])
        fine, in_z = job.basis(v, self.ways)
        phi, in_z = fine // job.fine_steps, in_z & ~test
        if job.fine_steps > 1:
            self._require(
                test | ~arrays["raised"][v] | (fine % job.fine_steps > 0), f"vertex {v} is rounded off its grid"
            )
            phi = phi + arrays["raised"][v]
        is_pole, pads = in_z | test & ~self._trap[v], parity(arrays["x_pad"], job.neighbours[v])
        in_a_test = half // 2 * parity(self._trap, job.neighbours[v])
        if "angle" in arrays:  # the server measures, at an angle that is corrected for the bits so far
            wanted = np.where(test, in_a_test, np.where(a ^ s_x, -phi, phi) + half * (pads ^ s_z)) + half * r
            self._check_state_and_angle(v, is_pole, wanted)
            self._poles[v], self._s[v] = r, arrays["bit"][v] ^ r ^ z
        else:  # the client measures, and corrects the bit afterwards
            wanted = np.where(test, in_a_test, np.where(a, -phi, phi) + half * pads) + half * r
            is_right = number(arrays["basis"][:, v]) == np.where(is_pole, job.turn + half * r, wanted % job.turn)
            self._require(is_right, f"vertex {v} was measured in a basis that its secrets do not give")
            self._poles[v] = m = arrays["detector"][v] ^ r
            in_y = phi % half == half // 2
            self._s[v] = m ^ z ^ (s_z ^ s_x & in_y) & ~test
            if self._signed is None:
                self._kept &= ~self._s[v] | (v in job.outputs)
            elif v in self._signed:
                self._kept &= ~s_x
        self._s[v] = np.where(in_z, self._poles[v] ^ a ^ s_x, self._s[v])

    def _check_state_and_angle(self, v: int, is_pole: Bits, wanted: Numbers) -> None:
        """A state is its θ, or for the dummy |d⟩ a whole turn and d half turns. The server is told θ + `wanted`."""
        arrays, turn, half = self._arrays, self._job.turn, self._half_turn
        if "state" in arrays:
            state = number(arrays["state"][:, v])
        else:  # steering leaves the mirror image of the basis, or the opposite of that if detector 1 counted
            basis = number(arrays["basis"][:, v])
            state = np.where(basis < turn, -basis % turn, basis) ^ half * arrays["detector"][v]
        is_right = np.where(is_pole, state == turn + half * arrays["z_pad"][v], state < turn)
        self._require(is_right, f"vertex {v} was given a state that its secrets do not give")
        is_right = is_pole | (number(arrays["angle"][:, v]) == (state + wanted) % turn)
        self._require(is_right, f"vertex {v} has an angle that its secrets and the earlier bits do not give")

    def _failed(self) -> Bits:
        """Whether each trap's parity is wrong, with the sign that the first correction to the paper gives it."""
        trap = self._trap
        failed, odd_inside = np.zeros_like(self._came), np.zeros(len(self._test), np.int64)
        for v, neighbours in enumerate(self._job.neighbours):
            is_odd = parity(trap, neighbours)
            failed ^= np.where(trap[v], self._s[v], is_odd & self._poles[v])
            odd_inside += trap[v] & is_odd
        for u, v in self._job.edges:
            failed ^= trap[u] & trap[v]
        return np.asarray(failed ^ (odd_inside // 2 % 2 == 1))

    def _scores(self) -> list[Score]:
        computations = np.flatnonzero(~self._test)
        computations = computations[np.argsort(self.ways[computations], kind="stable")]
        drawn, starts = np.unique(self.ways[computations], return_index=True)
        counts, is_flipped, scores = self._came & self._kept, self._arrays["flips"].sum(0) > 0, []
        for way, own in zip(drawn.tolist(), np.split(computations, starts)[1:], strict=True):
            bits, negative, kept = self._s[..., own], self.negative[..., own], counts[..., own]
            uncancelled = kept & ~negative & ~is_flipped[..., own]
            for value, terms in self._job.ways[way].reads.items():
                y = kept * sum(share * (1 - 2 * parity(bits, readout)) for share, readout in terms)
                scores.append(Score(way, value, own, *map(np.atleast_2d, (y, 1 - 2 * negative, uncancelled))))
        return scores

    def _check_results(self, failed: Bits, scores: list[Score]) -> None:
        """The run has stored whether each trap failed and, if a round draws one term, whether sign·y was −1."""
        result = self._arrays["result"]
        self._require(~self._test | (result == failed), "the run and the record differ on whether the trap failed")
        if self._job.draws_one_term:
            is_negative = np.zeros_like(result)
            for score in scores:
                is_negative[score.rounds] = (score.sign * score.result)[0] < 0
            self._require(self._test | (result == is_negative), "the computation's result is not the one counted")
