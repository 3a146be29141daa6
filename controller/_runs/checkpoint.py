"""A run's progress, and its stored form. It holds statistics only: never a key, a pad or a round."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from ...link._wire.host import LinkCounters
from .._certificates.goal import Goal
from .._certificates.interface import Certificate, Stored
from .._certificates.plan import Plan, plan_of, restore
from .._job.guarantee import changed
from .._job.job import Job
from .._job.subject import Subject
from .._rounds.usage import Usage
from .assumptions import Circumstances
from .result import Result, conclude


@dataclass
class Checkpoint:
    plan: Plan
    certificate: Certificate
    seed: int | None = None
    raw_entropy: bool = False
    addresses: dict[str, str] = field(default_factory=dict)  # of the peers that are not in this process
    attempt: int = 0
    usage: Usage = field(default_factory=Usage)
    tries: int = 1
    began: str = ""  # the date, and the release of vbpec then. Not in the Result, which a seed must repeat
    release: str = ""

    def stamp(self) -> None:
        from importlib import metadata

        self.began = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
        with suppress(metadata.PackageNotFoundError):
            self.release = metadata.version("vbpec")

    def result(self) -> Result:
        run = Circumstances(self.seed is not None, self.raw_entropy, self.tries)
        return conclude(self.plan, self.certificate, self.usage, run)

    def result_if_any(self) -> Result | None:
        return self.result() if self.certificate.finished or self.certificate.stops_any_time else None

    def aim_at(self, epsilon: float | None, max_rounds: int | None) -> None:
        """Nothing else of a job can change once it has rounds: the proof fixes the rest."""
        goal = self.certificate.goal
        job = replace(goal.job, guarantee=changed(goal.job.guarantee, epsilon=epsilon, max_rounds=max_rounds))
        self.certificate = self.certificate.aimed_at(replace(goal, job=job))
        self.plan = plan_of(self.plan.certificate, self.certificate)


def to_stored(checkpoint: Checkpoint) -> Stored:
    plan = checkpoint.plan
    return {
        "plan": {"certificate": plan.certificate, "angle_bits": plan.angle_bits, "rounding": plan.rounding},
        "target": {"epsilon": plan.job.guarantee.epsilon, "max_rounds": plan.job.guarantee.max_rounds},
        "layout": plan.job.layout,
        "subject": plan.job.subject._asdict(),
        "began": checkpoint.began,
        "release": checkpoint.release,
        "tries": checkpoint.tries,
        "seed": checkpoint.seed,
        "raw_entropy": checkpoint.raw_entropy,
        "addresses": checkpoint.addresses,
        "attempt": checkpoint.attempt,
        "usage": asdict(checkpoint.usage),
        **checkpoint.certificate.stored(),
    }


def from_version_1(stored: dict[str, Any], job: Job) -> dict[str, Any]:
    """It kept no target, layout, tries or pulses. The pulses follow from the other counts."""
    tally, usage = stored["tally"], stored["usage"]
    begun = tally["rounds"] + tally["voided"] + usage["interrupted_rounds"]
    pulses = begun * job.pattern.vertices + usage["redone_qubits"]
    return stored | {"target": {}, "layout": None, "tries": 1, "tally": tally | {"pulses": pulses}}


def from_stored(stored: Stored, job: Job) -> Checkpoint:
    guarantee, subject = changed(job.guarantee, **stored["target"]), Subject(**stored.get("subject", {}))
    job = replace(job, guarantee=guarantee, layout=stored["layout"], subject=subject)
    name, goal = stored["plan"]["certificate"], Goal(job, stored["plan"]["angle_bits"], stored["plan"]["rounding"])
    certificate = restore(goal, name, stored)
    links = {peer: LinkCounters(**stored["usage"][peer]) for peer in ("device", "server")}
    return Checkpoint(
        plan_of(name, certificate),
        certificate,
        stored["seed"],
        stored["raw_entropy"],
        stored["addresses"],
        stored["attempt"],
        Usage(**stored["usage"] | links),
        stored["tries"],
        stored.get("began", ""),
        stored.get("release", ""),
    )
