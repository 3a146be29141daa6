"""Seeded runs that keep a record: every kind of round, and every term of the radius."""

import json
import tomllib
from contextlib import suppress

import numpy as np

import vbpec
from support import jobs
from support.analysers import DenseAnalyser, SlowAnalyser, seeded_lab
from support.jobs import EXAMPLES, pattern

NOISE = {"per_vertex": 0.01}
H2 = tomllib.loads((EXAMPLES / "scan.toml").read_text(encoding="utf-8"))["computation"]["observable"]
# Two terms with opposite signs, angles off the grid, and an output in Z. The flow puts an X on a signed vertex.
SUM = pattern([[0, 1], [1, 2]], [0], [2], [0.123, 0.377, 0.0]) | {
    "terms": [
        {"coefficient": 0.5, "readout": [2]},
        {"coefficient": -0.3, "readout": [2], "vertices": [2], "angles": [0.5]},
        {"coefficient": 0.2, "readout": [2], "in_z": [2]},
    ],
    "constant": 0.25,
}
SCAN = {
    "circuit": str(EXAMPLES / "ansatz.qasm"),
    "observable": H2,
    "parameters": {"theta": [-1.0, 0.3, 2.0]},
    "layout": "minimal",
}
LINE = pattern([[v, v + 1] for v in range(4)], [0], [4], [0.5, 0.25, 0.0, 0.5, 0.25])
LOSSY = {"backend": "photonic", "optics": {"transmission": 0.7, "gate_success": 0.9}}
MEASURES = {"client": "measures", "noise": NOISE}


def _job(computation, simulator=None, source=None, epsilon=0.3):
    guarantee = {"epsilon": epsilon, "max_rounds": 10**6}  # so that a broken kernel's run ends too
    return vbpec.make_job(computation, None, guarantee, simulator or {"noise": NOISE}, source)


def simulated(computation, simulator=None, source=None, epsilon=0.3, **lab):
    def run(folder):
        job = _job(computation, simulator, source, epsilon)
        return vbpec.run(job, vbpec.Wiring(**lab), out=folder, record=True, seed=1)

    return run


def analysed(computation, analyser, epsilon=0.3, **attributes):
    def run(folder):
        device = analyser(flips=0.01, lost=0.02, doubled=0.0002)
        vars(device).update(attributes)
        return vbpec.run(_job(computation, epsilon=epsilon), seeded_lab(device), out=folder, record=True, seed=1)

    return run


def on_a_chip(computation, analyser, together, epsilon=0.3):
    """The chip misreads vertices 1 and 2 together, in that share of its shots."""

    class Chip(analyser):
        on_one_chip, has_double_clicks = True, False

        def detectors(self, polar, phase):
            both = np.isin(np.arange(polar.shape[1]), (1, 2))
            return super().detectors(polar, phase) ^ np.outer(self.random.random(len(polar)) < together, both)

    def run(folder):
        job = _job(computation, epsilon=epsilon)
        return vbpec.controller.run(job, vbpec.Lab(Chip()), out=folder, seed=1)

    return run


def interrupted(after):
    """A `progress` that presses Ctrl-C after so many batches."""
    left = iter(range(after - 1, -1, -1))

    def progress(*_):
        if not next(left):
            raise KeyboardInterrupt

    return progress


def resumed_with_a_source(folder):
    """It is stopped in an epoch, resumed, and then taken further with a worse source than it first declared."""
    job, lab = _job(SUM, source={"multi_photon": 1e-5}), vbpec.Wiring(batch=500)
    with suppress(KeyboardInterrupt):
        vbpec.run(job, lab, out=folder, record=True, seed=1, progress=interrupted(7))
    vbpec.resume(folder)
    return vbpec.resume(folder, epsilon=0.2, source={"multi_photon": 3e-4})


def resumed_on_a_worse_analyser(kind):
    def run(folder):
        analysed(SUM, kind, basis_error=1e-4)(folder)
        worse = kind(flips=0.01, seed=2)
        worse.basis_error = 1e-3
        return vbpec.resume(folder, seeded_lab(worse), epsilon=0.2)

    return run


