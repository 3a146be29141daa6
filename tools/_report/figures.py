"""The report's figures, as SVG."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...controller import Result
from ...controller._certificates.verdict import FlipRate
from ...controller._pattern.pattern import Pattern, corrections
from .._words.plotting import new_figure, render
from .._words.verdicts import bracketed, interval

_WIDTH = 8.4  # inches, which fill the page's column
_BLUE, _RED, _GREY = "#1f5fa8", "#c0392b", "#666666"
_DARKEST_PERCENT = 20  # one colour scale for all runs, so that a healthy one looks pale
_STRETCHES = 40  # of a run, each with a rate of its own: enough to show a drift, and few enough to show a rate
_MOST_LABELLED_VERTICES = 120  # more numbers would not fit in their circles
_MOST_DRAWN_SHAPES = 2000  # more become one picture, to keep the page small


def convergence(result: Result) -> bytes:
    """Plots the running estimate beside the failed traps; after an abort, the traps alone."""
    tested = [moment for moment in result.history if moment.tests]
    estimated = [(moment.rounds, moment.estimate) for moment in result.history if moment.estimate is not None]
    if result.estimate is not None and result.radius:
        # A certificate may divide by the computations that it expected, where the running mean counts them.
        estimated = [*(point for point in estimated if point[0] < result.rounds), (result.rounds, result.estimate)]
    with new_figure(_WIDTH, 2.8) as figure:
        panels = iter(figure.subplots(1, max(1, bool(tested) + bool(estimated)), squeeze=False)[0])
        if estimated:
            axes = next(panels)
            axes.plot(*zip(*estimated, strict=True), color=_BLUE, marker="o", ms=4, markevery=[-1])
            if result.estimate is not None and result.radius:
                low, high = result.estimate - result.radius, result.estimate + result.radius
                axes.axhspan(low, high, color=_BLUE, alpha=0.12, linewidth=0, label=f"result: {interval(result)}")
                figure.legend(loc="outside upper left")
            axes.set(xlabel="rounds", ylabel="estimate so far")
        if tested:
            axes = next(panels)
            shares = [100 * moment.failed_traps / moment.tests for moment in tested]
            axes.plot([moment.rounds for moment in tested], shares, color=_BLUE if result.accepted else _RED)
            axes.set(xlabel="rounds", ylabel="failed traps so far (%)", ylim=(0, 1.25 * max(*shares, 0.1)))
        for axes in figure.axes:
            axes.locator_params(axis="x", nbins=4)
        return render(figure, "svg")


def narrowing(result: Result) -> bytes:
    """Plots the certified interval beside the noise, both as the run went on."""
    with new_figure(_WIDTH, 2.8) as figure:
        left, right = figure.subplots(1, 2, sharex=True)
        rounds, lows, highs = zip(*result.brackets, strict=True)
        label = "certified interval" + f", ending at {bracketed(result)}" * (not result.accepted and not result.values)
        left.fill_between(rounds, lows, highs, color=_BLUE, alpha=0.2, linewidth=0, label=label)
        if result.estimate is not None:
            left.axhline(result.estimate, color=_BLUE, linewidth=1, label=f"result: {interval(result)}")
        left.set(xlabel="rounds", ylabel="value", xlim=(0, result.rounds))
        figure.legend(loc="outside upper left", ncols=2)
        edges, tests, failed = _stretches(result).T
        shares, errors = (100 * counts / np.diff(tests) for counts in (np.diff(failed), np.sqrt(np.diff(failed))))
        right.stairs(shares, edges, baseline=None, color=_BLUE)
        right.stairs(shares + errors, edges, baseline=shares - errors, fill=True, color=_BLUE, alpha=0.2)
        right.set(xlabel="rounds", ylabel="failed traps (% of tests)", ylim=(0, 1.25 * max(*shares + errors, 0.1)))
        left.locator_params(axis="x", nbins=4)
        return render(figure, "svg")


def _stretches(result: Result) -> NDArray[np.int64]:
    """Rounds, tests and failed traps at the ends of stretches that are long enough to show a rate."""
    ends = [(0, 0, 0)]
    for rounds, tests, failed, _ in result.history:
        if tests - ends[-1][1] >= max(1, result.test_rounds // _STRETCHES) and result.test_rounds - tests > 0:
            ends.append((rounds, tests, failed))
    return np.array([*ends, (result.rounds, result.test_rounds, result.failed_traps)])


def flip_rates(rates: Sequence[FlipRate], disagreeing: Sequence[FlipRate]) -> bytes:
    """The measured rate of each set of flips, beside the model's, with those that disagree in red."""
    with new_figure(_WIDTH, 3.2) as figure:
        axes = figure.subplots()
        if any(rate.model for rate in rates):
            axes.bar(range(len(rates)), [100 * rate.model for rate in rates], color="#d5dbe3", label="model")
        for off, colour, label in ((False, _BLUE, "measured ± 2 standard errors"), (True, _RED, "disagrees")):
            points = [(x, 100 * r.measured, 200 * r.error) for x, r in enumerate(rates) if (r in disagreeing) == off]
            if points:
                places, shares, errors = zip(*points, strict=True)
                axes.errorbar(places, shares, errors, fmt="o", ms=4, capsize=2, color=colour, label=label)
        names = [",".join(map(str, rate.flips[:4])) + "…" * (len(rate.flips) > 4) for rate in rates]
        axes.set_xticks(range(len(rates)), names, rotation=90 * (len(rates) > 14))
        axes.axhline(0, color=_GREY, linewidth=0.6)
        axes.set(xlabel="flipped vertices", ylabel="share of rounds (%)")
        figure.legend(loc="outside upper center", ncols=3)
        return render(figure, "svg")


