"""Graph states of one photon a vertex, against dense vectors."""

from functools import partial

import numpy as np
import pytest
from support.beams import Z0, Z1, analyse, assert_clicks, beam_of, dense_clicks, patterns_of

from vbpec import InputError

PAIR, KITE = [(0, 1)], [(0, 1), (0, 2), (1, 2), (2, 3)]
DETECTION = {"transmission": [0.6, 0.3], "detector_efficiency": 0.8, "detector_mismatch": 0.3, "dark_count": 0.06}
GATES = {"phase_error": 0.3, "cz_phase_error": 0.5, "splitter_imbalance": 0.1, "gate_success": 0.7}


def random_bases(vertices, bits, count=6):
    random = np.random.default_rng(bits)
    poles = random.choice([2, 3], (count, vertices)) << bits - 1
    return np.where(random.random(poles.shape) < 0.3, poles, random.integers(1 << bits, size=poles.shape)).tolist()


@pytest.mark.parametrize("bits", [3, 11])
@pytest.mark.parametrize(
    ("backend", "optics"),
    [("qubit", {}), *(("qubit", {key: DETECTION[key]}) for key in DETECTION), ("photonic", DETECTION | GATES)],
)
def test_clicks_and_slots_are_those_of_dense_vectors(backend, optics, bits):
    beam = beam_of(KITE, (2, 0, 3, 1), backend=backend, optics=optics)
    assert_clicks(beam, random_bases(4, bits), partial(dense_clicks, KITE, bits=bits, **optics), bits, 12_000)


def test_a_flip_is_z_on_the_photon_so_it_spares_a_measurement_of_z():
    beam, minus = beam_of(PAIR, noise={"table": [{"flips": [1], "p": 0.2}]}), {1: np.sqrt(0.5) * np.array([1, -1])}

    def exact(row):
        return 0.8 * dense_clicks(PAIR, row) + 0.2 * dense_clicks(PAIR, row, inputs=minus)

    assert_clicks(beam, [[0, Z0], [Z1, 0], [2, 2], [1, 2]], exact)


@pytest.mark.parametrize(
    ("axis", "turned"),
    [("y", [np.cos(np.pi / 4 + 0.3), np.sin(np.pi / 4 + 0.3)]), ("z", np.exp([0, 0.6j]) / np.sqrt(2))],
)
def test_a_rotation_turns_the_qubit_before_it_is_entangled(axis, turned):
    beam = beam_of(KITE, attack={"kind": "rotation", "axis": axis, "angle": 0.6, "vertices": [1]})
    bases = [[Z0, 1, Z1, 3], [1, Z0, 2, 5], [Z0, Z1, 0, Z0], [7, 2, 1, 0]]
    assert_clicks(beam, bases, partial(dense_clicks, KITE, inputs={1: np.array(turned)}))


def test_a_photon_measured_early_keeps_only_its_x():
    states = np.repeat([[Z0, 0, 2], [0, Z0, 2]], 4000, 1)
    patterns = patterns_of(beam_of(PAIR, attack={"kind": "early", "vertices": [1]}).analyse(analyse(states)), states)
    assert (patterns[0] == patterns[1]).reshape(3, -1).mean(1) == pytest.approx([1, 0.5, 0.5], abs=0.04)


def test_bright_pulses_click_twice_unless_the_basis_suits_them():
    def exact(row):
        at_zero = [0.5 if n >= Z0 else np.cos(np.pi * (n - own) / 8) ** 2 for n, own in zip(row, (1, 6), strict=True)]
        each = [[p**n, (1 - p) ** n, 1 - p**n - (1 - p) ** n] for p, n in zip(at_zero, (30, 1), strict=True)]
        return np.outer(*each) / 3 + 2 / 3 * dense_clicks(PAIR, row)

    assert_clicks(beam_of(PAIR, attack={"kind": "bright_pulses"}), [[1, 2], [5, 6], [0, Z0], [Z1, 0], [2, 1]], exact)


def test_drift_follows_the_rounds_across_commands():
    beam = beam_of(PAIR, noise={"table": [{"flips": [0], "p": 0.2}]}, drift={"period": 40_000, "swing": 1})
    states = np.repeat([[0], [Z0]], 10_000, 1)
    failed = [np.not_equal(*patterns_of(beam.analyse(analyse(states)), states)).mean() for _ in range(4)]
    assert failed == pytest.approx(0.2 * (1 + np.array([-1, 1, 1, -1]) * 2 / np.pi), abs=0.02)


def test_every_stabiliser_of_a_long_wide_graph_holds():
    rows, columns = 12, 20  # so wide that the register takes a command in several parts
    edges = [(v, v + 1) for v in range(rows * columns) if (v + 1) % rows]
    edges += [(v, v + rows) for v in range(rows * (columns - 1))]
    random, traps = np.random.default_rng(1), [v for v in range(rows * columns) if (v % rows + v // rows) % 2]
    states = random.choice([Z0, Z1], (rows * columns, 600))
    states[traps] = 0
    bits = (patterns_of(beam_of(edges).analyse(analyse(states)), states) - 1) ^ (states == Z1)
    assert 0.49 < bits.mean() < 0.51
    for trap in traps:
        assert not (bits[[trap, *(u + v - trap for u, v in edges if trap in (u, v))]].sum(0) % 2).any()


def test_lost_slots_are_counted_however_many_they_are():
    states = np.zeros((4, 50_000), int)
    slots = beam_of(KITE, optics={"transmission": 0.004}).analyse(analyse(states)).slots
    assert slots == pytest.approx(50_000 / 0.004**4, rel=0.02)
    with pytest.raises(InputError, match="no run would end"):
        beam_of(KITE, optics={"transmission": 0.001})
    with pytest.raises(InputError, match="detector_mismatch is too large"):
        beam_of([(v, v + 1) for v in range(40)], optics={"detector_mismatch": 0.5})
