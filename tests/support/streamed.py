"""A long pattern's exact value, holding only the live qubits and keeping the branch of all zeros."""

import numpy as np


def streamed_value(pattern):
    return pattern.constant + sum(term.coefficient * _parity(pattern, term) for term in pattern.terms)


def _parity(pattern, term):
    angles = dict(enumerate(pattern.angles_over_pi)) | dict(term.angles_over_pi)
    state, live, joined = np.ones((), complex), [], set()
    for vertex in [v for v in pattern.graph.order if v not in pattern.outputs] + list(pattern.outputs):
        for u in {vertex, *pattern.graph.neighbours[vertex]} - joined:
            joined.add(u)
            bits = np.indices(state.shape, sparse=True)
            signs = (-1) ** sum(bits[live.index(w)] for w in pattern.graph.neighbours[u] if w in live)
            state = np.stack([state, state * signs * np.exp(-1j * np.pi * angles[u])], -1)
            live.append(u)
        if vertex not in pattern.outputs:
            state = state.sum(live.index(vertex))
            state /= np.linalg.norm(state)
            live.remove(vertex)
    return np.vdot(state, np.flip(state, [live.index(v) for v in term.readout])).real / np.vdot(state, state).real
