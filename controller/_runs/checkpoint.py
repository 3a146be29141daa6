"""A run's progress, and its stored form. It holds statistics only: never a key, a pad or a round."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from ...link._errors import InputError
from ...link._wire.host import LinkCounters
from .._certificates.goal import Goal
from .._certificates.interface import Certificate, Stored
from .._certificates.plan import Plan, begin, plan_for, plan_of, restore
from .._job.guarantee import changed
from .._job.job import Job
from .._job.subject import Subject
from .._pattern.angles import MOST_FINE_BITS, NEAREST, Dither
from .._rounds.measuring import Measuring
from .._rounds.session import Equipment
from .._rounds.usage import Usage
from .assumptions import Circumstances
from .result import Result, conclude


@dataclass
class Checkpoint:
    """All that a run needs to go on, or to give its result."""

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
        """Notes the date and the release."""
        from importlib import metadata

        self.began = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
        with suppress(metadata.PackageNotFoundError):
            self.release = metadata.version("vbpec")

    def result(self) -> Result:
        run = Circumstances(self.seed is not None, self.raw_entropy, self.tries)
        return conclude(self.plan, self.certificate, self.usage, run)

    def result_if_any(self) -> Result | None:
        return self.result() if self.certificate.finished or self.certificate.stops_any_time else None

    def suit(self, equipment: Equipment) -> None:
        """Plans the run again for the lab's kind of client and its grid. Once it has rounds, neither can change."""
        before, begun = self.certificate.goal.measuring, self.certificate.counted
        needs_coarser = self.plan.angle_bits > equipment.angle_bits and not self.plan.job.angle_bits and not begun
        if equipment.measuring == before and not needs_coarser:
            return
        if begun:
            raise InputError(
                f"the run began with {_device_name(before)}, and this lab has {_device_name(equipment.measuring)}. "
                "Their rounds cannot share one interval: go on with the first, or start a new run"
            )
        planned = plan_for(
            self.plan.job, self.plan.certificate, equipment.measuring, resolved_bits=equipment.angle_bits
        )
        self.plan, self.certificate = planned, begin(planned)

    def aim_at(self, epsilon: float | None, max_rounds: int | None) -> None:
        """Sets a new target. Nothing else of a job can change once it has rounds: the proof fixes the rest."""
        goal = self.certificate.goal
        job = replace(goal.job, guarantee=changed(goal.job.guarantee, epsilon=epsilon, max_rounds=max_rounds))
        self.certificate = self.certificate.aimed_at(replace(goal, job=job))
        self.plan = plan_of(self.plan.certificate, self.certificate)


def _device_name(measuring: Measuring | None) -> str:
    if measuring is None:
        return "a source of qubits"
    name = "a machine that measures on one chip" if measuring.on_one_chip else "an analyser"
    return f"{name}, {'with' if measuring.has_double_clicks else 'without'} double clicks"


def to_stored(checkpoint: Checkpoint) -> Stored:
    """A checkpoint in the latest version's form, for JSON."""
    plan, goal = checkpoint.plan, checkpoint.certificate.goal
    return {
        "plan": {"certificate": plan.certificate, "angle_bits": plan.angle_bits, "rounding": plan.rounding},
        "dither": goal.dither._asdict(),
        "measuring": goal.measuring and asdict(goal.measuring),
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
    """Version 2's form of it. Version 1 kept no target, layout, tries or pulses, which follow from other counts."""
    tally, usage = stored["tally"], stored["usage"]
    begun = tally["rounds"] + tally["voided"] + usage["interrupted_rounds"]
    pulses = begun * job.pattern.vertices + usage["redone_qubits"]
    return stored | {"target": {}, "layout": None, "tries": 1, "tally": tally | {"pulses": pulses}}


def from_version_2(stored: dict[str, Any]) -> dict[str, Any]:
    """Version 3's form of it. In version 2 every client prepared, and rounded its angles to the nearest step.

    The addresses tell where its server was.
    """
    usage = dict(stored["usage"])
    usage["known_multi_photon"] = usage.pop("simulated_multi_photon", 0.0)
    usage["secrets_exposed"] = "server" in stored["addresses"] and usage["mock_device"]
    return stored | {"usage": usage, "measuring": None, "dither": NEAREST._asdict()}


def from_stored(stored: Stored, job: Job) -> Checkpoint:
    """The checkpoint that was stored, in the latest version's form, for this job."""
    guarantee, subject = changed(job.guarantee, **stored["target"]), Subject(**stored.get("subject", {}))
    job = replace(job, guarantee=guarantee, layout=stored["layout"], subject=subject)
    name, measuring = stored["plan"]["certificate"], stored["measuring"] and Measuring(**stored["measuring"])
    bits, dither = stored["plan"]["angle_bits"], Dither(**stored["dither"])
    if not 0 <= dither.own_bits <= dither.fraction_bits <= MOST_FINE_BITS - bits:
        raise ValueError("the kernel has no room for such a dither")
    goal = Goal(job, bits, stored["plan"]["rounding"], measuring, dither=dither)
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
