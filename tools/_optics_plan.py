"""What a plan will cost on the job's optics: the slots that survive, the slots in all, and the hours."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from ..controller import InputError, Job, Plan, plan
from ..controller._certificates.plan import begin
from ..controller._job.job import naming
from ..controller._rounds.passive_machine import NO_FIXED_TESTS
from ..link._public.job import PublicJob
from ..link._wire.messages import Odds
from ..photonic_server._server.outlook import Outlook
from ._console import duration
from ._simulation import read_simulator

_ITS_FLIPS = "the flips that the job's [simulator] causes"
_NO_MODEL = 'the job has no [noise] to match those flips: calibrate first, or use certificate = "adaptive"'


@dataclass(frozen=True)
class OpticsPlan:
    outlook: Outlook
    plan: Plan
    note: str  # in place of the plan's own
    slot_rate: float | None

    @property
    def rounds(self) -> int:
        return min(self.plan.rounds, self.plan.job.guarantee.max_rounds or self.plan.rounds)

    @property
    def slots(self) -> int | None:
        """None where there would be too many to write down."""
        return math.ceil(self.rounds / self.outlook.odds.survival) if min(self.outlook.odds) > 1e-100 else None

    @property
    def seconds(self) -> float | None:
        """Sending qubits again takes as long as further slots would."""
        return self.slot_rate and self.slots and self.slots / self.outlook.odds.arrival / self.slot_rate

    def fields(self) -> dict[str, object]:
        odds, hours = self.outlook.odds, self.seconds and self.seconds / 3600
        optics = {"passive": self.outlook.passive, "arrival": odds.arrival, "flip_share": 1 - self.outlook.flips.quiet}
        return {"survival": odds.survival, "slots": self.slots, "hours": hours, "optics": optics}

    def lines(self) -> list[str]:
        (survival, arrival), flips, passive = self.outlook
        unmatched = bool(flips.entries) and not self.plan.job.noise.entries
        if survival == arrival == 1 and not (passive or self.slot_rate or unmatched):
            return []
        heading = f"On the job's optics{', with a passive server' if passive else ''}"
        if self.slots is None:
            return ["", f"{heading}, next to no round would survive."]
        facts = [
            (survival < 1, f"a share of {survival:.3g} of the slots survive: one in {1 / survival:,.4g}"),
            (arrival < 1, f"a qubit is sent {1 / arrival:,.1f} times before it arrives"),
            (bool(flips.entries), f"{1 - flips.quiet:.1%} of the rounds have flips, that is, wrong bits"),
            (True, f"{self.rounds:,} rounds take about {self.slots:.3g} slots (a slot is one try at a round)"),
            (bool(self.seconds), f"at {self.slot_rate or 0:g} slots a second, that is {duration(self.seconds or 0)}"),
            (unmatched, _NO_MODEL),
        ]
        return ["", heading, *(f"  - {fact}" for applies, fact in facts if applies)]


def _outlook(job: Job) -> Outlook:
    simulator = read_simulator(job)
    if not job.pattern.vertices:
        return Outlook(Odds(), job.noise, simulator.passive)
    return simulator.outlook(PublicJob(job.pattern.graph, 0, 0, job.noise, job.pattern.outputs))


def expected_odds(job: Job) -> Odds:
    """For a run with a server elsewhere, where a `[simulator]` table that cannot be used is no error."""
    with suppress(InputError):
        if "optics" in job.simulator:
            return _outlook(job).odds
    return Odds()


def plan_optics(planned: Plan, slot_rate: float | None = None) -> OpticsPlan:
    """Refuses what the job's own server would. Rounds that are a forecast are forecast again for its flips."""
    job, outlook = planned.job, _outlook(planned.job)
    if outlook.passive and (epoch := begin(planned).next_epoch()) and epoch.test_quota:
        with naming(job.source):
            raise InputError(f"guarantee.certificate: {NO_FIXED_TESTS}")
    if planned.note and outlook.flips.entries and outlook.flips != job.noise:
        again = plan(replace(job, noise=outlook.flips), planned.certificate)
        return OpticsPlan(outlook, again, again.note.replace("the job's [noise]", _ITS_FLIPS), slot_rate)
    return OpticsPlan(outlook, planned, planned.note, slot_rate)
