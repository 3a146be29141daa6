"""The details of a plan in plain words: its sizes, the certificates side by side, its optics and its source."""

from __future__ import annotations

from collections.abc import Mapping

from ....controller._certificates.verdict import Ending
from ....controller._runs.record import expected_bytes, in_bytes
from ..._words.figures import counted, roughly
from ..bill import MORE_LIKELY_THAN_NOT
from ..clock import Clock
from ..conditions import MOST_TRIES
from ..prospect import TOO_LOSSY, Prospect
from ..variants import GoodSource
from .answers import effort, will_it_keep_its_promises

_FAILURES = {
    Ending.ABORTED.value: "aborts, as its model misses the flips",
    Ending.OUT_OF_REACH.value: "out of reach",
    Ending.OUT_OF_ROUNDS.value: "needs more than max_rounds",
    TOO_LOSSY: "gives up on the loss",
}


def section(heading: str, items: list[str]) -> list[str]:
    """The lines of a list under its heading; none if it is empty."""
    return ["", heading, *(f"  - {item}" for item in items)] if items else []


def note(run: Prospect) -> str:
    """What a forecast of the rounds assumes; empty where they are fixed."""
    if run.has_fixed_rounds:
        return ""
    job, conditions = run.job, run.conditions
    noise = "the flips that the job's [simulator] causes"
    if conditions.chip:
        noise = "the flips that are expected of the machine"
    elif conditions.flips.are(job.noise):
        noise = "the job's [noise]" if job.noise.entries else "no noise at all, as the job has no [noise]"
    if run.terms.multi_photon and run.terms.emits:
        noise += f", and that its [source] emits {roughly(conditions.tries_a_round)} pulses for each qubit that counts"
    return f"The rounds are a forecast, which assumes {noise}."


def sizes(run: Prospect) -> list[str]:
    """The protocol, the graph and the angles."""
    planned, pattern = run.planned, run.job.pattern
    rounding = planned.rounding * pattern.weight
    round_is = f"Each {run.terms.name} round takes {counted(pattern.vertices, 'qubit')}, one for each vertex."
    if run.goal.shots > 1:
        round_is = (
            f"Each round holds its bases for {run.goal.shots:,} shots, as a setting costs as much as "
            f"{run.terms.shots_per_setting:,}. A shot takes {counted(pattern.vertices, 'qubit')}, one for each vertex."
        )
    round_is += f" The server needs a memory of {run.terms.memory}." * bool(run.terms.memory)
    gamma = f", with γ = {run.gamma:.4f}" * run.is_reachable
    return [
        "",
        f"Protocol {run.job.guarantee.protocol}{'' if planned.verified else ' (unverified)'}{gamma}",
        "  ε is the radius (half-width) wanted, δ bounds the chance of a wrong interval, and γ scales up each result.",
        f"  {round_is}",
        *[f'  The layout is "{run.job.layout}".'] * bool(run.job.layout),
        f"  Angles have {planned.angle_bits} bits."
        + f" Rounding them can move the value by {rounding:.2g}, which the radius includes." * bool(rounding),
        *([f"  {_record(run)}"] if run.is_reachable else []),
    ]


def _record(run: Prospect) -> str:
    size = in_bytes(expected_bytes(run.goal, run.rounds))
    if run.terms.is_dear:
        return f"It keeps a record of every round, of about {size}, which discloses the computation."
    return f"With --record, a record of every round takes about {size}. A real lab keeps one, with finer angles."


def side_by_side(sides: Mapping[str, Prospect | str], chosen: str | None) -> list[str]:
    """A table of the certificates. One that refuses the job is given as its reason."""
    if not sides:
        return []
    lines = ["", f"  {'certificate':<12}{'rounds':>20}{'tests':>8}{'flip sets':>11}"]
    lines += [f"{'*' if name == chosen else ' '} {name:<12}{_cells(side)}" for name, side in sides.items()]
    lines += ["", "The job's own has the star. Flip sets are the patterns of wrong bits whose rates the tests measure."]
    notes = {name: note(side) for name, side in sides.items() if isinstance(side, Prospect)}
    return lines + [f"{name}: {text}" for name, text in notes.items() if text]


def _cells(side: Prospect | str) -> str:
    if isinstance(side, str):
        return f"refused: {side}"
    if not side.is_reachable:
        return f"{_FAILURES[side.ending]:>20}"
    if side.chance < MORE_LIKELY_THAN_NOT:
        return f"{f'fails in {1 - side.chance:.0%} of runs':>20}"
    doubt = "" if side.is_likely else f"  but fails in {1 - side.chance:.0%} of runs"
    return f"{side.rounds:>20,}{side.test_share:>8.0%}{side.planned.support_size:>11,}{doubt}"


def optics(run: Prospect) -> list[str]:
    """The loss, the flips and the double clicks; nothing where the job's `[noise]` says it all."""
    conditions, doubles = run.conditions, run.conditions.double_clicks
    survival, arrival = (max(share, 1 / MOST_TRIES) for share in conditions.odds)
    has_own_flips = bool(run.flip_share) and not conditions.flips.are(run.job.noise)
    if survival == arrival == 1 and not (doubles or has_own_flips):
        return []
    each = "shots" if run.goal.shots > 1 else "rounds"
    facts = [
        (survival < 1, f"a share of {survival:.3g} of the slots survive: one in {1 / survival:,.4g}"),
        (arrival < 1, f"a qubit is sent {roughly(1 / arrival)} times before it arrives"),
        (bool(run.flip_share), f"{run.flip_share:.1%} of the {each} have flips, that is, wrong bits"),
        (bool(doubles), f"a share of {doubles:.2g} of the {each} have a double click"),
        (
            has_own_flips and not run.job.noise.entries and run.ending == Ending.ABORTED,
            "the job has no [noise] to match those flips; calibration makes one",
        ),
    ]
    heading = "On the machine" if conditions.chip else f"On the job's optics, in {run.terms.name} rounds"
    return section(heading, [fact for applies, fact in facts if applies])


def other_client(other: Prospect | None, clock: Clock) -> list[str]:
    """How a client of the other kind would fare on the same optics."""
    if other is None:
        return []
    cost = f"would take {effort(other, clock)}" if other.typical.accepted else "could not reach ε"
    return ["", f"A client that {other.terms.client} {cost}. Secure and blind? {will_it_keep_its_promises(other)}"]


def good_source(source: GoodSource | None) -> list[str]:
    """What the client could use in place of true single photons."""
    if source is None:
        return []
    items = [
        f"an emitter with g2 up to {source.g2:.2g}, at a brightness of {source.brightness:.2g}. Declare both in "
        f"[source]. The angles stay hidden only for g2 below {source.blind_g2:.2g}"
    ]
    if source.mean_photons:
        items.append(
            f"or it can afford a laser with a mean photon number of {source.mean_photons:.2g}, times your transmission "
            "to the server and the share of rounds that survive. Declare it as [source] mean_photons. It is not blind"
        )
    return section("In place of true single photons, `adaptive` stays secure with", items)