RUNS = {
    "interactive": simulated(jobs.LINE5 | {"angle_bits": 3}),
    "a sum": simulated(SUM),
    "a scan": simulated(SCAN),
    "a compact scan": simulated(SCAN | {"layout": "compact"}),
    "a square": simulated(jobs.SQUARE, batch=1001),
    "a large graph": simulated(jobs.GRID, {"noise": {"per_vertex": 0.002}}),
    "lost qubits": simulated(SUM, LOSSY),
    "stages": simulated(SUM, LOSSY | {"memory": 2}, batch=333),
    "a resume": resumed_with_a_source,
    "passive": simulated(SUM, {"passive": True, "noise": NOISE}),
    "passive, a scan": simulated(SCAN, {"passive": True, "noise": NOISE}),
    "measured": simulated(SUM, MEASURES),
    "measured, a scan": simulated(SCAN, MEASURES),
    "measured, with no server": analysed(LINE, DenseAnalyser),
    "measured, a resume": resumed_on_a_worse_analyser(DenseAnalyser),
    "steered": simulated(SUM, {"client": "steers", "memory": 2, "noise": NOISE}),
    "steered, a scan": simulated(SCAN, {"client": "steers", "noise": NOISE}),
    "steered, on a node": simulated(
        SUM, {"backend": "node", "optics": {"transmission": 0.1, "dark_count": 5e-4, "detector_mismatch": 0.01}}
    ),
    "many shots": analysed(LINE, SlowAnalyser),
    "many shots, a scan": analysed(SCAN, SlowAnalyser),
    "many shots, a resume": resumed_on_a_worse_analyser(SlowAnalyser),
    "a chip": on_a_chip(LINE, DenseAnalyser, 0.03),
    "a chip, many shots": on_a_chip(LINE, SlowAnalyser, 0.05, 0.25),
    "a chip at fault": on_a_chip(LINE, DenseAnalyser, 0.15, 0.1),
}  # fmt: skip
# A secret that is drawn with the wrong probability shows only in many rounds, with little loss.
_NOISIER = {"noise": {"per_vertex": 0.04}}
_PROBED = {"client": "steers", "attack": {"kind": "herald_probe", "tries": 1}}
LONGER_RUNS = {
    "a long sum": simulated(SUM, _NOISIER, epsilon=0.04),
    "a long sum, in odd batches": simulated(SUM, _NOISIER, epsilon=0.1, batch=1001),
    "a long series": simulated(jobs.GRID, {"noise": {"per_vertex": 0.005}}, epsilon=0.1),
    "many shots, long": simulated(SUM, MEASURES | _NOISIER | {"shots_per_setting": 64}, epsilon=0.06),
    "a long scan": simulated(SCAN | {"layout": "compact"}, MEASURES, epsilon=0.15),
    "steered, long": simulated(
        SUM, {"client": "steers", "optics": {"transmission": 0.1, "dark_count": 5e-4}}, epsilon=0.035
    ),
    "steered, asked again": simulated(SUM, _PROBED, epsilon=0.6, max_redo=100),
    "a chip, with chance below 0": on_a_chip(LINE, DenseAnalyser, 0.008, 0.2),
    "double clicks, long": analysed(SUM, DenseAnalyser, 0.15, lost=0.0, doubled=0.002),
}


def pieces_of(folder):
    return sorted((folder / "record").glob("*.npz"))


def about_of(piece):
    with np.load(piece) as arrays:
        return json.loads(arrays["about"].item())


def rounds_of(folder):
    """Each array of the whole record, unpacked with numpy alone."""
    parts = {}
    for piece in pieces_of(folder):
        with np.load(piece) as arrays:
            for name in set(arrays) - {"about"}:
                parts.setdefault(name, []).append(np.unpackbits(arrays[name], -1, about_of(piece)["rounds"], "little"))
    return {name: np.concatenate(each, -1) for name, each in parts.items()}
