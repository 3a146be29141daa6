"""A sweep's plot: one outcome against one key, with a line for each setting of the other keys."""

from __future__ import annotations

import json
import statistics
from collections import defaultdict
from contextlib import suppress

from .._words.plotting import label, new_figure, render
from .grid import Sweep
from .table import Row, cell

_MOST_LEGEND_LINES = 12  # more would cover the plot
_MOST_LETTERS = 40  # of a label


def plot_sweep(sweep: Sweep, rows: dict[int, Row]) -> bytes:
    """The plot as a PNG file. `rows` holds every run's row, by seed."""
    settings = [point.values.get(sweep.x or "", "") for point in sweep.points]
    # Settings that are not all numbers stand side by side, in the grid's order.
    numeric = all(type(setting) in (int, float) for setting in settings)
    names = [] if numeric else list(dict.fromkeys(map(cell, settings)))
    places = settings if numeric else [names.index(cell(setting)) for setting in settings]
    lines = _lines(sweep, rows, places)
    with new_figure(7.5, 4.2) as figure:
        axes = figure.subplots()
        for others, points in lines.items():
            across, means, errors = zip(*sorted(points), strict=True)
            axes.errorbar(across, means, errors, marker="o", ms=4, capsize=2, label=", ".join(map(_short, others)))
        if names:
            axes.set_xticks(range(len(names)), list(map(_short, names)))
        axes.set(xlabel=label(sweep.x or ""), ylabel=f"{sweep.y} (mean ± standard error)")
        if any(lines) and len(lines) <= _MOST_LEGEND_LINES:
            axes.legend()
        return render(figure, "png")


def _lines(
    sweep: Sweep, rows: dict[int, Row], places: list[float]
) -> dict[tuple[str, ...], list[tuple[float, float, float]]]:
    """For each setting of the other keys, its points: a place, a mean and a standard error."""
    varied = [key for key in sweep.keys if key != sweep.x and len({cell(p.values[key]) for p in sweep.points}) > 1]
    lines = defaultdict(list)
    for place, point in zip(places, sweep.points, strict=True):
        samples = []
        for seed in point.seeds:
            with suppress(ValueError, TypeError):  # an abort has no estimate
                samples.append(float(json.loads(rows[seed][sweep.y])))
        if samples:
            others = tuple(f"{key.rpartition('.')[2]} = {cell(point.values[key])}" for key in varied)
            lines[others].append((place, statistics.fmean(samples), statistics.pstdev(samples) / len(samples) ** 0.5))
    return lines


def _short(text: str) -> str:
    """A setting as a short label. It keeps both ends, as long settings often differ only there."""
    half = _MOST_LETTERS // 2
    return label(text if len(text) <= _MOST_LETTERS else f"{text[:half]}…{text[-half:]}")
