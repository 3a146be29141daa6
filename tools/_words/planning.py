"""Makes the forecast that `vbpec plan` prints, as fields and as text."""

from __future__ import annotations

import math
from typing import Any

from ...controller import InputError, Job, Lab
from ...controller._certificates.plan import COSTLY_ROUNDS
from ...controller._certificates.verdict import Ending
from ...controller._job.guarantee import CERTIFICATES
from ...link._settings import Settings
from .._labs.forecast import changes, variants
from .._labs.forecast.clock import SETTLING_TIMES, SLOT_RATES, Clock, effort_of
from .._labs.forecast.conditions import MOST_TRIES, conditions_of
from .._labs.forecast.prospect import Prospect
from . import answers, disclosure, plans
from .forecast import Forecast


def plan(
    job: Job, lab: Lab | None = None, *, slot_rate: float | None = None, settling_time: float | None = None
) -> Forecast:
    """Says whether a job's run will finish, whether it will be secure and blind, and what it will cost.

    It runs no round. It counts in the job's `[simulator]`: its flips, drift, loss, light and cheating. With no such
    table, it takes the job's `[noise]` and `[source]` to be right.

    Args:
        job: The job.
        lab: The lab that will run it. One on a chip gives its own noise, and an analyser means a client that measures.
        slot_rate: The slots that the bench tries each second.
        settling_time: The seconds that the client's device needs for each new setting.

    Returns:
        The forecast. `print` it for the words.

    Raises:
        InputError: If the run itself would be refused.
    """
    run, clock = Prospect(job, conditions_of(job, lab)), _clock(slot_rate, settling_time)
    planned, pattern, chip = run.planned, job.pattern, run.conditions.chip
    sides = {name: _side(run, name) for name in CERTIFICATES if planned.certificate}
    smaller, other, source = variants.with_minimal_layout(run), variants.other_client(run), variants.good_source(run)
    change = answers.best_change(changes.best_remedy(run, smaller, other), clock)
    drivers, doubts, learnt = answers.drivers(run), answers.doubts(run), _server_learns(run)
    is_costly = run.ending == Ending.OUT_OF_REACH or run.rounds > COSTLY_ROUNDS
    no_change = "None would." if run.is_likely else "No single change is enough."
    lines = [
        *([str(chip), ""] if chip else []),
        f"Will it finish?  {answers.will_it_finish(run)}",
        f"Will it be secure and blind?  {answers.will_it_keep_its_promises(run)}",
        *(f"  - {doubt}" for doubt in doubts),
        f"What will it cost?  {answers.what_will_it_cost(run, clock)}",
    ]
    if pattern.weight:
        lines += [
            *plans.section("What drives the cost, most first", drivers),
            "",
            f"The one change that would help most: {change or no_change}",
            *plans.sizes(run),
            *plans.side_by_side(sides, planned.certificate),
            *plans.optics(run),
            *plans.other_client(other, clock),
            *plans.good_source(source),
            *plans.minimal_layout(run, smaller, disclosure.GRAPH_SHOWS["minimal"]),
            *plans.section("The server will learn", learnt),
            *[disclosure.SERVER_IS_NOT_TOLD] * run.is_blind,
            *[disclosure.HIDE_MORE] * (bool(job.layout) and run.is_blind),
        ]
    return Forecast(
        **(_figures(run) | _costs(run, clock)),
        reachable_radius=run.reachable_radius,
        warnings=doubts,
        survival=run.conditions.odds.survival,
        gamma=run.gamma,
        advice=drivers if is_costly else [],
        best_change=change,
        protocol=job.guarantee.protocol,
        certificate=planned.certificate,
        verified=planned.verified,
        certificates={name: _side_figures(side, is_own=side is run) for name, side in sides.items()},
        client="measures" if run.conditions.measuring else "prepares",
        vertices=pattern.vertices,
        edges=len(pattern.edges),
        live_qubits=pattern.graph.width,
        angle_bits=planned.angle_bits,
        rounding=planned.rounding * pattern.weight,
        optics=_optics(run),
        affordable_mean_photons=source.mean_photons if source else None,
        affordable_g2=source.g2 if source else None,
        minimal=_graph(smaller) if smaller else None,
        other_client=_costs(other, clock) if other else None,
        size=chip.size if chip else None,
        server_learns=learnt,
        _text="\n".join(lines),
    )


