"""Every kernel at sizes on both sides of a byte, a word and a vector. Also run under the sanitizers."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support import jobs
from support.cables import Bench
from support.jobs import job
from support.rounds import run_epoch

from vbpec.cext._wht import wht
from vbpec.controller._certificates.plan import begin
from vbpec.link._wire.framing import Deframer, frame
from vbpec.photonic_server._backends.tabled import TabledBackend
from vbpec.tools._forecast.conditions import likely_plan

CERTAIN = jobs.INPUT_BESIDE_SUCCESSOR
TWO_TERMS = {key: value for key, value in CERTAIN.items() if key != "readout"} | {
    "angle_bits": 24,
    "terms": [
        {"coefficient": 1, "readout": [3]},
        {"coefficient": -1, "readout": [3], "vertices": [3], "angles": [1.5]},
    ],
}


def line_of_value_one(vertices):
    """All outputs, so that every slot survives; the product of a line's stabilisers is made of X and Y alone."""
    edges, every = [[v, v + 1] for v in range(vertices - 1)], list(range(vertices))
    return jobs.pattern(edges, every, every, [0.5 + vertices % 2, *[0] * (vertices - 2), 0.5])


class EvenClicks(TabledBackend):
    """Each outcome has the same chance, but the last has none. Perceval does not load under the sanitizers."""

    def __init__(self, setup):
        vertices = setup.graph.vertices
        terms = np.zeros((*[7] * vertices, 2**vertices))
        terms[np.ix_(*[[0, 5, 6]] * vertices, range(2**vertices - 1))] = 2.0**-vertices
        super().__init__(setup, terms, 1.0)


def tally_of(planned, batch, simulator):
    epoch = replace(begin(planned).next_epoch(), enough=2 * batch)
    return run_epoch(planned, epoch, Bench(simulator, device_capacity=1001).lab(batch=batch), seed=batch)


@pytest.mark.parametrize("batch", [1, 7, 9, 17, 63, 64, 65, 513, 1100])
@pytest.mark.parametrize(
    ("computation", "guarantee"),
    [(CERTAIN, {}), (TWO_TERMS, {"certificate": "paper"}), (CERTAIN, {"protocol": "rvbqc"})],
)
def test_a_certain_result_stays_certain_under_loss(batch, computation, guarantee):
    lossy = {"backend": "support.rounds:Dropping", "attack": {"kind": "selective_loss", "rate": 0.3}}
    tally = tally_of(likely_plan(job(computation, **guarantee)), batch, lossy)
    assert (tally.failed, tally.signed_sum) == (0, tally.rounds - tally.tests)


@pytest.mark.parametrize("batch", [1, 65, 1100])
@pytest.mark.parametrize("noise", [{"per_vertex": 0.002}, {"table": [{"flips": [v], "p": 0.003} for v in range(10)]}])
@pytest.mark.parametrize("protocol", ["vbpec", "pea"])
def test_noisy_batches_are_counted(batch, noise, protocol):
    tally = tally_of(likely_plan(job(jobs.GRID, noise, protocol=protocol)), batch, None)
    assert tally.rounds == 2 * batch
    assert tally.failed <= 2 + 0.04 * tally.tests


@pytest.mark.parametrize("slots", [1, 7, 9, 63, 64, 65, 513])
@pytest.mark.parametrize("computation", [CERTAIN, TWO_TERMS, *map(line_of_value_one, (3, 63, 64, 65, 131))])
def test_a_certain_result_stays_certain_in_passive_blocks(slots, computation):
    tally = tally_of(
        likely_plan(job(computation)), slots, {"passive": True, "attack": {"kind": "withheld", "rate": 0.3}}
    )
    assert (tally.failed, tally.signed_sum) == (0, tally.rounds - tally.tests)


@pytest.mark.parametrize("slots", [1, 65, 513])
@pytest.mark.parametrize("vertices", [1, 2, 3])
def test_sampling_clicks_from_a_table(slots, vertices):
    wires = jobs.pattern([[v, v + 1] for v in range(vertices - 1)], *[list(range(vertices))] * 2, [0.1] * vertices)
    tally = tally_of(likely_plan(job(wires)), slots, {"backend": f"{__name__}:EvenClicks"})
    begun = tally.rounds + tally.voided
    assert tally.voided == pytest.approx(begun * 2.0**-vertices, abs=2 * begun**0.5)


def test_frames_and_transforms_come_back():
    for size in [*range(1, 600), *range(2020, 2070), 5000]:
        payload = bytes(random.Random(size).choices([0, *range(1, 256)][: 2 + size % 3 * 127], k=size))
        assert Deframer(size).feed(frame(payload)) == [payload]
    for bits in range(17):
        values = np.arange(float(1 << bits))
        assert np.array_equal(wht(wht(values.copy())), values * len(values))
