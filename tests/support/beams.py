"""A mock analyser's view of a simulated beam, and the same worked out from dense vectors."""

from functools import reduce

import numpy as np
from scipy.stats import chi2

from support.dense import bits_of, pack_numbers, qubits_of
from vbpec import Graph, NoiseModel
from vbpec.link._public.job import PublicJob
from vbpec.link._wire.messages import Analyse
from vbpec.photonic_server._server.simulator import Simulator

MEASURES = {"client": "measures"}
Z0, Z1 = 8, 12  # on the 3-bit grid; 0 to 7 are on the equator


def public(edges, order=None, noise=NoiseModel()):  # noqa: B008
    vertices = 1 + max(map(max, edges), default=0)
    return PublicJob(Graph(tuple(map(tuple, edges)), tuple(order or range(vertices))), 0, 1000, noise)


def beam_of(edges, order=None, seed=1, **table):
    return Simulator(MEASURES | table, seed=seed).beam(public(edges, order))


def analyse(states, bits=3, tag=0):
    """The message for these states' numbers, a row a vertex."""
    return Analyse(tag, states.shape[1], bits, pack_numbers(states, bits + 1).swapaxes(0, 1).tobytes())


def patterns_of(reply, states):
    """1, 2 or 3 for each vertex and round."""
    zero, one = bits_of(np.frombuffer(reply.clicks, np.uint8).reshape(2, len(states), -1), states.shape[1])
    return zero + 2 * one


def assert_clicks(beam, bases, exact, bits=3, rounds=20_000):
    """Measures each row of `bases` in shuffled rounds. `exact(row)` has a slot's chance of each pattern of clicks."""
    which = np.random.default_rng(0).permutation(np.arange(len(bases) * rounds + 3) % len(bases))
    states = np.array(bases)[which].T
    reply = beam.analyse(analyse(states, bits))
    drawn = np.ravel_multi_index(patterns_of(reply, states) - 1, (3,) * len(states))
    slots = 0
    for index, row in enumerate(bases):
        chances, found = np.ravel(exact(row)), np.bincount(drawn[which == index], minlength=3 ** len(row))
        expected, slots = chances / chances.sum() * found.sum(), slots + found.sum() / chances.sum()
        assert not found[expected < 1e-6].any(), row
        common = expected >= 5
        assert ((found - expected)[common] ** 2 / expected[common]).sum() < chi2.isf(1e-6, common.sum()), row
        assert found[~common].sum() <= 5 + 3 * expected[~common].sum()
    assert abs(reply.slots / slots - 1) < 5 / np.sqrt(len(which))


def detector_states(number, bits=3, phase_error=0.0, splitter_imbalance=0.0):
    """A row for each detector."""
    zero, one = qubits_of(np.array(number), bits)
    if number >> bits:
        return np.array([[zero, one], [one, zero]])
    phase, reflected = one / zero * np.exp(1j * phase_error), 0.5 + splitter_imbalance
    near, far = np.sqrt([1 - reflected, reflected])
    return np.array([[near, far * phase], [far, -near * phase]])


def dense_clicks(edges, row, bits=3, inputs=None, **optics):
    """For one photon a vertex. `inputs` maps a vertex to a qubit that it starts in, in place of |+⟩."""
    state = reduce(np.multiply.outer, [(inputs or {}).get(v, np.sqrt([0.5, 0.5])) for v in range(len(row))]) + 0j
    ones = np.indices(state.shape, sparse=True)
    for u, v in edges:
        state = state * np.exp(1j * (np.pi + optics.get("cz_phase_error", 0)) * ones[u] * ones[v])
    arrives, dark = np.broadcast_to(optics.get("transmission", 1.0), 2), optics.get("dark_count", 0)
    efficiency = optics.get("detector_efficiency", 1) * np.array([1, 1 - optics.get("detector_mismatch", 0)])
    flaws = {key: optics[key] for key in ("phase_error", "splitter_imbalance") if key in optics}
    effects = []
    for number in row:
        seen = [
            share * np.outer(ket, ket.conj())
            for share, ket in zip(efficiency, detector_states(number, bits, **flaws) * np.sqrt(arrives), strict=True)
        ]
        fates = [[1 - dark, 0, dark], [0, 1 - dark, dark], [dark * (1 - dark), dark * (1 - dark), dark**2]]
        effects.append(np.einsum("fp,fij->pij", fates, [*seen, np.eye(2) - sum(seen)]))
    chances = np.zeros((3,) * len(row))
    for pattern in np.ndindex(chances.shape):
        effect = reduce(np.kron, [each[p] for each, p in zip(effects, pattern, strict=True)])
        chances[pattern] = np.vdot(state.ravel(), effect @ state.ravel()).real
    return chances * optics.get("gate_success", 1) ** len(edges)
