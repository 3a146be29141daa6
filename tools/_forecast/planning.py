"""`plan`, and the warnings that come before a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ...controller import InputError, Job, Lab
from ...controller._certificates.goal import TooCostlyError
from ...controller._certificates.verdict import Ending
from ...controller._job.guarantee import CERTIFICATES
from ...controller._job.layouts import on_a_graph_that_fits
from ...controller._lab.lab import address_flaws, serving
from ...controller._runs.checkpoint import plan_on
from ...controller._runs.gate import require_kept, require_promises
from ...controller._runs.record import expected_bytes
from ...controller._runs.run import job_of
from ...link._warnings import warn
from .._labs.wiring import Wiring, wiring_of
from .._words import disclosure
from . import advice, variants
from .bill import MORE_LIKELY_THAN_NOT, bill_of, refusal
from .causes import causes
from .clock import Clock, effort_of, read_clock
from .conditions import MOST_TRIES, Conditions, expecting_loss, look_at, stand_in
from .prospect import Prospect
from .record import Forecast
from .words import answers, details, node

COSTLY_ROUNDS = 10**9


def plan(
    job: Job, lab: Lab | Wiring | None = None, *, slot_rate: float | None = None, settling_time: float | None = None
) -> Forecast:
    """Says whether a job's run will finish, whether it will be secure and blind, and what it will cost.

    It runs no round. It counts in the job's `[simulator]`: its flips, drift, loss, light and cheating. With no such
    table, it takes the job's `[noise]` and `[source]` to be right. It warns of a run of more than 10⁹ rounds.

    Args:
        job: The job.
        lab: The lab that will run it. Its device and server are greeted, to learn what they are, so no run should be
            using them. If they do not answer, the forecast says what it took them for. A chip states its own noise.
        slot_rate: The slots that the bench tries each second; for a network node, its attempts.
        settling_time: The seconds that the client's device needs for each new setting.

    Returns:
        The forecast. `print` it for the words, or give it to `run`.

    Raises:
        InputError: If the run itself would be refused, as a real lab's is unless it keeps or waives both promises.
            A run that is refused only for its cost on a chip is forecast all the same: see `Forecast.refused`.
    """
    job, clock = job_of(job), read_clock(slot_rate, settling_time)
    with wiring_of(lab).open(job, stand_in) as opened:
        require_kept(job, address_flaws(opened))
        forecast = on_a_graph_that_fits(job, lambda fitting: _plan(fitting, opened, clock))
    if forecast.rounds and forecast.advice:
        _warn_of_cost(forecast.rounds, forecast.advice)
    return forecast


def _plan(job: Job, lab: Lab, clock: Clock) -> Forecast:
    conditions = look_at(job, lab)
    with naming_ways_out(job, lambda: conditions):
        run = Prospect(job, conditions)
    if run.terms.is_real and conditions.answered:  # by the run's own plan, so that both refuse alike
        require_promises(plan_on(job, conditions.equipment), expecting_loss(lab, job), serving(lab, job).multi_photon)
    return _forecast(run, clock)


@contextmanager
def naming_ways_out(job: Job, conditions: Callable[[], Conditions]) -> Iterator[None]:
    """If the block refuses the job as too costly, this adds the layouts under which it would finish."""
    try:
        yield
    except TooCostlyError as error:
        with suppress(InputError):
            ways = [answers.suggestion(way, Clock()) for way in advice.ways_out(job, conditions())]
            error.args = (f"{error}. {' '.join(ways)}" if ways else str(error),)
        raise


def warn_if_hopeless(run: Prospect) -> bool:
    """Warns, and returns True, if a run that is about to begin is likely to fail. It is quick if the run is not."""
    if run.quick_rounds(count=1) is not None or run.is_likely:
        return False
    answer = f"Will it finish? {answers.will_it_finish(run)}"
    warn(f"in the lab that the job describes, this run is forecast to fail. {answer}")
    return True


def warn_if_costly(run: Prospect) -> None:
    """Warns if a run that is about to begin takes very many rounds, and says what would help."""
    if run.planned.reachable and run.cost.rounds > COSTLY_ROUNDS:
        remedies = advice.remedies(run, advice.others_of(run))
        _warn_of_cost(run.rounds, [*causes(run), *(answers.suggestion(each, Clock()) for each in remedies)])


def _warn_of_cost(rounds: int, advised: list[str]) -> None:
    heading = f"this plan takes {rounds:.3g} rounds. What drives the cost, and what would help:"
    warn("\n  - ".join((heading, *advised)))


def _forecast(run: Prospect, clock: Clock) -> Forecast:
    job, planned, pattern, chip = run.job, run.planned, run.job.pattern, run.conditions.chip
    sides = {name: _side(run, name) for name in CERTIFICATES if planned.certificate}
    others, source = advice.others_of(run), variants.good_source(run)
    balance = variants.affordable_balance(run)
    changes = [answers.suggestion(remedy, clock) for remedy in advice.remedies(run, others)]
    drivers, doubts, learnt = causes(run), answers.doubts(run), _server_learns(run)
    refused, bill = refusal(run), bill_of(run) if run.is_reachable else None
    is_costly = run.ending == Ending.OUT_OF_REACH or run.rounds > COSTLY_ROUNDS
    no_change = "None would." if run.is_likely else "No single change is enough."
    is_told_some = run.is_blind and run.goal.shots == 1
    lines = [
        f"Will it finish?  {f'No, it would be refused: {refused}.' if refused else answers.will_it_finish(run)}",
        f"Will it be secure and blind?  {answers.will_it_keep_its_promises(run)}",
        *(f"  - {doubt}" for doubt in doubts),
        f"What will it cost?  {answers.what_will_it_cost(run, clock)}",
    ]
    if pattern.weight:
        lines += [
            *details.section("What drives the cost, most first", drivers),
            "",
            f"The one change that would help most: {changes[0] if changes else no_change}",
            *details.section("Other changes that would help", changes[1:]),
            *details.sizes(run),
            *(["", details.note(run)] if chip else details.side_by_side(sides, planned.certificate)),
            *details.optics(run),
            *node.waiting(run),
            *node.balance(balance),
            *details.other_client(others.client, clock),
            *details.good_source(source),
            *details.section("The machine's owner will learn" if chip else "The server will learn", learnt),
            *[disclosure.SERVER_IS_NOT_TOLD] * is_told_some,
            *[disclosure.HIDE_MORE] * (bool(job.layout) and is_told_some),
            *(["", str(chip)] if chip else []),
        ]
    return Forecast(
        job,
        **(_figures(run) | _costs(run, clock)),
        reachable_radius=run.reachable_radius,
        refused=refused,
        warnings=doubts,
        jobs=bill.jobs if bill else None,
        provider_seconds=bill.seconds if bill else None,
        record_bytes=expected_bytes(run.goal, run.rounds) if run.is_reachable else None,
        survival=run.conditions.odds.survival,
        gamma=run.gamma,
        advice=drivers + changes if is_costly else [],
        best_change=changes[0] if changes else "",
        protocol=job.guarantee.protocol,
        certificate=planned.certificate,
        verified=planned.verified,
        certificates={name: _side_figures(side, is_own=side is run) for name, side in sides.items()},
        client=run.terms.client,
        layout=job.layout,
        vertices=pattern.vertices,
        edges=len(pattern.edges),
        live_qubits=pattern.graph.width,
        memory=run.terms.memory,
        angle_bits=planned.angle_bits,
        rounding=planned.rounding * pattern.weight,
        optics=_optics(run),
        affordable_mean_photons=source.mean_photons if source else None,
        affordable_g2=source.g2 if source else None,
        affordable_mismatch=balance.mismatch if balance else None,
        affordable_spread=balance.spread if balance else None,
        wait_seconds=run.conditions.pace.longest_wait if run.conditions.pace else None,
        minimal=_graph(others.layouts["minimal"]) if "minimal" in others.layouts else None,
        other_client=_costs(others.client, clock) if others.client else None,
        size=chip.size if chip else None,
        server_learns=learnt,
        _text="\n".join(lines),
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
    leak = ["perhaps the angles themselves, as the run is not blind"] * (not run.is_blind and not run.terms.no_secrets)
    return disclosure.server_learns(run.planned, rounds) + leak


def _figures(run: Prospect) -> dict[str, Any]:
    return {
        "reachable": run.is_reachable,
        "chance": run.chance,
        "ending": run.ending,
        "rounds": run.rounds if run.is_reachable else None,
        "test_share": run.test_share,
        "support_size": run.planned.support_size,
        "note": details.note(run),
    }


def _side_figures(side: Prospect | str, *, is_own: bool) -> dict[str, Any]:
    if isinstance(side, str):
        return {"refused": side}
    is_offered = is_own or side.chance >= MORE_LIKELY_THAN_NOT
    return _figures(side) | ({} if is_offered else {"reachable": False, "rounds": None})


def _costs(run: Prospect, clock: Clock) -> dict[str, Any]:
    is_counted = run.typical.accepted and run.conditions.tries_a_round < MOST_TRIES
    settings, slots, seconds = effort_of(run, clock)
    return {
        "reachable": run.is_reachable,
        "secure": run.is_secure,
        "blind": run.is_blind,
        "rounds": run.rounds if run.is_reachable else None,
        "shots": run.shots if run.is_reachable else None,
        "settings": math.ceil(settings) if is_counted else None,
        "slots": math.ceil(slots) if is_counted else None,
        "hours": seconds / 3600 if is_counted and seconds is not None else None,
    }


def _optics(run: Prospect) -> dict[str, Any]:
    conditions = run.conditions
    return {
        "passive": run.terms.name == "passive",
        "arrival": conditions.odds.arrival,
        "flip_share": run.flip_share,
        "double_clicks": conditions.double_clicks,
    }


def _graph(run: Prospect) -> dict[str, Any]:
    pattern = run.job.pattern
    return {"vertices": pattern.vertices, "edges": len(pattern.edges), "rounds": _figures(run)["rounds"]}
