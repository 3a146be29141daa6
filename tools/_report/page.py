"""The report's sections, in order. The page loads nothing and runs nothing."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ...controller import Plan, Result
from ...controller._runs.checkpoint import Checkpoint
from .._words.disclosure import SERVER_IS_NOT_TOLD, server_learns
from .._words.verdicts import caveats, flips_name, value_rows, verdict
from . import facts, figures
from .markup import bullets, image, prose, table, tag
from .values import values_figure

_MOST_RATES = 30  # sets of flips; more would make the plot too long
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_page(name: str, run: Checkpoint, result: Result, with_plots: bool) -> str:
    """The whole page, as HTML, for the run folder of this name."""
    style = (Path(__file__).parent / "report.css").read_text(encoding="utf-8")
    sections = (
        *_verdict(result),
        tag("h2", "What was measured"),
        table((), facts.what_was_measured(run, result), "words"),
        *_values(result, with_plots),
        *_ending(result),
        *(_over_time(result) if with_plots else ()),
        *_flips(result, with_plots),
        *(_graph(run.plan, result) if with_plots else ()),
        tag("h2", "What the result assumes"),
        bullets(result.assumes),
        tag("h2", "What the server learned"),
        bullets(server_learns(run.plan, result.rounds)),
        *[prose(SERVER_IS_NOT_TOLD)] * result.blind,
        *_link(result),
    )
    return "\n".join((
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", f"vbpec run {name}"),
        f"<style>\n{style}</style>\n<main>",
        tag("h1", f"vbpec run {name}"),
        *sections,
        "</main>\n</html>\n",
    ))  # fmt: skip


def _verdict(result: Result) -> Iterator[str]:
    headline, meaning, *_ = verdict(result)
    kind = "aborted" if not result.accepted else "accepted" if result.secure else "unverified"
    yield f'<section class="verdict {kind}">{tag("strong", headline)}{prose(meaning)}</section>'
    yield from (prose(line) for line in caveats(result))


def _values(result: Result, with_plots: bool) -> Iterator[str]:
    if result.values:
        yield tag("h2", "The values")
        if with_plots:
            yield image(values_figure(result.values, "svg"), "The values, with their certified intervals")
        heading, *rows = value_rows(result)
        yield table(heading, rows)


def _ending(result: Result) -> Iterator[str]:
    yield tag("h2", "Why the run ended")
    yield prose(facts.why_it_ended(result))
    # The indented lines list flips, which have a section of their own.
    yield from (prose(line) for line in verdict(result)[2:] if line[0] != " ")
    yield table((), facts.counts(result), "words")


def _over_time(result: Result) -> Iterator[str]:
    if result.brackets and result.test_rounds:
        yield tag("h2", "The interval and the noise")
        whose = "first value's " * bool(result.values)
        yield prose(
            f"Above: the {whose}interval, which was certified all along. Below: the noise, as the share of tests that "
            "failed in each stretch of the run, with one standard error.",
        )
        yield image(figures.narrowing(result), "The interval narrowing, and the share of failed traps over time")
    elif result.history and not result.brackets:
        yield tag("h2", "The run over time")
        if not result.accepted:
            yield prose("An aborted run shows no estimate, only the share of its tests that had failed so far.")
        elif result.radius:
            yield prose("The curve is the mean so far, which certifies nothing. Its last point is the result.")
        else:
            yield prose("The curve is the mean so far, which certifies nothing. The result is its last sign.")
        yield image(figures.convergence(result), "The estimate and the share of failed traps, round by round")


def _flips(result: Result, with_plots: bool) -> Iterator[str]:
    if not result.flips:
        return
    # A run that learns its noise is held to no model. Otherwise go by the model, or chance would pick the high ones.
    learned = bool(result.brackets)
    disagreeing = [] if learned else result.disagreements()[:_MOST_RATES]
    others = sorted(result.flips, key=lambda rate: -(rate.measured if learned else rate.model))
    shown = [rate for rate in dict.fromkeys((*disagreeing, *others)) if rate.flips][:_MOST_RATES]
    yield tag("h2", "Measured flips" if learned else "Model and measured flips")
    yield prose(
        "A flip is a bit that the server reported wrongly. The tests measure the share of rounds in which exactly "
        "these vertices flipped. Chance can put a small rate below zero.",
    )
    if disagreeing:
        yield prose("These disagreed with the model by more than four standard errors:")
    elif not result.accepted and not learned:
        yield prose("No single flip set stands out: the excess is spread thinly, or lies outside those tested.")
    if listed := disagreeing or ([] if with_plots else shown):
        cells = ((flips_name(r.flips), f"{r.model:.2%}", f"{r.measured:.2%} ± {r.error:.2%}") for r in listed)
        yield table(("flips", "model", "measured ± 1 standard error"), cells)
    if with_plots:
        if len(shown) < sum(bool(rate.flips) for rate in result.flips):
            which = "the most frequent, some by chance" if learned else "any that disagreed, then the model's likeliest"
            yield prose(f"The plot has only {len(shown)} flip sets: {which}.")
        ordered = sorted(shown, key=lambda rate: (len(rate.flips), rate.flips))
        yield image(figures.flip_rates(ordered, disagreeing), "Model and measured rates of the likeliest flips")


def _graph(plan: Plan, result: Result) -> Iterator[str]:
    if plan.job.pattern.vertices:
        yield tag("h2", "The graph")
        yield prose(
            "Each vertex is a qubit and each edge a CZ gate. They are measured from left to right, or on a long graph "
            "from top to bottom."
        )
        if result.flips:
            yield prose(
                "The colours have the same logarithmic scale in every report, and small rates are partly chance. They "
                "leave out vertices that flip together: in all, "
                f"about {min(1, 2 * result.failed_traps / result.test_rounds):.1%} of the rounds had some flip."
            )
        yield image(figures.graph(plan.job.pattern, result.flips), "The graph, coloured by flip rate")


def _link(result: Result) -> Iterator[str]:
    device, server = result.link["device"], result.link["server"]
    yield tag("h2", "Link health")
    yield prose("The classical traffic to each. Faults here cost time, and cannot change the result.")
    yield table(
        ("", "device", "server"), ((key.replace("_", " "), f"{device[key]:,}", f"{server[key]:,}") for key in device)
    )
