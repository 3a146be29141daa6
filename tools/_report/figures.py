"""The report's figures, as SVG. Each is narrow enough to read on a phone, and grows downwards."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...controller import Result
from ...controller._certificates.verdict import FlipRate
from ...controller._pattern.pattern import Pattern, corrections
from .._words.plotting import new_figure, render
from .._words.verdicts import bracketed, interval, shows_uncorrected

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNCORRECTED = "uncorrected, and not certified"
WIDTH = 4.4  # inches. On a screen of 375 pixels, a label's letters are then 11 pixels high
_BLUE, _RED, _GREY = "#1f5fa8", "#c0392b", "#666666"
# One colour scale for all runs. It is logarithmic, so that healthy vertices differ, and a cheat's still stands out.
_PERCENTS = (0.03, 0.1, 0.3, 1, 3, 10, 30)
_MOST_ACROSS = 12  # numbered vertices side by side; a longer graph is turned to run downwards
_STRETCHES = 40  # of a run, each with a rate of its own: enough to show a drift, and few enough to show a rate
_MOST_LABELLED_VERTICES = 120  # more numbers would not fit in their circles
_MOST_DRAWN_SHAPES = 2000  # more become one picture, to keep the page small


def convergence(result: Result) -> bytes:
    """Plots the running estimate above the failed traps; after an abort, the traps alone."""
    tested = [moment for moment in result.history if moment.tests]
    estimated = [(moment.rounds, moment.estimate) for moment in result.history if moment.estimate is not None]
    if result.estimate is not None and result.radius:
        # A certificate may divide by the computations that it expected, where the running mean counts them.
        estimated = [*(point for point in estimated if point[0] < result.rounds), (result.rounds, result.estimate)]
    count = max(1, bool(tested) + bool(estimated))
    with new_figure(WIDTH, 0.5 + 1.9 * count) as figure:
        panels = iter(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
        if estimated:
            axes = next(panels)
            axes.plot(*zip(*estimated, strict=True), color=_BLUE, marker="o", ms=4, markevery=[-1])
            if result.estimate is not None and result.radius:
                low, high = result.estimate - result.radius, result.estimate + result.radius
                axes.axhspan(low, high, color=_BLUE, alpha=0.12, linewidth=0, label=f"result: {interval(result)}")
                _draw_uncorrected(axes, result)
                figure.legend(loc="outside upper left")
            axes.set(ylabel="estimate so far")
        if tested:
            axes = next(panels)
            shares = [100 * moment.failed_traps / moment.tests for moment in tested]
            axes.plot([moment.rounds for moment in tested], shares, color=_BLUE if result.accepted else _RED)
            axes.set(ylabel="failed traps so far (%)", ylim=(0, 1.25 * max(*shares, 0.1)))
        figure.axes[-1].set(xlabel="rounds")
        figure.axes[-1].locator_params(axis="x", nbins=4)
        return render(figure, "svg")


def narrowing(result: Result) -> bytes:
    """Plots the certified interval above the noise, both as the run went on."""
    with new_figure(WIDTH, 4.5) as figure:
        upper, lower = figure.subplots(2, sharex=True)
        rounds, lows, highs = zip(*result.brackets, strict=True)
        label = "certified interval" + f", ending at {bracketed(result)}" * (not result.accepted and not result.values)
        upper.fill_between(rounds, lows, highs, color=_BLUE, alpha=0.2, linewidth=0, label=label)
        if result.estimate is not None:
            upper.axhline(result.estimate, color=_BLUE, linewidth=1, label=f"result: {interval(result)}")
        _draw_uncorrected(upper, result)
        upper.set(ylabel="value", xlim=(0, result.rounds))
        figure.legend(loc="outside upper left")
        edges, tests, failed = _stretches(result).T
        shares, errors = (100 * counts / np.diff(tests) for counts in (np.diff(failed), np.sqrt(np.diff(failed))))
        lower.stairs(shares, edges, baseline=None, color=_BLUE)
        lower.stairs(shares + errors, edges, baseline=shares - errors, fill=True, color=_BLUE, alpha=0.2)
        lower.set(xlabel="rounds", ylabel="failed traps (% of tests)", ylim=(0, 1.25 * max(*shares + errors, 0.1)))
        upper.locator_params(axis="x", nbins=4)
        return render(figure, "svg")


def _draw_uncorrected(axes: Axes, result: Result) -> None:
    if result.uncorrected is not None and shows_uncorrected(result):
        axes.axhline(result.uncorrected, color=_GREY, linewidth=1, linestyle="--", label=UNCORRECTED)


def _stretches(result: Result) -> NDArray[np.int64]:
    """Rounds, tests and failed traps at the ends of stretches that are long enough to show a rate."""
    ends = [(0, 0, 0)]
    for rounds, tests, failed, _ in result.history:
        if tests - ends[-1][1] >= max(1, result.test_rounds // _STRETCHES) and result.test_rounds - tests > 0:
            ends.append((rounds, tests, failed))
    return np.array([*ends, (result.rounds, result.test_rounds, result.failed_traps)])


def flip_rates(rates: Sequence[FlipRate], disagreeing: Sequence[FlipRate]) -> bytes:
    """The measured rate of each set of flips, beside the model's, with those that disagree in red."""
    with new_figure(WIDTH, 1.4 + 0.2 * len(rates)) as figure:
        axes = figure.subplots()
        if any(rate.model for rate in rates):
            axes.barh(range(len(rates)), [100 * rate.model for rate in rates], color="#d5dbe3", label="model")
        for off, colour, label in ((False, _BLUE, "measured ± 2 standard errors"), (True, _RED, "disagrees")):
            points = [(x, 100 * r.measured, 200 * r.error) for x, r in enumerate(rates) if (r in disagreeing) == off]
            if points:
                places, shares, errors = zip(*points, strict=True)
                axes.errorbar(shares, places, xerr=errors, fmt="o", ms=4, capsize=2, color=colour, label=label)
        names = [",".join(map(str, rate.flips[:4])) + "…" * (len(rate.flips) > 4) for rate in rates]
        axes.set_yticks(range(len(rates)), names)
        axes.axvline(0, color=_GREY, linewidth=0.6)
        axes.set(ylabel="flipped vertices", xlabel="share of rounds (%)", ylim=(max(1, len(rates)) - 0.4, -0.6))
        figure.legend(loc="outside upper left", ncols=2)
        return render(figure, "svg")


