"""Machines with other gates than IBM's. A basis must never be in the size of a pulse."""

import numpy as np
import pytest
from qiskit.circuit import Measure, Parameter, QuantumCircuit
from qiskit.circuit.library import CZGate, RGate, RXGate, RXXGate, RYGate, RZGate, SXGate
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, BitArray, DataBin, PrimitiveJob, StatevectorSampler
from qiskit.primitives.containers import PrimitiveResult, SamplerPubResult
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from support.chips import born, line_graph
from support.jobs import assert_certifies

from vbpec import InputError, make_job, qiskit_lab, run
from vbpec.tools._labs.chips import qiskit_circuit
from vbpec.tools._labs.chips.qiskit_circuit import parameter_values, read_qubits

A, B = Parameter("a"), Parameter("b")
IQM, AQT = (RGate(A, B), CZGate()), (RZGate(A), RGate(A, B), RXXGate(A))


class Machine(BackendV2):
    """Three qubits in a line, with these gates. Those that are `driven` state a time and an error."""

    max_circuits = None

    def __init__(self, gates, driven=()):
        super().__init__(name="machine")
        self._target = Target(num_qubits=3)
        for gate in (*gates, Measure()):
            places = [(0,), (1,), (2,)] if gate.num_qubits == 1 else [(0, 1), (1, 2)]
            stated = InstructionProperties(1e-7, 1e-4) if gate.name in driven else None
            self._target.add_instruction(gate, dict.fromkeys(places, stated))

    @property
    def target(self):
        return self._target

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, *_, **__):
        raise AssertionError("only a sampler runs circuits")


class Miscalibrated(BaseSamplerV2):
    """Every one-qubit pulse turns by `strength` times its angle."""

    def __init__(self, strength):
        self.strength, self.random = strength, np.random.default_rng(1)

    def chances(self, circuit, values):
        bound = circuit.assign_parameters(values).remove_final_measurements(inplace=False)
        wrong = bound.copy_empty_like()
        for step in bound.data:
            gate = RGate(self.strength * float(step.params[0]), step.params[1]) if step.name == "r" else step.operation
            wrong.append(gate, step.qubits)
        return Statevector(wrong).probabilities(read_qubits(circuit))

    def run(self, pubs, *, shots=None):
        ((circuit, values, shots),) = pubs
        settings, which = np.unique(values, axis=0, return_inverse=True)
        running = np.array([self.chances(circuit, each) for each in settings]).cumsum(1)[which.ravel(), None, :-1]
        outcomes = (self.random.random((len(values), shots, 1)) > running).sum(2, dtype=np.uint8)
        bits = BitArray(outcomes[..., None], circuit.num_clbits)
        job = PrimitiveJob(PrimitiveResult, [SamplerPubResult(DataBin(shape=bits.shape, bits=bits))])
        job._submit()
        return job


def circuit_on(machine, vertices=3):
    return qiskit_lab(StatevectorSampler(), machine).device.preview(line_graph(vertices)).circuit


@pytest.mark.parametrize("machine", [Machine(IQM), Machine(AQT), Machine(AQT, driven=["rz"])])
def test_the_pulses_are_the_same_size_in_every_round_and_give_borns_rule(machine):
    circuit, (polar, phase) = circuit_on(machine), np.random.default_rng(1).uniform(0, np.pi, (2, 5, 3))
    sizes = set()
    for *bases, values in zip(polar, phase, parameter_values(polar, phase), strict=True):
        assert Miscalibrated(1).chances(circuit, values) == pytest.approx(born(line_graph(3), *bases), abs=1e-9)
        pulses = (step for step in circuit.assign_parameters(values).data if step.name in ("r", "rxx"))
        sizes.add(tuple(float(step.params[0]) for step in pulses))
    assert len(sizes) == 1
    is_driven = "rz" in machine.target and machine.target["rz"][0,]
    assert not (is_driven and any(step.is_parameterized() for step in circuit.get_instructions("rz")))


def a_rotation(angle_over_pi, epsilon):
    circuit = QuantumCircuit(1)
    circuit.ry(np.pi * angle_over_pi, 0)
    guarantee = {"epsilon": epsilon, "max_rounds": 10**8}
    return make_job({"circuit": circuit, "observable": "Z0"}, guarantee=guarantee)


@pytest.mark.parametrize(
    ("angle", "epsilon"),
    [(1 / 3, 0.015), *(pytest.param(each, 0.005, marks=pytest.mark.long) for each in (0.1, 1 / 3, 0.7))],
)
@pytest.mark.parametrize("strength", [0.95, 1.05])
@pytest.mark.parametrize("gates", [IQM, AQT], ids=["IQM", "AQT"])
def test_pulses_that_are_5_percent_off_leave_the_interval_right(gates, strength, angle, epsilon):
    result = run(a_rotation(angle, epsilon), qiskit_lab(Miscalibrated(strength), Machine(gates)), out=False, seed=1)
    print(f"off by {result.estimate - np.cos(np.pi * angle):+.4f}, with a radius of {result.radius:.4f}")
    assert_certifies(result, np.cos(np.pi * angle))


def test_without_the_check_they_do_not(monkeypatch):
    monkeypatch.setattr(qiskit_circuit, "_varying_pulse", lambda *_: "")
    result = run(a_rotation(1 / 3, 0.015), qiskit_lab(Miscalibrated(0.95), Machine(IQM)), out=False, seed=1)
    assert abs(result.estimate - 0.5) > result.radius


@pytest.mark.parametrize(
    "machine", [Machine([RXGate(A), RYGate(A), CZGate()]), Machine([RZGate(A), SXGate(), CZGate()], driven=["rz"])]
)
def test_a_machine_that_cannot_put_the_basis_in_a_phase_is_refused(machine):
    with pytest.raises(InputError, match=r"the size of its `r[xyz]` pulses would follow the basis"):
        circuit_on(machine)


def test_a_back_end_that_is_not_the_samplers_is_refused_at_once(ibm):
    from qiskit_ibm_runtime import SamplerV2

    five, seven = GenericBackendV2(5, seed=1), GenericBackendV2(7, seed=1)
    for sampler in (BackendSamplerV2(backend=five), AerSampler.from_backend(five), SamplerV2(ibm.backend())):
        with pytest.raises(InputError, match="backend: is generic_backend_7q, but the sampler runs on"):
            qiskit_lab(sampler, seven)
    for sampler in (AerSampler(), BackendSamplerV2(backend=AerSimulator()), AerSampler.from_backend(seven)):
        assert qiskit_lab(sampler, seven).device.preview(line_graph(2)).circuit.num_qubits == 7
    assert qiskit_lab(SamplerV2(ibm.backend()), ibm.backend()).device.preview(line_graph(2)).job_rounds == 65_536
