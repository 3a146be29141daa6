"""The rule for real labs: no pulse is spent unless the run will keep both promises, or its job waives them."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ...link._errors import InputError
from .._certificates.plan import Plan, certificate_of
from .._job.guarantee import PROMISES
from .._job.job import Job, naming
from .._lab.lab import Lab
from .._rounds.terms import Flaw, Terms
from .._rounds.usage import Usage
from .promises import Facts, flaws_of

_NO_TESTS = Flaw("its protocol has no tests, so it trusts the server", ("secure",), 'Set protocol = "vbpec"')


def require_kept(job: Job, flaws: Iterable[Flaw], promises: Collection[str] = PROMISES) -> None:
    """Refuses a job if these flaws break any of `promises` that it does not waive, and says all that would mend it."""
    due = set(promises) - set(job.guarantee.waive)
    blocking = [flaw for flaw in flaws if set(flaw.breaks) & (set(promises) if flaw.is_binding else due)]
    if not blocking:
        return
    broken = [name for name in PROMISES if name in due and any(name in flaw.breaks for flaw in blocking)]
    items = [f"{flaw.cause[0].upper()}{flaw.cause[1:]}. {flaw.remedy}" for flaw in blocking]
    if waivable := [name for name in broken if any(name in flaw.breaks and not flaw.is_binding for flaw in blocking)]:
        waived = ", ".join(f'"{name}"' for name in PROMISES if name in (*waivable, *job.guarantee.waive))
        options = " ".join(f"--waive {name}" for name in waivable)
        items.append(f"Or go without: put waive = [{waived}] in [guarantee], or give the command {options}")
    with naming(job.file):
        raise InputError("\n  - ".join((f"on this lab the run would not be {' or '.join(broken) or 'right'}:", *items)))


def require_promises(planned: Plan, lab: Lab, known_multi_photon: float, spent: int = 0) -> None:
    """Applies the rule to a planned run, by the pulses that it should take, or those `spent` if they are more."""
    job, certificate = planned.job, certificate_of(planned)
    terms = certificate.goal.terms
    if not terms.is_real:
        return
    rounds = min(certificate.cost.rounds, job.guarantee.max_rounds or certificate.cost.rounds)
    kept = min(terms.survival, lab.survival) * min(lab.arrival, job.pulses.filled if terms.emits else 1.0)
    pulses = round(rounds * job.pattern.vertices / max(kept, 1e-30))
    facts = Facts(terms, max(pulses, spent), multi_photon=known_multi_photon)
    require_kept(job, [*flaws_of(job, facts), *[_NO_TESTS] * (not planned.verified)])


class Gate:
    """Applies the rule again before each command that spends pulses, as a server can make a run take more of them."""

    def __init__(self, job: Job, terms: Terms, usage: Usage, spent: int, promises: Collection[str] = PROMISES) -> None:
        self._job, self._usage, self._promises = job, usage, promises
        self._terms, self._spent = terms, spent

    def __call__(self, pulses: int) -> None:
        usage = self._usage
        self._spent += pulses
        facts = Facts(
            self._terms,
            self._spent,
            multi_photon=usage.known_multi_photon,
            reported_share=usage.multi_photon_share,
            single_clicks=usage.single_clicks,
        )
        if flaws := list(flaws_of(self._job, facts)):
            require_kept(self._job, flaws, self._promises)