def graph(pattern: Pattern, rates: Sequence[FlipRate]) -> bytes:
    """The graph, with each vertex coloured by how often it flipped alone."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LogNorm

    places, many = _places(pattern), pattern.vertices > _MOST_DRAWN_SHAPES
    if places[:, 0].max() >= max(_MOST_ACROSS, places[:, 1].max()):
        places = places[:, ::-1]
    columns, rows = places.max(axis=0) + 1
    size = float(np.clip(min(220 / columns, 480 / rows), 1.5, 24))  # in points, as the figure has room
    alone = {rate.flips[0]: 100 * max(0.0, rate.measured) for rate in rates if len(rate.flips) == 1}
    shares = np.clip([alone.get(vertex, 0.0) for vertex in range(pattern.vertices)], _PERCENTS[0], _PERCENTS[-1])
    scale = LogNorm(_PERCENTS[0], _PERCENTS[-1])
    with new_figure(WIDTH, min(9.5, 1.1 + 0.45 * rows)) as figure:
        axes = figure.subplots()
        lines = places[np.array(pattern.edges, int).reshape(-1, 2)]
        axes.add_collection(
            LineCollection(lines, colors=_GREY, linewidths=min(0.7, size / 10), zorder=1, rasterized=many)
        )
        coolest_first = np.argsort(shares)  # in a crowded graph, a noisy vertex is drawn larger and on top
        dots = axes.scatter(
            places[coolest_first, 0],
            places[coolest_first, 1],
            s=np.maximum(size, shares[coolest_first] / 3) ** 2,
            c=shares[coolest_first],
            cmap="OrRd",
            norm=scale,
            edgecolors=_GREY,
            lw=min(0.6, size / 10),
            rasterized=many,
        )
        for vertex, (x, y) in enumerate(places if pattern.vertices <= _MOST_LABELLED_VERTICES and size > 10 else ()):
            ink = "white" if scale(shares[vertex]) > 0.65 else "black"
            axes.text(x, y, str(vertex), ha="center", va="center", fontsize=size * 0.45, color=ink)
        axes.set(xlim=(-0.7, columns - 0.3), ylim=(rows - 0.3, -0.7))
        axes.set_axis_off()
        if alone:
            label = "flips of that vertex alone (% of rounds)"
            key = figure.colorbar(dots, location="bottom", aspect=30, label=label, extend="both")
            key.set_ticks(_PERCENTS, labels=[f"{percent:g}" for percent in _PERCENTS])
            key.minorticks_off()
        return render(figure, "svg")


def _places(pattern: Pattern) -> NDArray[np.int64]:
    """A row for each path of the flow, and no vertex to the left of a neighbour measured before it."""
    before: dict[int, int] = {}
    ends = set(range(pattern.vertices))  # of paths, which have not been continued yet
    for vertex, earlier in enumerate(corrections(pattern).x):
        if choices := ends.intersection(earlier, pattern.graph.neighbours[vertex]):
            before[vertex] = max(choices)
            ends.remove(before[vertex])
    starts = {vertex: row for row, vertex in enumerate(v for v in range(pattern.vertices) if v not in before)}
    places = np.zeros((pattern.vertices, 2), np.int64)
    for vertex in pattern.graph.order:
        column, row = places[before[vertex]] + (1, 0) if vertex in before else (0, starts[vertex])
        places[vertex] = max([column, *(places[u, 0] for u in pattern.graph.neighbours[vertex])]), row
    return places
