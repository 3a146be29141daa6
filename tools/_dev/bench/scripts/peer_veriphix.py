"""Run by Veriphix's own Python: answers each line of input, a pattern in JSON, with its noiseless rounds a second."""

import json
import sys
import time

import networkx
import numpy as np
from graphix.measurements import Measurement
from graphix.opengraph import OpenGraph
from graphix.sim.statevec import StatevectorBackend
from veriphix.client import Client
from veriphix.verifying import TrappifiedSchemeParameters


def rounds_a_second(pattern_json: str) -> float:
    table, random = json.loads(pattern_json), np.random.default_rng(1)
    angles = {v: Measurement.XY(angle) for v, angle in enumerate(table["angles_over_pi"]) if v not in table["outputs"]}
    pattern = OpenGraph(networkx.Graph(table["edges"]), table["inputs"], table["outputs"], angles).to_pattern()
    pattern.minimize_space()
    each = max(5, 500 // len(table["angles_over_pi"]))
    client = Client(pattern, parameters=TrappifiedSchemeParameters(each, each, 0), rng=random)
    rates = []
    for _ in range(3):
        started = time.perf_counter()
        canvas = client.sample_canvas(random)
        accepted, *_ = client.analyze_outcomes(canvas, client.delegate_canvas(canvas, StatevectorBackend, rng=random))
        rates.append(accepted * len(canvas) / (time.perf_counter() - started))
    return float(max(rates))


if __name__ == "__main__":
    for line in sys.stdin:
        print(rounds_a_second(line), flush=True)
