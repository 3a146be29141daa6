"""A sweep's plot: some outcomes against one key, with a line for each setting of the other keys."""

from __future__ import annotations

import statistics
import struct
import textwrap
import warnings
from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from .._words.plotting import label, make_logarithmic, new_figure, render
from .grid import Outcomes, Point, Sweep
from .plot_table import Axis
from .table import cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEGEND_LINES = 12  # more would cover the plot
_MOST_LETTERS = 40  # of a label
_TITLE_WIDTH = 70  # letters
_OLD_SIZE = b"IHDR" + struct.pack(">II", 975, 546)  # in pixels, of every plot from before sweeps had a state
_SHARES = {"accepted": "share of runs accepted", "wrong": "share of runs accepted and wrong"}
_REFERENCES = {"estimate": "true value", "wrong": "δ"}  # what a dashed line shows beside these

Name = tuple[str, ...]  # of a line: each other key that varies, with its value
Line = list[tuple[float, Point]]  # each point with its place along the x axis, in rising order


class _Mean(NamedTuple):
    place: float
    mean: float
    error: float


def plot_sweep(sweep: Sweep, rows: Outcomes, kind: str) -> bytes:
    """The plot as a "png", "pdf" or "svg" file. `rows` holds every run's outcome."""
    x, ys, title = sweep.plot
    settings = [point.values.get(x.name, "") for point in sweep.points]
    # Settings that are not all numbers stand side by side, in the grid's order.
    numeric = all(type(setting) in (int, float) for setting in settings)
    names = [] if numeric else list(dict.fromkeys(map(cell, settings)))
    lines = _lines(sweep, settings if numeric else [names.index(cell(setting)) for setting in settings])
    with new_figure(7.5, 1.7 + 2.5 * len(ys)) as figure:
        panels = figure.subplots(len(ys), sharex=True, squeeze=False)[:, 0]
        for axes, y in zip(panels, ys, strict=True):
            _draw_panel(axes, lines, rows, x, y)
        if x.is_log:
            make_logarithmic(panels[-1], "x")
        if names:
            panels[-1].set_xticks(range(len(names)), list(map(_short, names)))
        panels[-1].set_xlabel(label(x.name if x.label is None else x.label))
        panels[0].set_title(textwrap.fill(label(title), _TITLE_WIDTH))
        return render(figure, kind)


def looks_like_our_plot(png: bytes) -> bool:
    """Whether a PNG file that no state tells of can be a sweep's plot."""
    return png[12:24] == _OLD_SIZE


def _lines(sweep: Sweep, places: list[float]) -> dict[Name, Line]:
    """The points of each setting of the other keys, under its name."""
    others = [key for key in sweep.keys if key != sweep.plot.x.name]
    varied = [key for key in others if len({cell(point.values[key]) for point in sweep.points}) > 1]
    lines: dict[Name, Line] = defaultdict(list)
    for place, point in zip(places, sweep.points, strict=True):
        lines[tuple(f"{key.rpartition('.')[2]} = {cell(point.values[key])}" for key in varied)].append((place, point))
    return {name: sorted(line, key=lambda each: each[0]) for name, line in lines.items()}


def _draw_panel(axes: Axes, lines: dict[Name, Line], rows: Outcomes, x: Axis, y: Axis) -> None:
    def fits(each: _Mean) -> bool:
        return not ((x.is_log and each.place <= 0) or (y.is_log and each.mean <= 0))

    references: dict[tuple[_Mean, ...], None] = {}  # lines that share one draw it once
    left_out = 0
    for number, (name, line) in enumerate(lines.items()):
        means = _means(line, rows, y.name)
        left_out += len(means) - len(drawn := list(filter(fits, means)))
        if drawn:
            legend = ", ".join(map(_short, name)) * (len(lines) <= _MOST_LEGEND_LINES)
            across, heights, errors = zip(*drawn, strict=True)
            axes.errorbar(across, heights, errors, color=f"C{number}", marker="o", ms=4, capsize=2, label=legend)
        references[tuple(filter(fits, _reference(line, rows, y.name)))] = None
    for number, reference in enumerate(filter(None, references)):
        across, heights, _ = zip(*reference, strict=True)
        legend = "" if number else _REFERENCES[y.name]
        axes.plot(across, heights, "--", color="grey", marker="_", zorder=1, label=legend)
    usual = _SHARES.get(y.name, f"{y.name} (mean ± standard error)")
    axes.set_ylabel(label(usual if y.label is None else y.label))
    if y.is_log:
        make_logarithmic(axes, "y")
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    if left_out:
        warnings.warn(
            f"a logarithmic axis cannot show 0 or less, so `{y.name}` lacks {left_out:,} points", stacklevel=1
        )


def _means(line: Line, rows: Outcomes, column: str) -> list[_Mean]:
    """The column's mean and standard error at each point. Empty cells, such as an abort's estimate, do not count."""
    means = []
    for place, point in line:
        values = (rows[seed].get(column) for seed in point.seeds)
        if samples := [float(value) for value in values if isinstance(value, int | float)]:
            means.append(_Mean(place, statistics.fmean(samples), statistics.pstdev(samples) / len(samples) ** 0.5))
    return means


def _reference(line: Line, rows: Outcomes, column: str) -> list[_Mean]:
    """What the column should be compared with, if anything."""
    if column == "wrong":
        return [_Mean(place, point.job.guarantee.delta, 0) for place, point in line]
    return _means(line, rows, "true_value") if column == "estimate" else []


def _short(text: str) -> str:
    """A setting as a short label. It keeps both ends, as long settings often differ only there."""
    half = _MOST_LETTERS // 2
    return label(text if len(text) <= _MOST_LETTERS else f"{text[:half]}…{text[-half:]}")
