"""A Bell pair, measured in the turned bases, against the graph state of two vertices."""

import numpy as np
import pytest

from vbpec import InputError, bell_rotation

GRAPH = np.array([1, 1, 1, -1]) / 2


def chances(state, polar, phase):
    """Of the four pairs of detectors."""
    cos, sin = np.cos(polar / 2), np.exp(1j * phase) * np.sin(polar / 2)
    bases = [np.array([[cos[v], sin[v]], [-sin[v].conj(), cos[v]]]) for v in (0, 1)]
    return np.abs(np.kron(*bases).conj() @ state) ** 2


@pytest.mark.parametrize("chi", [0, 0.7, -2])
@pytest.mark.parametrize(
    ("pair", "first", "second"),
    [("phi+", 0, [0, 0, 0, 1]), ("phi-", 0, [0, 0, 0, -1]), ("psi+", 1, [0, 0, 1, 0]), ("Psi-", 1, [0, 0, -1, 0])],
)
def test_every_outcome_has_the_graph_states_chance(pair, first, second, chi):
    state = (np.eye(4)[first] + np.exp(1j * chi) * np.array(second)) / np.sqrt(2)
    random = np.random.default_rng(1)
    polar, phase = random.integers(3, size=(40, 2)) * np.pi / 2, random.integers(16, size=(40, 2)) * np.pi / 8
    turned = np.array(bell_rotation(polar, phase, pair, chi))
    for row in range(40):
        assert chances(state, *turned[:, row]) == pytest.approx(chances(GRAPH, polar[row], phase[row]), abs=1e-12)


def test_bad_arguments():
    with pytest.raises(InputError, match="pair: unknown value 'psi'"):
        bell_rotation([0, 0], [0, 0], "psi")
    with pytest.raises(InputError, match="two vertices"):
        bell_rotation(np.zeros((2, 3)), np.zeros((2, 3)), "psi-")