def graph(pattern: Pattern, rates: Sequence[FlipRate]) -> bytes:
    """The graph, with each vertex coloured by how often it flipped alone."""
    from matplotlib.collections import LineCollection

    places, many = _places(pattern), pattern.vertices > _MOST_DRAWN_SHAPES
    columns, rows = places.max(axis=0) + 1
    size = float(np.clip(330 / max(columns, 1.2 * rows), 1.5, 24))
    alone = {rate.flips[0]: 100 * max(0.0, rate.measured) for rate in rates if len(rate.flips) == 1}
    shares = np.array([alone.get(vertex, 0.0) for vertex in range(pattern.vertices)])
    with new_figure(_WIDTH, min(6.0, 1.3 + 0.45 * rows)) as figure:
        axes = figure.subplots()
        lines = places[np.array(pattern.edges, int).reshape(-1, 2)]
        axes.add_collection(
            LineCollection(lines, colors=_GREY, linewidths=min(0.7, size / 10), zorder=1, rasterized=many)
        )
        coolest_first = np.argsort(shares)  # in a crowded graph, a noisy vertex is drawn larger and on top
        dots = axes.scatter(
            places[coolest_first, 0],
            places[coolest_first, 1],
            s=np.maximum(size, np.minimum(shares[coolest_first], _DARKEST_PERCENT) / 2) ** 2,
            c=shares[coolest_first],
            cmap="OrRd",
            vmin=0,
            vmax=_DARKEST_PERCENT,
            edgecolors=_GREY,
            lw=min(0.6, size / 10),
            rasterized=many,
        )
        for vertex, (x, y) in enumerate(places if pattern.vertices <= _MOST_LABELLED_VERTICES and size > 10 else ()):
            ink = "white" if shares[vertex] > 0.6 * _DARKEST_PERCENT else "black"
            axes.text(x, y, str(vertex), ha="center", va="center", fontsize=size * 0.42, color=ink)
        axes.set(xlim=(-0.7, columns - 0.3), ylim=(rows - 0.3, -0.7))
        axes.set_axis_off()
        if alone:
            label, ticks = "flips of that vertex alone (% of rounds)", range(0, _DARKEST_PERCENT + 1, 5)
            figure.colorbar(dots, location="bottom", shrink=0.5, aspect=35, label=label, ticks=ticks, extend="max")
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
