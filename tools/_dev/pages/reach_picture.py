"""Draws how many vertices a number of rounds can certify, from the forecast that `vbpec plan` gives: `make picture`."""

from __future__ import annotations

from bisect import bisect_left
from functools import cache

from ....controller import make_job
from ..._forecast.conditions import look_at
from ..._forecast.prospect import Prospect
from ..._words.plotting import new_figure, render
from ..experiments.common import line
from ..markdown import table

_RATES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05)
_BUDGETS = {10**9: ("10⁹", "#0b2f5b"), 10**7: ("10⁷", "#1f77b4"), 10**5: ("10⁵", "#d9822b")}
# More vertices than any budget allows at the lowest rate.
_TOO_MANY = {"prepares": 512, "measures": 32}


@cache
def forecast_rounds(client: str, rate: float, vertices: int) -> float:
    """The rounds for a line whose vertices each flip at this rate, to ε = 0.1; infinite if the run may not finish."""
    server = {"client": client, "noise": {"per_vertex": rate}}
    job = make_job(line(*[0] * vertices), guarantee={"certificate": "adaptive"}, simulator=server)
    run = Prospect(job, look_at(job))
    return run.rounds if run.is_likely else float("inf")


def most_vertices(client: str, rate: float, budget: int) -> int:
    """The longest line that is forecast to finish within so many rounds."""
    sizes = range(1, _TOO_MANY[client])
    return bisect_left(sizes, True, key=lambda vertices: forecast_rounds(client, rate, vertices) > budget)


def reach_picture() -> bytes:
    with new_figure(7, 3.2) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, client in zip(panels, _TOO_MANY, strict=True):
            for budget, (name, colour) in _BUDGETS.items():
                reach = [most_vertices(client, rate, budget) for rate in _RATES]
                axes.loglog(_RATES, reach, "o-", ms=3.5, color=colour, label=f"{name} rounds")
            axes.set(title=f"a client that {client}", xlabel="flips of each vertex")
            axes.set_xticks(_RATES, [f"{100 * rate:g}%" for rate in _RATES])
            axes.minorticks_off()
            axes.grid(color="#e5e5e5")
        ticks = (1, 3, 10, 30, 100, 300)
        panels[0].set_yticks(ticks, list(map(str, ticks)))
        panels[0].set(ylabel="vertices, to ±0.1")
        panels[1].legend()
        return render(figure, "svg")


def reach_table() -> str:
    """The same figures, for the README."""
    rows = [
        (f"{client}, {name} rounds", *(most_vertices(client, rate, budget) for rate in _RATES))
        for client in _TOO_MANY
        for budget, (name, _) in _BUDGETS.items()
    ]
    return table(("client", *(f"{100 * rate:g}%" for rate in _RATES)), rows)
