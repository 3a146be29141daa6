"""What a plan will cost on the job's optics: the slots that survive, the slots in all, and the hours."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from ...controller import InputError, Job, Plan, plan
from ...controller._certificates.plan import begin
from ...controller._job.job import naming
from ...controller._rounds.kinds.passive import PassiveRounds
from ...link._public.job import PublicJob
from ...link._wire.messages import Odds
from ...photonic_server._server.outlook import Outlook
from .simulated import read_simulator

_ITS_FLIPS = "the flips that the job's [simulator] causes"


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
    if outlook.passive and (epoch := begin(planned).next_epoch()) and (reason := PassiveRounds.cannot_play(epoch)):
        with naming(job.file):
            raise InputError(f"guarantee.certificate: {reason}")
    if planned.note and outlook.flips.entries and outlook.flips != job.noise:
        again = plan(replace(job, noise=outlook.flips), planned.certificate)
        return OpticsPlan(outlook, again, again.note.replace("the job's [noise]", _ITS_FLIPS), slot_rate)
    return OpticsPlan(outlook, planned, planned.note, slot_rate)
