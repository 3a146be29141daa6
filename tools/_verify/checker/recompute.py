"""Goes through a record, and works out what the run should have said."""

from __future__ import annotations

import math
from collections import Counter
from itertools import groupby
from pathlib import Path

import numpy as np

from .computation import Computation
from .draws import Draws
from .epochs import ManyShots, SingleShots
from .pieces import DisagreementError, Reals, Table, about_of, pieces_of, reading, require_unchanged, rounds_in
from .radius import FlipRates, Totals
from .rounds import Decoded, Rounds

_IMPOSSIBLE = 7  # standard errors below 0, at which a rate of flips ends the run with no interval
_COMPILER_SHARE = 1e-3  # of ε, that a compiled job pays for the compiler's rounding


def _rank(sets: list[list[int]]) -> int:
    """The rank of these sets of vertices, under XOR."""
    basis: dict[int, set[int]] = {}
    for members in map(set, sets):
        while members and max(members) in basis:
            members ^= basis[max(members)]
        if members:
            basis[max(members)] = members
    return len(basis)


class Recomputed:
    """What a record gives. Of the `checkpoint` it takes the grid, the terms, the watched sets and the last piece."""

    def __init__(self, folder: Path, job: Table, checkpoint: Table) -> None:
        self._guarantee, self._rounded_by = job["guarantee"], job["computation"].get("rounded_by")
        self._terms, self._has_many = checkpoint["terms"], checkpoint["shots"] > 1
        grid = checkpoint["plan"]["angle_bits"], checkpoint["dither"]
        self.job = Computation(job["computation"], *grid, has_many_shots=self._has_many)
        self.totals, self.counts = Totals(len(self.job.weights)), Counter[str]()
        self._rates, self._draws = FlipRates(checkpoint["flip_sets"]), Draws(self.job)
        self._watched = len(checkpoint["flip_sets"])
        self._uncancelled = np.zeros((2, len(self.job.weights)))  # sums, and their rounds
        # With many shots, a small graph's runs test every flip set. Rates below 0 are then cancelled, and are no fault.
        self._cancels_all = self._has_many and self.job.vertices <= 4 and self._guarantee["protocol"] == "vbpec"
        end = checkpoint["record_end"]
        pieces = pieces_of(folder, end["last_piece"], end["pieces"])
        for _, of_an_epoch in groupby(pieces, self._epoch_number):
            self._add_epoch(list(of_an_epoch))
        self.totals.state(self._terms)
        void = checkpoint["record"]["total"]["voided"] + checkpoint["usage"]["interrupted_rounds"]
        self._draws.require_fair(void * checkpoint["shots"])

    @staticmethod
    def _epoch_number(piece: Path) -> int:
        with reading(piece):
            return int(about_of(piece)["epoch"])

    def _signed_vertices(self, about: Table) -> list[int] | None:
        """Those that decide which measured computations are kept; None if only the branch of 0s is."""
        job, halvings = self.job, self._terms["halvings"]
        if about["kind"] != "measured":
            signed, needed = None, 0
        elif halvings == job.vertices - len(job.outputs):
            signed, needed = None, halvings
        else:
            signed = job.signed_vertices()
            needed = _rank([about["x_from"][vertex] for vertex in signed])
        if halvings != needed:
            raise DisagreementError(
                f"one computation in 2^{needed} is kept, and the run allows for one in 2^{halvings}"
            )
        return signed

    def _require_fair_charges(self, about: Table) -> None:
        """The charges for the light must follow from the graph, and from what a steering analyser has stated."""
        u, b = about["imbalance"] if about["kind"] == "steered" else (0, 0)
        most_odds = (3 / 8 if all(self.job.neighbours) else 1 / 4) * (1 - u) * (1 - b)
        least_charge = 0 if "secure" in self._guarantee.get("waive", ()) else min(1, u**2 + 3 * b)
        if about["double_click_odds"] > most_odds * (1 + 1e-12) or about["multi_photon"] < least_charge * (1 - 1e-12):
            raise DisagreementError(f"epoch {about['epoch']} is charged too little for its detectors")

    def _add_epoch(self, pieces: list[Path]) -> None:
        with reading(pieces[0]):
            first = about_of(pieces[0])
            epoch = (ManyShots if self._has_many else SingleShots)(first, self.job, 2 ** self._terms["halvings"])
            signed, pulses_before = self._signed_vertices(first), self.counts["pulses"]
            self._require_fair_charges(first)
            if self._cancels_all and epoch.weight and len(epoch.tested) < 2**self.job.vertices:
                raise DisagreementError(f"epoch {first['epoch']} does not test every flip set")
        for piece in pieces:
            with reading(piece):
                about = about_of(piece)
                if about["first_round"] != self.counts["rounds"] or about["settings"] != first["settings"]:
                    raise DisagreementError(f"piece {piece.name} does not go on from the piece before it")
                for first_round, arrays in rounds_in(piece, about, self.job.vertices):
                    rounds = Rounds(arrays, about, self.job, signed)
                    self._add_rounds(epoch, rounds.decode(first_round))
                    self._draws.add(arrays, about, rounds.ways, rounds.negative)
                self.counts["pulses"] = int(about["pulses"])
            require_unchanged(piece)  # only now, so that a changed click is named by its round
        with reading(pieces[-1]):
            pulses = self.counts["pulses"] - pulses_before
            if pulses < epoch.rounds * self.job.vertices:
                raise DisagreementError(f"epoch {first['epoch']} has fewer pulses than qubits")
            self.totals.add(epoch, pulses)

    def _add_rounds(self, epoch: SingleShots, rounds: Decoded) -> None:
        tests = int(rounds.test.sum())
        self._rates.add(epoch, tests, *epoch.add(rounds))
        self.counts.update(rounds=len(rounds.test), test_rounds=tests, shots=int(rounds.came.sum()))
        self.counts.update(double_clicks=int(rounds.doubled.sum()))
        if not self._has_many:
            self.counts.update(failed_traps=int(rounds.failed.sum()))
        for score in rounds.scores:
            self._uncancelled[:, score.value] += score.result[score.uncancelled].sum(), score.uncancelled.sum()

    @property
    def has_interval(self) -> bool:
        """False if the counts are such as no server could cause."""
        is_impossible = self._rates.below_zero(_IMPOSSIBLE, has_many_shots=self._has_many) and not self._cancels_all
        return not (is_impossible or (self.counts["double_clicks"] and not self._terms["double_click_odds"]))

    def _scaled_radii(self) -> Reals:
        below_zero = None
        if self._terms["tail_is_floored"]:
            clearly = max(2.5, math.sqrt(2 * math.log(self._watched)))
            below_zero = 0.0 if self._cancels_all else self._rates.below_zero(clearly, has_many_shots=self._has_many)
        return self.totals.radii(self._guarantee["delta"], below_zero)

    def values(self) -> list[Table]:
        """Each value's estimate, radius, interval and uncorrected figure, in the observable's own units."""
        epsilon, rounding, found = self._guarantee["epsilon"], self.job.rounding(), []
        compiler = 0.0 if self._rounded_by is None else _COMPILER_SHARE * epsilon
        slack = compiler if (self._rounded_by or 0) > 1e-9 * epsilon else 0.0  # past the compiled observable's range
        for j, scaled_radius in enumerate(self._scaled_radii().tolist()):
            constant, C = float(self.job.constants[j]), float(self.job.weights[j])
            estimate = constant + C * float(np.clip(self.totals.estimates[j] / (self.totals.weight or 1), -1, 1))
            radius = C * (scaled_radius + rounding) + compiler if C else slack
            low, high = constant - C - slack, constant + C + slack
            total, count = self._uncancelled[:, j].tolist()
            found.append({
                "estimate": estimate,
                "radius": radius if radius < math.inf else None,
                "interval": (max(low, estimate - radius), min(high, estimate + radius)),
                "uncorrected": constant + C * total / max(1, count) if count or not C else None,
            })  # fmt: skip
        return found
