"""A sampler with the statistics of Aer's, at hundreds of times its speed, for campaigns of many millions of rounds.

Aer simulates the whole circuit for every shot. But all before the barrier is the same in each, so here Aer finds that
density matrix once, and the shots are drawn from it, through the noise model's last gates and read-out.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import SXGate
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveJob, PrimitiveResult, SamplerPubResult
from qiskit.quantum_info import SuperOp
from qiskit_aer import AerSimulator

from ...._labs.chips.qiskit_circuit import REGISTER, qubits_in_use, read_qubits

Reals = NDArray[np.float64]

# Row k takes a flattened 2 × 2 matrix to its trace with I, X, Y or Z.
_TO_PAULIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1j, -1j, 0], [1, 0, 0, -1]])


class TabledSampler(BaseSamplerV2):  # type: ignore[misc]  # Qiskit is untyped
    """Runs the circuits of `qiskit_lab`, and no others.

    Args:
        noise: Gives each job an Aer noise model, for the qubits in use. Its RZ gates must be perfect.
        seed: Of the shots.
        crosstalk: Each two-qubit gate turns its qubits' neighbours about ZZ with them, by this many radians.
    """

    def __init__(self, noise: Callable[[frozenset[int]], Any], seed: int, crosstalk: float = 0.0) -> None:
        self._noise, self._random, self._crosstalk = noise, np.random.default_rng(seed), crosstalk
        self._tabled: tuple[Any, Any] = (None, None)

    def run(self, pubs: Any, *, shots: int | None = None) -> Any:
        ((circuit, values, shots),) = pubs
        drawn = self.sample(circuit, np.repeat(values, shots, axis=0))
        bits = BitArray.from_bool_array(drawn.reshape(len(values), shots, -1), order="little")
        job = PrimitiveJob(PrimitiveResult, [SamplerPubResult(DataBin(shape=bits.shape, **{REGISTER: bits}))])
        job._submit()
        return job

    def sample(self, circuit: QuantumCircuit, values: Reals) -> NDArray[np.bool_]:
        """One shot for each row of parameters, drawn a vertex at a time. Rounds that agree so far share their sums."""
        noise = self._noise(qubits_in_use(circuit))
        if noise is not self._tabled[0] or circuit is not self._tabled[1]:
            self._tabled = noise, circuit
            self._state = _pauli_means(circuit, noise, self._crosstalk)
        states, state_of, bits = self._state[np.newaxis], np.zeros(len(values), np.intp), []
        for vertex, qubit in enumerate(read_qubits(circuit)):
            bases, basis_of = np.unique(values[:, 2 * vertex] + 1j * values[:, 2 * vertex + 1], return_inverse=True)
            effects, states = _effects(noise, qubit, bases), states.reshape(len(states), 4, -1)
            chances = np.einsum("rbp,rp->rb", effects[basis_of], states[state_of, :, 0])
            bits.append(self._random.random(len(values)) * chances.sum(1) > chances[:, 0])
            paths, state_of = np.unique((state_of * len(bases) + basis_of) * 2 + bits[-1], return_inverse=True)
            parent, effect = np.divmod(paths, 2 * len(bases))
            states = effects.reshape(-1, 1, 4)[effect] @ states[parent]
        return np.stack(bits, axis=1)


def _pauli_means(circuit: QuantumCircuit, noise: Any, crosstalk: float) -> Reals:
    """The mean of each product of Paulis at the barrier, with vertex 0 as the slowest index."""
    steps = circuit.data[: [step.name for step in circuit.data].index("barrier")]
    pairs = {frozenset(step.qubits) for step in steps if len(step.qubits) == 2}
    start = circuit.copy_empty_like()
    for step in steps:
        start.append(step)
        for pair in pairs if crosstalk and len(step.qubits) == 2 else ():
            if len(pair & set(step.qubits)) == 1:
                start.rzz(crosstalk, *pair)
    read = read_qubits(circuit)
    start.save_density_matrix(read[::-1])
    found = AerSimulator(method="density_matrix", noise_model=noise).run(start, shots=1).result().data()
    by_vertex = np.arange(2 * len(read)).reshape(2, -1).T.ravel()
    state = np.asarray(found["density_matrix"]).reshape([2] * 2 * len(read)).transpose(by_vertex).reshape(4, -1)
    for _ in read:
        state = (_TO_PAULIS @ state).T.reshape(4, -1)
    return np.asarray(state.real.ravel())


def _effects(noise: Any, qubit: int, bases: NDArray[np.complex128]) -> Reals:
    """For each basis and each bit, the weights of ⟨I⟩, ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ in that bit's probability."""
    error = noise._local_quantum_errors.get("sx", {}).get((qubit,)) or noise._default_quantum_errors.get("sx")
    pulse = (SuperOp(SXGate()).compose(error.to_quantumchannel()) if error else SuperOp(SXGate())).data
    misread = noise._local_readout_errors.get((qubit,)) or noise._default_readout_error
    read = (misread.probabilities.T if misread else np.eye(2)) @ np.eye(4)[[0, 3]]
    from_paulis = _TO_PAULIS.T / 2  # Qiskit flattens a matrix by columns

    def turn(angle: float) -> Any:
        return np.diag(np.exp(1j * angle * np.array([0, 1, -1, 0])))

    steps = ((read, pulse, turn(basis.imag), pulse, turn(basis.real), from_paulis) for basis in bases)
    return np.array([reduce(np.matmul, each).real for each in steps])
