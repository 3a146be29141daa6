"""The two promises, and when each is known to fail. A run and its plan judge them by the same rules.

A result is *secure* if its interval holds against a dishonest server, and *blind* if its angles stayed hidden.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._certificates.verdict import FlipRate
from .._job.guarantee import PROMISES
from .._job.job import Job
from .._rounds.terms import Flaw, Terms

_SECURE = ("secure",)
_ROUNDING = 1.001  # by which two statements of one probability may differ
_CHANCE = 5.0  # standard errors by which the pulses that arrived may exceed their mean
_CLEARLY = 6.0  # standard errors by which one detector must click too rarely. A run looks at that after every batch


class Facts(NamedTuple):
    """What is known of a run, or expected of it, beside its job.

    Attributes:
        terms: Those of its kind of round.
        pulses: All the qubits that the device was told to emit or to measure.
        rounds: Those that were counted.
        multi_photon: The chance of several photons in a pulse, if the lab knows more than the job says.
        reported_share: The share of non-empty pulses that held several photons, by the server's word.
        secrets_exposed: Whether a seed or a mock device was used with a server outside this process.
        double_clicks: The counted rounds that had one.
        single_clicks: Each detector's lone clicks on steered qubits.
        flips: The measured rates of flips.
    """

    terms: Terms
    pulses: int = 0
    rounds: int = 0
    multi_photon: float = 0.0
    reported_share: float = 0.0
    secrets_exposed: bool = False
    double_clicks: int = 0
    single_clicks: Sequence[int] = (0, 0)
    flips: Sequence[FlipRate] = ()


class Broken(NamedTuple):
    """Why each promise fails, as clauses. One that has none holds, as far as anything is known."""

    security: tuple[str, ...]
    blindness: tuple[str, ...]

    def sentences(self) -> list[str]:
        """A sentence for each promise that fails, with its causes."""
        leads = "The certificate does not hold against a dishonest server", "Treat the angles as disclosed"
        return [f"{lead}: {'; '.join(causes)}." for lead, causes in zip(leads, self, strict=True) if causes]


def broken_promises(job: Job, facts: Facts) -> Broken:
    """Every assumption that is known to be untrue. It does not ask whether the job's protocol has tests at all."""
    flaws = [*client_faults(facts), *flaws_of(job, facts)]
    return Broken(*(tuple(flaw.cause for flaw in flaws if promise in flaw.breaks) for promise in PROMISES))


def client_faults(facts: Facts) -> Iterator[Flaw]:
    """What the counts show that no server could cause. The interval may then be wrong even if the server is honest."""
    if impossible := [rate for rate in facts.flips if rate.is_impossible]:
        worst = min(impossible, key=lambda rate: rate.measured)
        what = f"flips of exactly the vertices {list(worst.flips)}" if worst.flips else "rounds with no flip"
        cause = (
            f"the measured rate of {what} is {worst.measured:.2%} ± {worst.error:.2%}, far below 0. No server can "
            "cause that, so the client's own optics or read-out break the assumptions"
        )
        yield Flaw(cause, PROMISES if facts.terms.emits else _SECURE)
    if facts.double_clicks and not facts.terms.double_click_odds:
        cause = f"the analyser says that it has no double clicks, and reported some in {facts.double_clicks:,} shots"
        yield Flaw(cause, _SECURE)


def flaws_of(job: Job, facts: Facts) -> Iterator[Flaw]:
    """What breaks a promise without showing in the tests."""
    if facts.terms.no_secrets:
        yield Flaw(facts.terms.no_secrets)
    elif facts.secrets_exposed:
        yield Flaw("a seed or a mock device gives every secret to a server outside this process")
    yield from facts.terms.flaws
    if facts.terms.emits:
        yield from _of_source(job, facts)
    if facts.terms.heralds:
        yield from _of_heralds(facts)


def _of_heralds(facts: Facts) -> Iterator[Flaw]:
    if (told := facts.terms.basis_leak * facts.pulses) >= 1:
        cause = (
            f"through unequal detectors, heralds may tell the basis of about {told:,.0f} of {facts.pulses:,} settings"
        )
        remedy = "No practical balance makes a long run provably blind. State 0 to make that your assumption"
        yield Flaw(f"{cause}, and all rounds share their angles", ("blind",), remedy)
    stated, (fewer, more) = facts.terms.detector_mismatch, sorted(facts.single_clicks)
    expected = 0 if stated is None else (fewer + more) * (1 - stated) / (2 - stated)  # of the weaker detector
    if fewer < expected - _CLEARLY * math.sqrt(fewer + more) / 2:
        zeros, ones = facts.single_clicks
        cause = (
            f"the detectors clicked {zeros:,} and {ones:,} times, so they differ by about {1 - fewer / more:.1%}, and "
            f"the analyser states a detector_mismatch of {stated:g}"
        )
        yield Flaw(cause, remedy="Attenuate the light to the stronger one, or state what you measure")


def _of_source(job: Job, facts: Facts) -> Iterator[Flaw]:
    declared, known = facts.terms.multi_photon, facts.multi_photon
    too_little = f"and the job's [source] declares {f'less, {declared:.3g}' if declared else 'none'}"
    if known > declared * _ROUNDING + 1e-15:
        cause = f"a pulse of the lab's source holds several photons with probability {known:.3g}, {too_little}"
        yield Flaw(cause, _SECURE, "Declare them in [source]")
    spare, reported = max(declared, known) * facts.pulses, _reported_spares(job, facts)
    if facts.reported_share and (not declared or reported > declared * facts.pulses):
        cause = f"the server says that {100 * facts.reported_share:.3g}% of non-empty pulses hold several photons"
        yield Flaw(f"{cause}, {too_little}", _SECURE, "Measure your source, and declare them in [source]")
    if (spare := max(spare, reported)) >= 1:
        cause = f"a spare photon, or a telling brightness, is in up to about {spare:,.0f} of {facts.pulses:,} pulses"
        remedy = "Use a purer source, or let the client measure"
        yield Flaw(f"{cause}, and all rounds share their angles", ("blind",), remedy)


def _reported_spares(job: Job, facts: Facts) -> float:
    """The fewest pulses that held several photons, if the server's word is true."""
    arrived = facts.rounds * job.pattern.vertices
    filled = max(arrived - _CHANCE * math.sqrt(arrived), facts.pulses * (job.pulses.stated_filled or 0))
    return facts.reported_share * filled / _ROUNDING
