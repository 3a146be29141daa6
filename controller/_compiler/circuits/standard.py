"""Expands Qiskit's standard gates without building Qiskit's definition anew for each angle, which is slow.

Every angle in such a definition is a linear function of the gate's own. So the definition is built a few times, once,
to learn those functions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.library import get_standard_gate_name_mapping

from ..free import Angle
from ..gates import GateList

_Linear = tuple[float, list[tuple[int, float]]]  # a constant, and the place and factor of each angle that is added
_Step = tuple[str, list[int], list[_Linear]]

_FACTORS_IN = 64  # each factor is a whole number of 64ths, so rounding to those makes it exact
_MOST_KEPT = 4096  # steps; enough for the pairs of neighbours of a few hundred qubits
_PROBE = (0.37, -5.9, 11.3, 2.1)  # angles at which a learned definition must agree with Qiskit's


def add_standard(gates: GateList, name: str, qubits: Sequence[int], radians: Sequence[Angle]) -> bool:
    """Adds the standard gate of this name. False if the caller must ask Qiskit for its definition after all."""
    if gates.add_standard(name, qubits, radians):
        return True
    if (steps := _learned(name)) is None:
        return False
    basic, size = [], 0
    for inner, places, angles in steps:
        expand = _expanded if any(terms for _, terms in angles) else _expanded_once
        part = expand(inner, tuple([qubits[place] for place in places]), *[_angle(each, radians) for each in angles])
        basic += part.gates
        size += part.size
    gates.add(name, qubits, basic, size)
    return True


def _expanded(name: str, qubits: tuple[int, ...], *radians: Angle) -> GateList:
    gates = GateList()
    gates.add_standard(name, qubits, radians)
    return gates


_expanded_once = lru_cache(maxsize=_MOST_KEPT)(_expanded)  # for the steps that are the same whatever the angles


def _angle(linear: _Linear, radians: Sequence[Angle]) -> Angle:
    constant, terms = linear
    parts = [radians[place] * factor for place, factor in terms]
    return sum(parts[1:], parts[0]) + constant if parts else constant


@cache
def _learned(name: str) -> list[_Step] | None:
    """The gate's steps, with their angles as linear functions. None for a gate with no angle, or with other steps."""
    like = get_standard_gate_name_mapping().get(name)
    if not isinstance(like, QiskitGate) or not like.params or not like.num_qubits:
        return None
    count, qubits = len(like.params), range(like.num_qubits)
    probe = _PROBE[:count]
    at_zero, at_probe, *at_units = (
        list(_steps(like.base_class(*map(float, angles)), qubits)) for angles in ([0] * count, probe, *np.eye(count))
    )
    if any([step[:2] for step in other] != [step[:2] for step in at_zero] for other in (at_probe, *at_units)):
        return None
    learned = []
    for (inner, places, constants), (_, _, probed), *units in zip(at_zero, at_probe, *at_units, strict=True):
        factors = np.round((np.array([unit[2] for unit in units]) - constants) * _FACTORS_IN) / _FACTORS_IN
        if not np.allclose(np.array(probe) @ factors + constants, probed, rtol=0, atol=1e-12):
            return None
        terms = [[(place, factor) for place, factor in enumerate(column) if factor] for column in factors.T.tolist()]
        learned.append((inner, places, list(zip(constants, terms, strict=True))))
    return learned


def _steps(gate: QiskitGate, qubits: Sequence[int]) -> Iterator[tuple[str, list[int], list[float]]]:
    """Qiskit's definition, down to the gates that a `GateList` knows."""
    for part in gate.definition.data:
        places = [qubits[gate.definition.find_bit(qubit).index] for qubit in part.qubits]
        if GateList().add_standard(part.name, places, part.params):
            yield part.name, places, list(map(float, part.params))
        else:
            yield from _steps(part.operation, places)
