"""A plan's three answers in plain words: will it finish, will it keep its promises, and what will it cost."""

from __future__ import annotations

from ....controller._certificates.goal import UNASKED_SHOTS
from ....controller._certificates.verdict import Ending
from ..._words.figures import counted, duration, roughly
from ..advice import Remedy
from ..bill import Bill, bill_of
from ..clock import Clock, effort_of
from ..conditions import MOST_TRIES
from ..prospect import TOO_LOSSY, Prospect

_UNSURE = 2  # the factor within which a run's rounds are forecast
_PERFECT_SERVER = "server makes no errors at all: the job describes"


def will_it_finish(run: Prospect) -> str:
    """A yes, a perhaps, or a no with its cause."""
    guarantee = run.job.guarantee
    if not run.job.pattern.weight:
        return "Yes. The value is known with no rounds."
    if run.is_likely:
        perfect = "machine makes no errors at all: it states" if run.conditions.chip else _PERFECT_SERVER
        proviso = "" if run.flip_share else f", if the {perfect} none"
        if run.conditions.attack_left_out:
            proviso = ", if the server does not cheat. The forecast leaves out the job's attack"
        return f"Yes, to ε = {guarantee.epsilon:g} at δ = {guarantee.delta:g}{proviso}."
    if run.is_reachable:
        failure = next(outcome.ending for outcome in run.outcomes if not outcome.accepted)
        share = f"about {run.chance:.0%} of runs reach ε = {guarantee.epsilon:g}"
        return f"Do not count on it: {share}. In the others, {_why_not(run, failure)}."
    instead = "" if run.ending == TOO_LOSSY else " No useful radius is within reach."
    if run.reachable_radius:
        instead = f" A radius of {run.reachable_radius:g} is within reach."
    return f"No: {_why_not(run, run.ending)}.{instead}"


def _why_not(run: Prospect, ending: str) -> str:
    guarantee = run.job.guarantee
    if ending == TOO_LOSSY:
        if run.conditions.tries_a_round >= MOST_TRIES:
            return "next to no round would survive"
        return f"a round takes {roughly(run.conditions.tries_a_round)} tries, and the client gives up on so much loss"
    if ending == Ending.ABORTED:
        return (
            f"the run aborts, as the server's flips, in {run.flip_share:.1%} of rounds, are not those that it cancels"
        )
    if ending == Ending.OUT_OF_ROUNDS:
        return f"ε = {guarantee.epsilon:g} needs more than max_rounds, {guarantee.max_rounds:,}"
    return f"ε = {guarantee.epsilon:g} is out of reach, and the run gives up"


def will_it_keep_its_promises(run: Prospect) -> str:
    """Whether it is secure and whether it is blind."""
    if run.is_secure and run.is_blind:
        return "Yes, both."
    if run.is_secure:
        return "Secure, but NOT blind."
    return "Blind, but NOT secure." if run.is_blind else "Neither."


def doubts(run: Prospect) -> list[str]:
    """Why a promise would fail, and what the forecast could not count in, as sentences."""
    job, conditions = run.job, run.conditions
    untested = f"Protocol {job.guarantee.protocol} has no tests, so its error bar trusts the server."
    if not (run.planned.verified or conditions.flips.are(run.goal.model)):
        untested += " This server's flips are not those that it cancels, so expect a biased value."
    is_dimmer = run.terms.emits and conditions.odds.survival * conditions.odds.arrival > 2 * job.pulses.filled
    shorter, longer = (run.broken_after(round(run.rounds * times)).blindness for times in (1 / _UNSURE, _UNSURE))
    is_on_edge = bool(longer and not shorter) and not run.has_fixed_rounds
    leaked = "basis may be given away" if run.terms.heralds else "spare photon is likely to leave"
    is_near_limit = run.goal.is_unlimited and UNASKED_SHOTS / _UNSURE < run.shots <= UNASKED_SHOTS
    facts = [
        (
            is_near_limit,
            f"It may need more than the {UNASKED_SHOTS:,} shots at which it stops. It can then be resumed.",
        ),
        (not run.planned.verified, untested),
        (is_on_edge, f"Whether it is blind hangs on its length: about one {leaked} in all."),
        (
            is_dimmer,
            f"Only {100 * job.pulses.filled:.2g}% of the pulses of the job's [source] hold a photon, and its "
            "[simulator] does not lose the others. On a bench they are sent again and charged for: plan without "
            "[simulator] too.",
        ),
    ]
    return [*run.broken.sentences(), *conditions.left_out, *(text for applies, text in facts if applies)]


def what_will_it_cost(run: Prospect, clock: Clock) -> str:
    """The rounds, with the slots, settings and time where they differ. For a run that fails, what it would waste."""
    if not run.job.pattern.weight:
        return "Nothing."
    if run.conditions.tries_a_round >= MOST_TRIES:
        return "More slots than can be counted."
    if run.ending == Ending.OUT_OF_REACH:
        return "No number of rounds is enough."
    spent = effort(run, clock)
    if run.is_reachable:
        return f"{spent[0].upper()}{spent[1:]}."
    if run.ending == TOO_LOSSY:
        return f"If the client bore that loss, {spent}."
    return f"It would fall short after {spent}." if run.conditions.chip else f"It would spend {spent}, and fall short."


def effort(run: Prospect, clock: Clock) -> str:
    """What a run takes, as a phrase."""
    settings, slots, seconds = effort_of(run, clock)
    if bill := bill_of(run):
        return _on_a_chip(run, bill) + ("" if seconds is None else f". By your clock that takes {duration(seconds)}")
    is_exact = run.has_fixed_rounds or run.ending == Ending.OUT_OF_ROUNDS
    text = counted(run.rounds, "round") if is_exact else f"about {roughly(run.rounds)} rounds"
    if run.goal.shots > 1:
        text += f" of {run.goal.shots:,} shots: {roughly(settings)} settings, and {roughly(run.shots)} shots"
        text += f" from {roughly(slots)} slots" * (slots > 1.01 * run.shots)
    elif run.terms.waits_for_light:
        tries = "attempts" if run.terms.heralds else "slots"
        text += f": {roughly(settings)} settings of the analyser, and {roughly(slots)} {tries}"
    elif slots > 1.01 * run.rounds:
        text += f": {roughly(slots)} slots, each with a setting of its own"
    return text if seconds is None else f"{text}, in {duration(seconds)}"


def _on_a_chip(run: Prospect, bill: Bill) -> str:
    chip, (jobs, settings, shots, seconds, most_seconds) = run.conditions.chip, bill
    text = f"about {roughly(shots)} shots in {roughly(settings)} settings, sent as {counted(jobs, 'job')}"
    if chip and chip.events_a_shot:
        text += f". Perceval counts those as {roughly(shots * chip.events_a_shot, 2)} of its shots"
    if chip and chip.tariff and seconds and most_seconds:
        text += f". That is {roughly(seconds, 2)} s of usage {chip.tariff.basis}"
        if most_seconds > seconds:
            text += f", or {roughly(most_seconds, 2)} s if each setting takes {1000 * chip.tariff.setting:g} ms"
    return text


def suggestion(remedy: Remedy, clock: Clock) -> str:
    """A change, and what it would give."""
    if not remedy.run.job.pattern.weight:
        return f"{remedy.change}. The value is then known with no rounds."
    mends = f"be {' and '.join(remedy.mends)}, and " * bool(remedy.mends)
    return f"{remedy.change}. That run would {mends}take {effort(remedy.run, clock)}."