def forewarning(job: Job, lab: Lab) -> str:
    """Why a run that is about to begin is likely to fail, or is very costly; empty if it is neither. It is quick."""
    try:
        run = Prospect(job, conditions_of(job, lab))
    except InputError:  # a [simulator] that cannot be used is no error in a real lab, and the run reports its own
        return ""
    if run.quick_rounds(count=1) is None and not run.is_likely:
        answer = answers.will_it_finish(run)
        return f"in the lab that the job describes, this run is forecast to fail. Will it finish? {answer}"
    return cost_warning(run.planned.rounds, run.planned.advice) if run.planned.reachable else ""


def cost_warning(rounds: int | None, advice: list[str]) -> str:
    """The warning that goes with a plan that has `advice` and can finish."""
    if not (rounds and advice):
        return ""
    return "\n  - ".join((f"this plan takes {rounds:.3g} rounds. What drives the cost:", *advice))


def _clock(slot_rate: float | None, settling_time: float | None) -> Clock:
    given = Settings({"slot_rate": slot_rate, "settling_time": settling_time})
    return Clock(
        None if slot_rate is None else given.number("slot_rate", None, *SLOT_RATES),
        None if settling_time is None else given.number("settling_time", None, *SETTLING_TIMES),
    )


def _side(run: Prospect, certificate: str) -> Prospect | str:
    """The run under a certificate, with no limit on its rounds unless it is the job's own; or why that is refused."""
    if certificate == run.planned.certificate:
        return run
    try:
        return run.with_guarantee(certificate=certificate, max_rounds=None)
    except InputError as error:
        return str(error)


def _server_learns(run: Prospect) -> list[str]:
    rounds = run.rounds if run.has_fixed_rounds else f"about {run.rounds:,}" if run.is_reachable else "until it ends"
    return [
        *disclosure.server_learns(run.planned, rounds),
        *["which vertices are outputs"] * run.conditions.is_passive,
        *["perhaps the angles themselves, as the run is not blind"] * (not run.is_blind and not run.conditions.chip),
    ]


def _figures(run: Prospect) -> dict[str, Any]:
    return {
        "reachable": run.is_reachable,
        "chance": run.chance,
        "ending": run.ending,
        "rounds": run.rounds if run.is_reachable else None,
        "test_share": run.test_share,
        "support_size": run.planned.support_size,
        "note": plans.note(run),
    }


def _side_figures(side: Prospect | str, *, is_own: bool) -> dict[str, Any]:
    if isinstance(side, str):
        return {"refused": side}
    is_offered = is_own or side.chance >= plans.MORE_LIKELY_THAN_NOT
    return _figures(side) | ({} if is_offered else {"reachable": False, "rounds": None})


def _costs(run: Prospect, clock: Clock) -> dict[str, Any]:
    is_counted = run.typical.accepted and run.conditions.tries_a_round < MOST_TRIES
    settings, slots, seconds = effort_of(run, clock)
    return {
        "reachable": run.is_reachable,
        "secure": run.is_secure,
        "blind": run.is_blind,
        "rounds": run.rounds if run.is_reachable else None,
        "settings": math.ceil(settings) if is_counted else None,
        "slots": math.ceil(slots) if is_counted else None,
        "hours": seconds / 3600 if is_counted and seconds is not None else None,
    }


def _optics(run: Prospect) -> dict[str, Any]:
    conditions = run.conditions
    return {
        "passive": conditions.is_passive,
        "arrival": conditions.odds.arrival,
        "flip_share": run.flip_share,
        "double_clicks": conditions.measuring.double_clicks if conditions.measuring else 0.0,
    }


def _graph(run: Prospect) -> dict[str, Any]:
    pattern = run.job.pattern
    return {"vertices": pattern.vertices, "edges": len(pattern.edges), "rounds": _figures(run)["rounds"]}
