"""A sweep file's `[plot]` table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...link._settings import Settings, is_list

PLOTTED = (
    "accepted", "wrong", "estimate", "true_value", "radius", "rounds", "shots", "gamma", "failed_traps",
    "redone_rounds", "test_statistic",
)  # fmt: skip
_SCALES = ("linear", "log")
_MOST_LETTERS = 200  # of a title or a label


class Axis(NamedTuple):
    """One axis of the plot: the grid key or the column that it shows, and the user's label if there is one."""

    name: str
    label: str | None
    is_log: bool


class Plot(NamedTuple):
    """What to plot: a panel for each of `ys`, above one shared `x`."""

    x: Axis
    ys: list[Axis]
    title: str


def read_plot(settings: Settings, grid: Mapping[str, list[Any]]) -> Plot:
    """The table, checked against the keys and values of the sweep's grid."""
    settings.allow("x", "y", "xlabel", "ylabel", "xscale", "yscale", "title")
    longest = max(grid, key=lambda key: len(grid[key]), default="")
    name = settings.text("x", longest)
    if "x" in settings and name not in grid:  # a setting of a user's attack may have capitals, which `choice` drops
        name = settings.choice("x", grid)
    x = _axis(settings, "x", name)
    if x.is_log and not (name and all(type(value) in (int, float) for value in grid[name])):
        settings.fail("xscale", "can be logarithmic only if `x` is a grid key whose values are numbers")
    ys = [_axis(panel, "y", panel.choice("y", PLOTTED, PLOTTED[0])) for panel in _panels(settings)]
    return Plot(x, ys, _short_text(settings, "title"))


def _panels(settings: Settings) -> list[Settings]:
    """The table as each panel sees it. A list gives each its own item, and anything else holds for all."""
    count = len(settings.items("y")) if is_list(settings.values.get("y")) else 1
    if not 1 <= count <= len(PLOTTED):
        settings.fail("y", f"must list from 1 to {len(PLOTTED)} columns")
    lists = {key: settings.items(key) for key in ("y", "ylabel", "yscale") if is_list(settings.values.get(key))}
    for key, items in lists.items():
        if len(items) != count:
            settings.fail(key, f"must list as many items as `y` does, which is {count}")
    own = ({key: items[index] for key, items in lists.items()} for index in range(count))
    return [Settings({**settings.values, **each}, settings.file, settings.place) for each in own]


def _axis(settings: Settings, letter: str, name: str) -> Axis:
    label = _short_text(settings, f"{letter}label") if f"{letter}label" in settings else None
    return Axis(name, label, settings.choice(f"{letter}scale", _SCALES, "linear") == "log")


def _short_text(settings: Settings, key: str) -> str:
    if len(text := settings.text(key, "")) > _MOST_LETTERS:
        settings.fail(key, f"has more than the limit of {_MOST_LETTERS} letters")
    return text
