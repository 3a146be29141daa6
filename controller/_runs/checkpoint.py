"""A run's progress, and its stored form.

It holds statistics, and never a key. Its only rounds are those of a job in a provider's queue, which are no secret.
"""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from ...link._errors import InputError
from ...link._settings import Settings
from ...link._wire.host import LinkCounters
from .._certificates.goal import Goal
from .._certificates.interface import Certificate, Stored
from .._certificates.plan import Plan, begin, certificate_of, plan_for, plan_of, restore
from .._job.job import Job
from .._job.source import Source, read_source
from .._job.subject import Subject
from .._lab.lab import described_multi_photon
from .._pattern.angles import MOST_FINE_BITS, NEAREST, Dither
from .._rounds.kinds import terms_of_version_3, with_source_stated
from .._rounds.outbox import Outbox, SentJob
from .._rounds.session import Equipment
from .._rounds.terms import Terms
from .._rounds.usage import Usage
from .record import RecordEnd
from .result import Result, conclude


@dataclass
class Checkpoint:
    """All that a run needs to go on, or to give its result."""

    certificate: Certificate
    seed: int | None = None
    raw_entropy: bool = False
    addresses: dict[str, str] = field(default_factory=dict)  # of the peers that are not in this process
    attempt: int = 0
    usage: Usage = field(default_factory=Usage)
    tries: int = 1
    began: str = ""  # the date, and the release of vbpec then. Not in the Result, which a seed must repeat
    release: str = ""
    folder: str | None = None  # where it is kept. That is not stored, as a folder may be moved
    outbox: Outbox = field(default_factory=Outbox)
    record: RecordEnd | None = None  # None if the run keeps no record of its rounds

    @property
    def awaited(self) -> SentJob | None:
        """The job that was sent and is not yet counted, if there is one."""
        job = self.outbox.job
        return job if job and job.counted_before == self.certificate.counted else None

    @property
    def has_begun(self) -> bool:
        """Whether it has rounds, counted or awaited."""
        return bool(self.certificate.counted or self.awaited)

    @property
    def is_finished(self) -> bool:
        """Whether it needs no lab. A job that was paid for is fetched even if the run could do without it."""
        return self.certificate.finished and not self.awaited

    def stamp(self) -> None:
        """Notes the date and the release."""
        from importlib import metadata

        self.began = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
        with suppress(metadata.PackageNotFoundError):
            self.release = metadata.version("vbpec")

    @property
    def plan(self) -> Plan:
        """What the run has settled."""
        return plan_of(self.certificate)

    def result(self) -> Result:
        """The result as it stands. A run whose rounds are fixed has none until it has finished."""
        seeded = self.seed is not None
        return conclude(
            self.certificate, self.usage, self.folder, seeded=seeded, raw_entropy=self.raw_entropy, tries=self.tries
        )

    def result_if_any(self) -> Result | None:
        """The result, or None if there is none yet."""
        return self.result() if self.certificate.finished or self.certificate.stops_any_time else None

    def go_on_with(self, equipment: Equipment) -> None:
        """Moves a stored run to the lab that was met. Raises InputError if its rounds could not join the run's."""
        certificate, goal = self.certificate, self.certificate.goal
        terms = equipment.terms_for(goal.job)
        is_alike = goal.terms.shares_bound_with(terms) and goal.terms.most_shots == terms.most_shots
        if self.awaited and not (terms.sends_jobs and terms.most_shots >= goal.shots):
            raise InputError(
                "the run has a job with a provider, which this lab cannot fetch. Name the lab that it began on again: "
                "to the command, with --lab FILE.py:NAME"
            )
        if not self.has_begun and not (is_alike and _has_grid(goal, equipment)):
            self.certificate = begin(plan_on(goal.job, equipment))
        elif certificate.counted and equipment.is_mock and not self.usage.mock_device:
            raise InputError(
                "the run's rounds came from a real device, and a mock must not add to them. Name the lab that it began "
                "on again: to the command, with --device or --lab FILE.py:NAME"
            )
        else:
            self.certificate = certificate.under(replace(goal, terms=goal.terms.followed_by(terms)))

    def state(self, source: Source | None, waive: Collection[str], max_heralds: float | None) -> None:
        """Adds the statement of its source, the waivers and the limit on heralds that a stored run lacks."""
        goal = self.certificate.goal
        job = goal.job.with_guarantee(waive=[*goal.job.guarantee.waive, *waive], max_heralds=max_heralds)
        if source and source.charged < job.pulses.charged:
            raise InputError("source: declares less than the run began with, and a charge cannot be taken back")
        if source:
            job = replace(job, pulses=source)
        terms = with_source_stated(goal.terms, job) if source else goal.terms
        self.certificate = self.certificate.under(replace(goal, job=job, terms=terms))

    def aim_at(self, epsilon: float | None, max_rounds: int | None) -> None:
        """Sets a new target. Nothing else of a job can change once it has rounds: the proof fixes the rest."""
        goal = self.certificate.goal
        job = goal.job.with_guarantee(epsilon=epsilon, max_rounds=max_rounds)
        self.certificate = self.certificate.aimed_at(replace(goal, job=job))
        if self.awaited:  # its rounds have the shots that were chosen for the old target
            self.certificate = self.certificate.under(replace(goal, job=job))


