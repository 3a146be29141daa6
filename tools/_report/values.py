"""A run's several values as a figure: a curve for each observable of a scan, or a point for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...controller._certificates.verdict import Value
from .._words.plotting import label, new_figure, render
from .._words.verdicts import shortened
from .figures import UNCORRECTED, WIDTH

# What the figure's width has room for.
_MOST_NAMED = 12  # curves in the legend; an axis takes twice as many names
_MOST_UPRIGHT = 36  # letters under the axis, before the names are turned on their side
_MOST_LETTERS = 18  # of a name
_MOST_DOTS = 100  # on a curve


def values_figure(values: Sequence[Value], kind: str) -> bytes:
    """The values, their certified intervals and, as crosses, the uncorrected values, as a "png" or an "svg" file."""
    curves: dict[str, list[Value]] = {}
    for value in values:
        curves.setdefault(" ".join(value.observable.split()), []).append(value)
    with new_figure(WIDTH, 3.2 + 0.1 * min(len(curves), _MOST_NAMED)) as figure:
        axes = figure.subplots()
        if len(curves) == len(values):
            places = np.arange(len(values), dtype=np.float64)
            low, high = np.transpose([value.interval for value in values])
            axes.vlines(places, low, high, linewidth=max(0.5, min(10, 200 / len(values))), alpha=0.3)
            axes.plot(places, _estimates(values), "o", ms=4)
            axes.plot(places, _uncorrected(values), "x", ms=4, color="black")
            if len(values) <= 2 * _MOST_NAMED:
                names = list(map(_name, curves))
                axes.set_xticks(places, names, rotation=90 * (len(names) * max(map(len, names)) > _MOST_UPRIGHT))
            axes.set(xlabel="observable", xlim=(-0.5, len(values) - 0.5))
        else:
            for name, curve in curves.items():
                across, places = _abscissa(curve)
                order = np.argsort(places)
                low, high = np.transpose([value.interval for value in curve])[:, order]
                style = ".-" if len(curve) < _MOST_DOTS else "-"
                (line,) = axes.plot(places[order], _estimates(curve)[order], style, label=_name(name))
                axes.plot(places[order], _uncorrected(curve)[order], "x", ms=4, color=line.get_color())
                axes.fill_between(places[order], low, high, color=line.get_color(), alpha=0.2, linewidth=0)
                axes.set(xlabel=label(across))
            if 1 < len(curves) <= _MOST_NAMED:
                figure.legend(loc="outside upper center", ncols=2)
        axes.set(ylabel="value, and certified interval")
        if not np.isnan(_uncorrected(values)).all():
            axes.set_title(f"× {UNCORRECTED}", loc="right", fontsize="small")
        return render(figure, kind)


def _name(observable: str) -> str:
    return label(shortened(observable, _MOST_LETTERS))


def _estimates(values: Sequence[Value]) -> np.typing.NDArray[np.float64]:
    return np.array([np.nan if value.estimate is None else value.estimate for value in values])


def _uncorrected(values: Sequence[Value]) -> np.typing.NDArray[np.float64]:
    return np.array([value.uncorrected for value in values], np.float64)


def _abscissa(curve: Sequence[Value]) -> tuple[str, np.typing.NDArray[np.float64]]:
    """The x axis's name and values: the first parameter that tells all the points apart, or else their order."""
    for name in curve[0].parameters:
        if len({value.parameters.get(name) for value in curve} - {None}) == len(curve):
            return name, np.array([value.parameters[name] for value in curve])
    return "parameter set", np.arange(len(curve), dtype=np.float64)
