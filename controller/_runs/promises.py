"""The two promises, and when each is known to fail. A run and its plan judge them by the same rules.

A result is *secure* if its interval holds against a dishonest server, and *blind* if its angles stayed hidden.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._certificates.verdict import FlipRate
from .._job.job import Job
from .._rounds.terms import Terms

_ROUNDING = 1.001  # by which two statements of one probability may differ
_CHANCE = 5.0  # standard errors by which the pulses that arrived may exceed their mean


@dataclass(frozen=True)
class Facts:
    """What is known of a run, or expected of it, beside its job.

    Attributes:
        terms: Those of its kind of round.
        pulses: All that the source was told to emit.
        rounds: Those that were counted.
        multi_photon: The chance of several photons in a pulse, if the lab knows more than the job says.
        reported_share: The share of non-empty pulses that held several photons, by the server's word.
        secrets_exposed: Whether a seed or a mock device was used with a server outside this process.
        double_clicks: The counted rounds that had one.
        flips: The measured rates of flips.
    """

    terms: Terms
    pulses: int = 0
    rounds: int = 0
    multi_photon: float = 0.0
    reported_share: float = 0.0
    secrets_exposed: bool = False
    double_clicks: int = 0
    flips: Sequence[FlipRate] = ()


class Broken(NamedTuple):
    """Why each promise fails, as clauses. One that has none holds, as far as anything is known."""

    security: tuple[str, ...]
    blindness: tuple[str, ...]

    def sentences(self) -> list[str]:
        """A sentence for each promise that fails, with its causes."""
        leads = "The certificate does not hold against a dishonest server", "Treat the angles as disclosed"
        return [f"{lead}: {'; '.join(causes)}." for lead, causes in zip(leads, self, strict=True) if causes]


class _Flaw(NamedTuple):
    cause: str
    breaks_security: bool = False
    breaks_blindness: bool = False


def broken_promises(job: Job, facts: Facts) -> Broken:
    """Every assumption that is known to be untrue. It does not ask whether the job's protocol has tests at all."""
    terms = facts.terms
    flaws = list(_of_source(job, facts)) if terms.emits else []
    if facts.double_clicks and not terms.double_click_odds:
        cause = f"the analyser says that it has no double clicks, and reported some in {facts.double_clicks:,} rounds"
        flaws.append(_Flaw(cause, breaks_security=True))
    if terms.no_secrets:
        flaws.append(_Flaw(terms.no_secrets, breaks_security=True, breaks_blindness=True))
    elif facts.secrets_exposed:
        cause = "a seed or a mock device gives every secret to a server outside this process"
        flaws.insert(0, _Flaw(cause, breaks_security=True, breaks_blindness=True))
    if impossible := [rate for rate in facts.flips if rate.is_impossible]:
        worst = min(impossible, key=lambda rate: rate.measured)
        what = f"flips of exactly the vertices {list(worst.flips)}" if worst.flips else "rounds with no flip"
        cause = (
            f"the measured rate of {what} is {worst.measured:.2%} ± {worst.error:.2%}, far below 0. No server can "
            "cause that, so the client's own optics or read-out break the assumptions, and the interval may be wrong "
            "even if the server is honest"
        )
        flaws.insert(0, _Flaw(cause, breaks_security=True, breaks_blindness=terms.emits))
    return Broken(
        tuple(flaw.cause for flaw in flaws if flaw.breaks_security),
        tuple(flaw.cause for flaw in flaws if flaw.breaks_blindness),
    )


def _of_source(job: Job, facts: Facts) -> Iterator[_Flaw]:
    declared, known = facts.terms.multi_photon, facts.multi_photon
    too_little = f"and the job's [source] declares {'less' if declared else 'none'}"
    if known > declared * _ROUNDING + 1e-15:
        cause = f"a pulse of the lab's source holds several photons with probability {known:.3g}, {too_little}"
        yield _Flaw(cause, breaks_security=True)
    spare, reported = max(declared, known) * facts.pulses, _reported_spares(job, facts)
    if facts.reported_share and (not declared or reported > declared * facts.pulses):
        cause = f"the server says that {100 * facts.reported_share:.3g}% of non-empty pulses hold several photons"
        yield _Flaw(f"{cause}, {too_little}", breaks_security=True)
    if (spare := max(spare, reported)) >= 1:
        cause = f"up to about {spare:,.0f} of the {facts.pulses:,} pulses held a spare photon"
        yield _Flaw(f"{cause}, and all rounds share their angles", breaks_blindness=True)


def _reported_spares(job: Job, facts: Facts) -> float:
    """The fewest pulses that held several photons, if the server's word is true."""
    arrived = facts.rounds * job.pattern.vertices
    filled = max(arrived - _CHANCE * math.sqrt(arrived), facts.pulses * (job.pulses.stated_filled or 0))
    return facts.reported_share * filled / _ROUNDING