def plan_on(job: Job, equipment: Equipment) -> Plan:
    """The job's plan for a lab that was met."""
    return plan_for(job, equipment.terms_for(job), equipment.angle_bits)


def is_planned_for(planned: Plan, equipment: Equipment) -> bool:
    """Whether a plan that was made earlier serves this lab as it stands."""
    goal = certificate_of(planned).goal
    return goal.terms == equipment.terms_for(goal.job) and _has_grid(goal, equipment)


def _has_grid(goal: Goal, equipment: Equipment) -> bool:
    """Whether the lab resolves the goal's angles, or the job leaves no choice of them."""
    return goal.angle_bits <= equipment.angle_bits or bool(goal.job.angle_bits)


def to_stored(checkpoint: Checkpoint) -> Stored:
    """A checkpoint in the latest version's form, for JSON."""
    plan, goal = checkpoint.plan, checkpoint.certificate.goal
    return {
        "plan": {"certificate": plan.certificate, "angle_bits": plan.angle_bits, "rounding": plan.rounding},
        "shots": goal.shots,
        "dither": goal.dither._asdict(),
        "terms": vars(goal.terms),
        "target": {key: getattr(plan.job.guarantee, key) for key in ("epsilon", "max_rounds", "max_heralds")},
        "waive": plan.job.guarantee.waive,
        "source": plan.job.pulses.as_table(),
        "layout": plan.job.layout,
        "layout_by": plan.job.layout_by,
        "subject": plan.job.subject._asdict(),
        "began": checkpoint.began,
        "release": checkpoint.release,
        "tries": checkpoint.tries,
        "seed": checkpoint.seed,
        "raw_entropy": checkpoint.raw_entropy,
        "addresses": checkpoint.addresses,
        "attempt": checkpoint.attempt,
        "usage": asdict(checkpoint.usage),
        "sent_job": checkpoint.awaited and checkpoint.awaited.stored(),
        "record_end": checkpoint.record and checkpoint.record._asdict(),
        **checkpoint.certificate.stored(),
    }


def from_version_1(stored: dict[str, Any], job: Job) -> dict[str, Any]:
    """Version 2's form of it. Version 1 kept no target, layout, tries or pulses, which follow from other counts."""
    tally, usage = stored["tally"], stored["usage"]
    begun = tally["rounds"] + tally["voided"] + usage["interrupted_rounds"]
    pulses = begun * job.pattern.vertices + usage["redone_qubits"]
    return stored | {"target": {}, "layout": None, "tries": 1, "tally": tally | {"pulses": pulses}}


def from_version_2(stored: dict[str, Any], job: Job) -> dict[str, Any]:
    """Version 3's form of it. In version 2 every client prepared, and rounded its angles to the nearest step.

    The addresses tell where its server was.
    """
    usage = dict(stored["usage"])
    usage["known_multi_photon"] = usage.pop("simulated_multi_photon", 0.0)
    usage["secrets_exposed"] = "server" in stored["addresses"] and usage["mock_device"]
    return stored | {"usage": usage, "measuring": None, "dither": NEAREST._asdict()}


def from_version_3(stored: dict[str, Any], job: Job) -> dict[str, Any]:
    """Version 4's form of it. Version 3 kept no terms, and left what the job's optics say of the light in the job."""
    known = max(stored["usage"]["known_multi_photon"], described_multi_photon(job))
    return stored | {
        "terms": vars(terms_of_version_3(stored, job)),
        "usage": stored["usage"] | {"known_multi_photon": known},
        "waive": [],
        "source": job.pulses.as_table(),
        "layout_by": "job",  # its graph has been shown already
        "record_end": None if stored["usage"]["mock_device"] else RecordEnd()._asdict(),  # of its further rounds
    }


MIGRATIONS = (from_version_1, from_version_2, from_version_3)


def from_stored(stored: Stored, job: Job) -> Checkpoint:
    """The checkpoint that was stored, in the latest version's form, for this job."""
    job = job.with_guarantee(certificate=stored["plan"]["certificate"], waive=stored["waive"], **stored["target"])
    job = replace(
        job, layout=stored["layout"], layout_by=stored["layout_by"], subject=Subject(**stored.get("subject", {}))
    )
    job = replace(job, pulses=read_source(Settings(stored["source"])))
    bits, dither = stored["plan"]["angle_bits"], Dither(**stored["dither"])
    if not 0 <= dither.own_bits <= dither.fraction_bits <= MOST_FINE_BITS - bits:
        raise ValueError("the kernel has no room for such a dither")
    goal = Goal(job, Terms.restore(stored["terms"]), bits, stored["plan"]["rounding"], dither, stored.get("shots", 1))
    links = {peer: LinkCounters(**stored["usage"][peer]) for peer in ("device", "server")}
    return Checkpoint(
        restore(goal, stored),
        stored["seed"],
        stored["raw_entropy"],
        stored["addresses"],
        stored["attempt"],
        Usage(**stored["usage"] | links),
        stored["tries"],
        stored.get("began", ""),
        stored.get("release", ""),
        outbox=Outbox(SentJob.restore(stored["sent_job"]) if stored.get("sent_job") else None),
        record=RecordEnd(**stored["record_end"]) if stored.get("record_end") else None,
    )
