"""True values and exact inverses, from dense vectors. It shares no code with the round engine."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...controller._pattern.pattern import Changes, Pattern, Term, all_terms
from ...link import NoiseModel

Values = NDArray[np.float64]
State = NDArray[np.complex128]

_MOST_QUBITS = 24  # a state then takes 270 MB
_MOST_WORK = 1 << 31  # amplitudes handled, which takes some tens of seconds
_WORK_A_STEP = 1 << 11  # what numpy's calls for one vertex cost, however small the state


def ideal_value(pattern: Pattern, flips: Collection[int] = ()) -> float:
    """The pattern's value when each vertex of `flips` suffers a Z error."""
    return pattern.constant + _sum_of(pattern, pattern.terms, flips)


def ideal_values(pattern: Pattern) -> list[float]:
    """The noiseless value of each of the pattern's quantities, or else its one value."""
    return [each.constant + _sum_of(pattern, each.terms, ()) for each in pattern.quantities] or [ideal_value(pattern)]


def is_cheap(pattern: Pattern) -> bool:
    """Whether `ideal_values` fits an ordinary computer's memory, and takes under a minute."""
    held = [len(live) for _, live in _steps(pattern)]
    if max(held, default=0) > _MOST_QUBITS:
        return False
    states = sum(len(_by_state(pattern, each.terms)) for each in pattern.quantities or [pattern])
    outputs = len(pattern.outputs)
    reading = len(all_terms(pattern)) * outputs * (_WORK_A_STEP + (1 << outputs))
    return states * sum(_WORK_A_STEP + (1 << qubits) for qubits in held) + reading <= _MOST_WORK


def _sum_of(pattern: Pattern, terms: Sequence[Term], flips: Collection[int]) -> float:
    def angles_with(changes: Changes) -> dict[int, float]:
        angles = dict(enumerate(pattern.angles_over_pi)) | dict(changes)
        return {vertex: angle + (vertex in flips) for vertex, angle in angles.items()}

    total = 0.0
    for changes, sharing in _by_state(pattern, terms).items():
        state, outputs = _output_state(pattern, angles_with(changes))
        for term in sharing:
            read, angles = state, angles_with(term.angles_over_pi)
            for vertex in term.readout:
                axis, phase = outputs.index(vertex), np.exp(1j * np.pi * angles[vertex])
                if vertex in term.in_z:
                    read = _scaled(read, axis, 1, -1)
                else:
                    read = np.flip(_scaled(read, axis, phase, 1 / phase), axis)
            total += term.coefficient * np.vdot(state, read).real
    return float(total)


def _by_state(pattern: Pattern, terms: Sequence[Term]) -> dict[Changes, list[Term]]:
    """The terms, by the angles that they change before the outputs. Those with the same share their outputs' state."""
    groups = defaultdict(list)
    for term in terms:
        groups[tuple(change for change in term.angles_over_pi if change[0] not in pattern.outputs)].append(term)
    return groups


def _steps(pattern: Pattern) -> Iterator[tuple[int, list[int]]]:
    """Each vertex in turn, with the qubits that are held once its neighbours have joined. Outputs stay to the end."""
    graph, joined, live = pattern.graph, set[int](), list[int]()
    for vertex in graph.order:
        live += [other for other in (vertex, *graph.neighbours[vertex]) if other not in joined]
        joined.update(live)
        yield vertex, list(live)
        if vertex not in pattern.outputs:
            live.remove(vertex)


def _output_state(pattern: Pattern, angles: dict[int, float]) -> tuple[State, list[int]]:
    """The outputs' state, and the vertex of each of its axes.

    With a flow every branch computes the same, so it takes the one in which all but the outputs give 0.
    """
    state, done, live = np.ones((), np.complex128), set[int](), list[int]()
    for vertex, live in _steps(pattern):
        joining = len(live) - state.ndim
        state = np.broadcast_to(state.reshape(state.shape + (1,) * joining), (2,) * len(live)).copy()
        axis = live.index(vertex)
        for other in set(pattern.graph.neighbours[vertex]) - done:
            state[tuple(1 if each in (vertex, other) else slice(None) for each in live)] *= -1
        done.add(vertex)
        if vertex not in pattern.outputs:
            state = state.take(0, axis) + np.exp(-1j * np.pi * angles[vertex]) * state.take(1, axis)
        state = state / np.linalg.norm(state)
    return state, [vertex for vertex in live if vertex in pattern.outputs]


def _scaled(state: State, axis: int, zero: complex, one: complex) -> State:
    """The state, with one qubit's two amplitudes multiplied by these numbers."""
    return state * np.array([zero, one], np.complex128).reshape((2,) + (1,) * (state.ndim - axis - 1))


def flip_distribution(model: NoiseModel, vertices: int) -> Values:
    """Entry i is the probability of flipping the vertices that are the bits of i."""
    places = np.arange(1 << vertices)
    spread: Values = (places == 0).astype(np.float64)
    for flips, p in model.entries:
        moved = places ^ sum(1 << vertex for vertex in flips)
        source = (places == 0) if model.exclusive else spread
        spread = spread + p * source[moved] - p * source
    return spread


def dense_inverse(model: NoiseModel, vertices: int) -> Values:
    """q, by solving the convolution as a linear system."""
    places = np.arange(1 << vertices)
    convolution = flip_distribution(model, vertices)[places[:, np.newaxis] ^ places]
    return np.linalg.solve(convolution, (places == 0).astype(np.float64)).astype(np.float64)
