"""What a round costs under `adaptive`, as a passive server's slot, and when measured, each beside a plain one."""

from __future__ import annotations

from ....controller import make_job
from ..._forecast.conditions import likely_plan
from ..._labs.simulated import run_simulated
from ..experiments.common import ADAPTIVE, PAIR, Table, line
from ..markdown import table
from .measure import costs_in_turn, example, typical_ratio, with_rounds

# Each ε takes a little over a million rounds.
_EPSILONS = {"line5": 0.012, "grid2x10": 0.02, "grid4x25": 0.08}
_SLOTS = 8_000_000
_CLIENTS = ("prepares", "measures")
_KERR = {"backend": "photonic", "optics": {"phase_error": 0.1, "dark_count": 1e-5, "detector_efficiency": 0.9}}


def adaptive_rounds() -> str:
    """What a round costs under `adaptive`, policy included."""
    rows = []
    for name, epsilon in _EPSILONS.items():
        job = example(name)
        adaptive = likely_plan(job.with_guarantee(certificate="adaptive", epsilon=epsilon))
        rounds = run_simulated(adaptive, 1).rounds
        ours, tight = costs_in_turn([adaptive, with_rounds(job, rounds)], 25)
        rows.append((name, f"{rounds:,}", f"{ours.min():,.0f}", f"{tight.min():,.0f}", typical_ratio(ours, tight)))
    return table(("job", "rounds", "`adaptive`, ns a round", "`tight`", "ratio"), rows)


def slots() -> str:
    """A passive server's slot, beside an interactive round."""
    rows = []
    graphs = {f"line of {count}": line(*[0.25] * count) for count in (2, 3, 5)}
    graphs["line of 5, all outputs"] = {**graphs["line of 5"], "inputs": [*range(5)], "outputs": [*range(5)]}
    for name, graph in graphs.items():
        pattern = make_job(graph).pattern
        selected = 0.5 ** (pattern.vertices - len(pattern.outputs))
        servers: list[tuple[Table, float]] = [
            ({}, 1.0),
            ({"passive": True}, selected),
            ({"backend": "linear"}, selected / 9 ** (pattern.vertices - 1)),
        ]
        plans = [with_rounds(make_job(graph, simulator=server), round(_SLOTS * kept)) for server, kept in servers]
        interactive, *passive = costs_in_turn(plans, 15, lambda result: result.slots)
        rows.append((name, f"{interactive.min():.1f}", *(typical_ratio(each, interactive) for each in passive)))
    return table(("graph", "ns a round", "a slot of `qubit`, in rounds", "a slot of `linear`"), rows)


def _all_outputs(edges: list[list[int]]) -> Table:
    """A client that measures keeps one computation in 2^k, so a large graph can be run only if k is small."""
    every = list(range(1 + max(map(max, edges))))
    return {**line(*[0.25] * len(every)), "edges": edges, "inputs": every, "outputs": every, "readout": [0]}


def measured_rounds() -> str:
    """A measured round, beside an interactive one on the same graph."""

    def edges(name: str) -> list[list[int]]:
        return [list(edge) for edge in example(name).pattern.edges]

    # Each graph with its server, and an ε that takes a million rounds or more; somewhat fewer on the largest.
    cases: dict[str, tuple[Table, Table, float]] = {
        "line of 2": (PAIR, {}, 0.005),
        "line of 5": (line(*[0.25] * 5), {}, 0.008),
        "line of 5, `photonic`": (line(*[0.25] * 5), _KERR, 0.01),
        "2×10 grid, all outputs": (_all_outputs(edges("grid2x10")), {}, 0.008),
        "4×25 grid, all outputs": (_all_outputs(edges("grid4x25")), {}, 0.012),
        "line of 1,000, all outputs": (_all_outputs(line(*[0] * 1000)["edges"]), {}, 0.03),
    }
    rows = []
    for name, (graph, server, epsilon) in cases.items():
        flips = {"noise": {"per_vertex": 0.002 / len(graph["angles_over_pi"])}}
        guarantee = ADAPTIVE | {"epsilon": epsilon}
        plans = [
            likely_plan(make_job(graph, None, guarantee, {**server, **flips, "client": client})) for client in _CLIENTS
        ]
        interactive, measured = costs_in_turn(plans, 9, lambda result: result.rounds + result.redone_rounds)
        rows.append((name, f"{interactive.min():,.0f}", f"{measured.min():,.0f}", typical_ratio(measured, interactive)))
    return table(("graph", "interactive, ns a round", "measured", "ratio"), rows)
