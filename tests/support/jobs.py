"""Small jobs with known values."""

import math
import tomllib
from pathlib import Path

from vbpec import make_job
from vbpec.controller._files.toml import toml_text

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"


def pattern(edges, inputs, outputs, angles, readout=None):
    table = {"edges": edges, "inputs": inputs, "outputs": outputs, "angles_over_pi": angles}
    return table | ({"readout": readout} if readout else {})


def example(name):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))


LINE5, LINE5_NOISE = example("line5")["computation"], example("line5")["noise"]
LINE5_VALUE = math.cos(math.pi / 8) ** 2
GRID, GRID_VALUE = example("grid2x10")["computation"], -0.780330
PAIR = pattern([[0, 1]], [0], [1], [0.25, 0.5])
LINE3 = pattern([[0, 1], [1, 2]], [0], [2], [0.25, 0.5, 0.25])
TRIANGLE = pattern([[0, 1], [1, 2], [1, 3], [2, 3]], [0], [2, 3], [0.25, 0.75, 0.5, 0.25])
SQUARE = pattern([[0, 1], [0, 2], [1, 3], [2, 3]], [0, 1], [2, 3], [0.25, 0.5, 0.25, 0.0])
INPUT_BESIDE_SUCCESSOR = pattern([[0, 2], [2, 1], [1, 3]], [0, 1], [2, 3], [0.0, 0.5, 0.25, 0.5], [3])
MORE_OUTPUTS = pattern([[0, 1], [1, 2]], [0], [1, 2], [0.0, 0.0, 0.5], [2])


def bare_graph(edges):
    """Any graph has a flow if every vertex is an output."""
    vertices = list(range(1 + max(map(max, edges))))
    return pattern([list(edge) for edge in edges], vertices, vertices, [0.0] * len(vertices))


def job(computation=LINE5, noise=None, simulator=None, **guarantee):
    return make_job(computation, noise, guarantee, simulator)


def job_text(computation=LINE5, noise=LINE5_NOISE, simulator=None, **guarantee):
    return toml_text(
        {"computation": computation, "noise": noise or {}, "guarantee": guarantee, "simulator": simulator or {}}
    )


def assert_certifies(result, value):
    fields = result if isinstance(result, dict) else result.summary()
    assert fields["accepted"]
    assert abs(fields["estimate"] - value) <= fields["radius"] <= fields["epsilon"]
