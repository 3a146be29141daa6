"""Verdicts in plain words, for the terminal and the report."""

from __future__ import annotations

import math

from ...controller import Result
from ...controller._certificates.goal import CANCELLING_PROTOCOLS
from ...controller._certificates.plan import certificate_class
from ...controller._certificates.verdict import Ending, Value
from ...controller._runs.outward import in_brackets, plus_or_minus, radius_text
from ...controller._runs.promises import Broken
from ...link._public.noise import FlipSet
from ...link._settings import printable
from .figures import counted, duration

_MOST_PARAMETERS, _MOST_LETTERS = 4, 36  # in a table of values
_TRY_ADAPTIVE = 'certificate = "adaptive" needs no model, and does not abort.'
_AT_FAULT = "NOT ACCEPTED: the counts show a fault on the client's side, so there is no estimate and no interval."
_KNOWN = "This is known with no rounds, from the job alone. No qubit was sent, so it tests no device and no server."


def flips_name(flips: FlipSet) -> str:
    """A set of flips, as in "flip of vertices 0, 3"."""
    if not flips:
        return "no flip"
    listed = ", ".join(map(str, flips[:8])) + (", ..." if len(flips) > 8 else "")
    return f"flip of {'vertex' if len(flips) == 1 else 'vertices'} {listed}"


def shortened(text: str, letters: int) -> str:
    """The text on one line of at most so many letters."""
    text = " ".join(text.split())
    return text if len(text) <= letters else f"{text[: letters - 3]}..."


def interval(result: Result | Value) -> str:
    """An accepted value, as in "+0.707 ± 0.100"."""
    if isinstance(result, Result) and result.values:
        return f"all {len(result.values):,} of the values, each to within ε = {result.epsilon:g}"
    if not result.radius or result.estimate is None:
        return f"{result.estimate:+.15g}"
    return plus_or_minus(result.estimate, result.radius)


def bracketed(result: Result | Value) -> str:
    """The interval, as in "[+0.6, +0.8]"."""
    return in_brackets(*(result.interval or (-math.inf, math.inf)))


def standing(result: Result) -> str:
    """What a run has certified, accepted or not."""
    if not result.values:
        return f"the true value lies in {bracketed(result)}"
    return f"each value is known to ± {radius_text(result.radius)}" if result.radius else "no value is known yet"


def verdict(result: Result) -> list[str]:
    """A headline, then what it means."""
    kind = certificate_class(result.protocol, result.certificate)
    if result.ending == Ending.CLIENT_FAULT:
        cause = result.why_not_secure[0]
        return [_AT_FAULT, f"{cause[0].upper()}{cause[1:]}.", "Mend that, and start a new run."]
    if result.ending == Ending.ABORTED:
        return _aborted(result)
    if not result.accepted:
        return _ended_short(result)
    if not result.verified:
        limit = f", and {kind.not_counted} is not counted" if kind.not_counted else ""
        return [
            f"UNVERIFIED: {interval(result)}",
            f"Protocol {result.protocol} hides the job but has no tests, so this error bar trusts the server{limit}.",
        ]
    if not result.rounds:
        return [f"ACCEPTED: {interval(result)}", _KNOWN]
    wrong = "any true value lies outside its interval" if result.values else kind.wrong_means
    promise = f"the chance of accepting when {wrong} is at most δ = {result.delta:g}"
    return [f"ACCEPTED: {interval(result)}{proviso(result)}", *_security(result, promise)]


def proviso(result: Result) -> str:
    """What must follow any statement of an interval that is not secure."""
    if result.secure:
        return ""
    trusted = "machine's owner" if result.terms.no_secrets else "server"
    return f", but only if the {trusted} is honest"


def _security(result: Result, promise: str) -> list[str]:
    """Against what the promise of δ holds."""
    if result.secure:
        return [f"Whatever the server does, {promise}."]
    doubt = Broken(result.why_not_secure, ()).sentences()
    holds_against_noise = bool(result.terms.no_secrets) and len(result.why_not_secure) == 1
    return [f"Whatever the noise in making the graph state, {promise}."] * holds_against_noise + doubt


def _blindness(result: Result) -> list[str]:
    if not result.blind:
        return Broken((), result.why_not_blind).sentences()
    if not result.pulses:
        return []
    whatever = "" if result.terms.emits else ", whatever its light"
    whatever += ", if the detectors are as equal as is assumed below" * result.terms.heralds
    return [f"The angles stayed hidden from the server{whatever}."]


def _aborted(result: Result) -> list[str]:
    cause = "the job's noise model: it cheated, drifted, or the model is off"
    remedy = "A calibration measures a new model"
    cancels = result.protocol in CANCELLING_PROTOCOLS
    if not cancels:
        cause = f"the model, which has none: protocol {result.protocol} cancels no noise, whatever the job's [noise]"
        remedy = 'A larger mismatch allows for a little noise, and protocol = "vbpec" cancels it'
    lines = [
        "ABORTED: the server failed the test, so there is no estimate.",
        f"Its flips (wrong bits) did not match {cause}.",
    ]
    lines += [
        f"  {flips_name(rate.flips)}: in {rate.measured:.2%} ± {rate.error:.2%} of rounds, "
        f"where the model has {rate.model:.2%}"
        for rate in result.disagreements()[:3]
    ]
    if result.interval and result.secure:
        lines.append(f"The rounds still certify that {standing(result)}.")
    lines.append(f"{remedy}. Each further run adds δ to the chance of a wrong answer.")
    return [*lines, _TRY_ADAPTIVE] if cancels else lines


def within_reach(result: Result) -> str:
    """The radius that a run could reach in place of ε. It is rounded up, so that it can be given back as it stands."""
    return f"{1.05 * (result.reachable_radius or 0):.2g}"


