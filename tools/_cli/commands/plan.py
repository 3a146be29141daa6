from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ....controller import InputError, Job, Plan, load_job, plan
from ....controller._certificates.plan import affordable_laser
from ....controller._job.guarantee import CERTIFICATES
from ....controller._job.source import Source
from ..._labs.forecast import OpticsPlan, plan_optics
from ..._labs.simulated import read_simulator
from ..._words.disclosure import HIDE_MORE, SERVER_IS_NOT_TOLD, server_learns
from ..._words.plans import optics_lines
from ..._words.verdicts import counted
from ..console import json_option, show, warn


@click.command("plan", short_help="Show what a job will cost, and what the server will learn.")
@click.argument("path", metavar="JOB", type=click.Path(path_type=Path))
@click.option("--slot-rate", metavar="HZ", type=float, help="Rounds that your bench can try each second; gives hours.")
@json_option
def command(path: Path, slot_rate: float | None, as_json: bool) -> None:
    """Show how many rounds a job will take under each certificate, and what the server will learn. Runs nothing.

    JOB is a TOML file that names a circuit, an observable and the precision wanted. A round sends one qubit for each
    vertex of the job's graph. A certificate is the rule that turns the rounds into an interval.
    """
    if slot_rate is not None and not 1e-9 <= slot_rate <= 1e15:
        raise InputError(f"--slot-rate: must be a number of slots a second from 1e-9 to 1e15, not {slot_rate:g}")
    job = load_job(path)
    read_simulator(job)
    optics = plan_optics(plan(job), slot_rate)
    chosen = optics.plan
    sides = {name: _side(job, optics, name) for name in CERTIFICATES if chosen.certificate}
    laser = _laser(job) if chosen.certificate and not optics.outlook.passive else None
    learnt = [*server_learns(chosen), *(["which vertices are outputs"] if optics.outlook.passive else [])]
    fields = _figures(optics) | {
        "protocol": job.guarantee.protocol,
        "certificate": chosen.certificate,
        "verified": chosen.verified,
        "gamma": chosen.gamma,
        "vertices": job.pattern.vertices,
        "edges": len(job.pattern.edges),
        "live_qubits": job.pattern.graph.width,
        "angle_bits": chosen.angle_bits,
        "rounding": chosen.rounding * job.pattern.weight,
        "certificates": sides,
        "advice": chosen.advice,
        "affordable_mean_photons": laser,
        "server_learns": learnt,
    }
    privacy = ["", "The server will learn", *(f"  - {item}" for item in learnt), SERVER_IS_NOT_TOLD]
    lines = [
        *_describe(chosen, sides),
        *optics_lines(optics),
        *_describe_laser(laser),
        *privacy,
        *[HIDE_MORE] * bool(job.layout),
    ]
    show(as_json, fields | optics.fields(), "\n".join(lines))
    warn_if_costly(chosen)


def warn_if_costly(chosen: Plan) -> None:
    if chosen.advice:
        warn("\n  - ".join((f"this plan takes {chosen.rounds:.3g} rounds. What drives the cost:", *chosen.advice)))


def _figures(optics: OpticsPlan) -> dict[str, Any]:
    figures = {name: getattr(optics.plan, name) for name in ("rounds", "test_share", "support_size")}
    return figures | {"note": optics.note}


def _side(job: Job, chosen: OpticsPlan, certificate: str) -> dict[str, Any]:
    unlimited = replace(job, guarantee=replace(job.guarantee, max_rounds=None))
    try:
        return _figures(chosen if certificate == chosen.plan.certificate else plan_optics(plan(unlimited, certificate)))
    except InputError as error:
        return {"refused": str(error).rpartition("guarantee.")[2].partition(": ")[2] or str(error)}


def _laser(job: Job) -> float | None:
    """Whatever source the job itself declares."""
    with suppress(InputError):
        return affordable_laser(plan(replace(job, pulses=Source()), "adaptive"))
    return None


def _describe_laser(mean_photons: float | None) -> list[str]:
    if not mean_photons:
        return []
    return [
        "",
        f"In place of single photons, `adaptive` can afford a laser with a mean photon number of {mean_photons:.2g}. "
        "Multiply that by your transmission to the server, and declare it as [source] mean_photons.",
    ]


def _describe(chosen: Plan, sides: dict[str, dict[str, Any]]) -> list[str]:
    guarantee, pattern = chosen.job.guarantee, chosen.job.pattern
    rounding = chosen.rounding * pattern.weight
    lines = [
        f"Protocol {guarantee.protocol}{'' if chosen.verified else ' (unverified)'}: "
        f"{'about ' * bool(chosen.note)}{chosen.rounds:,} rounds for "
        f"ε = {guarantee.epsilon:g}, δ = {guarantee.delta:g}, γ = {chosen.gamma:.4f}",
        "  ε is the radius (half-width) wanted, δ bounds the chance of a wrong interval, and noise costs γ² in rounds.",
        f"  A round sends {counted(pattern.vertices, 'qubit')}, one for each vertex of the graph. The server must hold "
        f"{pattern.graph.width} at once.",
        f"  Angles have {chosen.angle_bits} bits."
        + f" Rounding them can move the value by {rounding:.2g}, which the radius includes." * bool(rounding),
    ]
    return [*lines, *_describe_sides(chosen, sides)] if sides else lines


def _describe_sides(chosen: Plan, sides: dict[str, dict[str, Any]]) -> list[str]:
    lines = ["", f"  {'certificate':<12}{'rounds':>20}{'tests':>8}{'flip sets':>11}"]
    for name, side in sides.items():
        cells = side.get("refused") or f"{side['rounds']:>20,}{side['test_share']:>8.0%}{side['support_size']:>11,}"
        lines.append(f"{'*' if name == chosen.certificate else ' '} {name:<12}{cells}")
    lines += ["", "The job's own has the star. Flip sets are the patterns of wrong bits whose rates the tests measure."]
    lines += [f"{name}: {side['note']}" for name, side in sides.items() if side.get("note")]
    return lines
