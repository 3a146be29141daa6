"""A sweep's plot: one outcome against one key, with a line for each setting of the other keys."""

from __future__ import annotations

import statistics
import struct
from collections import defaultdict

from .._words.plotting import label, new_figure, render
from .grid import Outcomes, Sweep
from .table import cell

_MOST_LEGEND_LINES = 12  # more would cover the plot
_MOST_LETTERS = 40  # of a label
_OLD_SIZE = b"IHDR" + struct.pack(">II", 975, 546)  # in pixels, of every plot from before sweeps had a state


def plot_sweep(sweep: Sweep, rows: Outcomes) -> bytes:
    """The plot as a PNG file. `rows` holds every run's outcome."""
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


def looks_like_our_plot(png: bytes) -> bool:
    """Whether a PNG file that no state tells of can be a sweep's plot."""
    return png[12:24] == _OLD_SIZE


def _lines(
    sweep: Sweep, rows: Outcomes, places: list[float]
) -> dict[tuple[str, ...], list[tuple[float, float, float]]]:
    """For each setting of the other keys, its points: a place, a mean and a standard error."""
    varied = [key for key in sweep.keys if key != sweep.x and len({cell(p.values[key]) for p in sweep.points}) > 1]
    lines = defaultdict(list)
    for place, point in zip(places, sweep.points, strict=True):
        values = (rows[seed].get(sweep.y) for seed in point.seeds)
        samples = [float(value) for value in values if isinstance(value, int | float)]  # an abort has no estimate
        if samples:
            others = tuple(f"{key.rpartition('.')[2]} = {cell(point.values[key])}" for key in varied)
            lines[others].append((place, statistics.fmean(samples), statistics.pstdev(samples) / len(samples) ** 0.5))
    return lines


def _short(text: str) -> str:
    """A setting as a short label. It keeps both ends, as long settings often differ only there."""
    half = _MOST_LETTERS // 2
    return label(text if len(text) <= _MOST_LETTERS else f"{text[:half]}…{text[-half:]}")
