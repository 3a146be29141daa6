"""Small jobs with known values."""

import math
import tomllib
from contextlib import suppress
from pathlib import Path

from vbpec import make_job
from vbpec.controller._files.toml import toml_text

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
SINGLE_PHOTONS = {"multi_photon": 0, "brightness_spread": 0}  # what a real source must state


def pattern(edges, inputs, outputs, angles, readout=None):
    table = {"edges": edges, "inputs": inputs, "outputs": outputs, "angles_over_pi": angles}
    return table | ({"readout": readout} if readout else {})


def example(name):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))


def on_any_grid(name):
    return {key: value for key, value in example(name)["computation"].items() if key != "angle_bits"}


LINE5, LINE5_NOISE = on_any_grid("line5"), example("line5")["noise"]
LINE5_VALUE = math.cos(math.pi / 8) ** 2
GRID, GRID_VALUE = on_any_grid("grid2x10"), -0.780330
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


def named(computation):
    """The table with the layout `compact`, or the grid of π/4 if its angles lie on it, unless it names its own."""
    if not isinstance(computation, dict):
        return computation
    if "circuit" in computation:
        return {"layout": "compact"} | computation
    with suppress(Exception):
        if all(4 * angle % 1 == 0 for angle in computation["angles_over_pi"]) and "terms" not in computation:
            return {"angle_bits": 3} | computation
    return computation


def job(computation=LINE5, noise=None, simulator=None, source=None, **guarantee):
    """A job whose rounds are fixed, by `tight`, unless it says otherwise."""
    return make_job(named(computation), noise, {"certificate": "tight"} | guarantee, simulator, source)


def job_text(computation=LINE5, noise=LINE5_NOISE, simulator=None, source=None, **guarantee):
    tables = {"computation": named(computation), "noise": noise, "guarantee": {"certificate": "tight"} | guarantee}
    return toml_text(
        {name: table or {} for name, table in (tables | {"simulator": simulator, "source": source}).items()}
    )


def assert_certifies(result, value):
    fields = result if isinstance(result, dict) else result.summary()
    assert fields["accepted"]
    assert abs(fields["estimate"] - value) <= fields["radius"] <= fields["epsilon"]