def _ended_short(result: Result) -> list[str]:
    why, remedy = "the run has not ended", "It can be resumed"
    if result.ending == Ending.OUT_OF_ROUNDS:
        why, remedy = "max_rounds was reached", "A run with a folder can be resumed to a larger max_rounds"
    elif result.ending == Ending.OUT_OF_REACH:
        why = f"ε = {result.epsilon:g} is out of reach"
        remedy = f"{result.failed_traps / max(1, result.test_rounds):.1%} of the traps failed. "
        if result.reachable_radius:
            remedy += f"A radius of {within_reach(result)} is within reach, and a run with a folder can go on to it"
        else:
            remedy += "No useful radius is within reach of this server and source"
    return [
        f"SHORT OF ε: {why}, and {standing(result)}.",
        *_security(result, f"the chance that this is wrong is at most δ = {result.delta:g}"),
        f"{remedy}.",
    ]


def caveats(result: Result) -> list[str]:
    """The promise of blindness, and all else that the user should know beside the verdict."""
    lines = [line for line in dict.fromkeys((*_blindness(result), *result.warnings)) if line not in verdict(result)]
    lines = [f"Warning: {line}" if line[0].islower() else line for line in lines]  # those are clauses
    if result.seeded:
        lines.append("This run was seeded, so it can be repeated, and it hides nothing from anyone who has the seed.")
    if result.mock_device:
        lines.append("The device was a mock, so this run was simulated.")
    if result.multi_photon_share:
        lines.append(
            f"Blindness leak: {result.multi_photon_share:.2%} of non-empty pulses hold several photons, by the "
            "server's own word. Each spare photon tells it something of the secrets."
        )
    return lines


def shows_uncorrected(result: Result) -> bool:
    """Whether the uncorrected values belong beside the result. They are left out where they could pass for it."""
    return result.accepted and result.protocol in CANCELLING_PROTOCOLS and bool(result.rounds)


def _uncorrected(result: Result) -> list[str]:
    if result.uncorrected is None or not shows_uncorrected(result):
        return []
    figure = _beside(result.uncorrected, result.epsilon)
    return [f"With no cancellation, the same rounds give {figure}. That is not certified."]


def _beside(number: float | None, epsilon: float) -> str:
    """A figure with about as many decimals as one that is known to ε."""
    return "" if number is None else f"{number:z.{max(0, 2 - math.floor(math.log10(epsilon)))}f}"


def effort(result: Result) -> str:
    """What the run took, as one sentence."""
    tests = f"{result.test_rounds:,} tests, {result.failed_traps:,} failed traps" if result.test_rounds else "no tests"
    lost = ((result.redone_rounds, "round"), (result.redone_qubits, "qubit"))
    redone = " and ".join(counted(count, what) for count, what in lost if count)
    has_many = result.shots != result.rounds
    if has_many and result.test_rounds:
        tests = f"{result.test_rounds:,} tests, of whose shots {result.failed_traps / result.test_rounds:.1%} failed"
    shots = f" and {result.shots:,} shots" * has_many
    text = f"{result.rounds:,} rounds{shots} in {duration(result.seconds)}: {tests}"
    if redone:
        text += f", {redone} lost and redone"
    if result.jobs:
        text += f", in {counted(result.jobs, 'job')}"
        text += (
            ""
            if result.provider_seconds is None
            else f" for which the provider reports {result.provider_seconds:,.1f} s"
        )
    if result.terms.waits_for_light and (result.terms.double_click_odds or not result.jobs):
        text += f", {counted(result.double_clicks, 'shot' if has_many else 'round')} with a double click"
        text += f", {counted(result.heralds, 'herald')}" * result.terms.heralds
        text += f", {result.slots:.3g} {'attempts' if result.terms.heralds else 'slots'}" * (
            result.slots > max(result.settings, result.shots)
        )
    if result.gamma != 1:
        text += f"; cancellation cost γ = {result.gamma:.4f}"
    return f"{text}."


def value_rows(result: Result) -> list[tuple[str, ...]]:
    """A heading, then a row for each of a run's several values. A scan of one observable does not repeat its name."""
    names = list(dict.fromkeys(name for value in result.values for name in value.parameters))
    varied = [name for name in names if len({value.parameters.get(name) for value in result.values}) > 1] or names
    rows = [(*map(printable, varied[:_MOST_PARAMETERS]), "observable", "value")]
    for value in result.values:
        figure = bracketed(value) if value.estimate is None else interval(value)
        parameters = (f"{value.parameters.get(name, math.nan):.6g}" for name in varied[:_MOST_PARAMETERS])
        rows.append((*parameters, shortened(value.observable, _MOST_LETTERS), figure))
    if varied and len({value.observable for value in result.values}) == 1:
        rows = [(*row[:-2], row[-1]) for row in rows]
    if not shows_uncorrected(result):
        return rows
    raw = ["uncorrected", *(_beside(value.uncorrected, result.epsilon) for value in result.values)]
    return [(*row, cell) for row, cell in zip(rows, raw, strict=True)]


def _value_table(result: Result) -> list[str]:
    if not result.values:
        return []
    rows = value_rows(result)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["", *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows), ""]


def describe_result(result: Result) -> str:
    """All that `vbpec run` prints."""
    return "\n".join(
        (
            *verdict(result),
            *_value_table(result),
            *_uncorrected(result),
            effort(result),
            *caveats(result),
            "It assumes:",
            *(f"  - {line}" for line in result.assumes),
            *[f"The run is kept in {printable(result.folder)}"] * bool(result.folder),
        )
    )
