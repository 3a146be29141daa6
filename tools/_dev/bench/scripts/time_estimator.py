"""Run by either side's Python: prints the median seconds of an Estimator call, on a noisy two-qubit circuit."""

import statistics
import sys
import time

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

_ERROR = 0.005  # of each gate in Aer, and of each vertex here


def main() -> None:
    if sys.argv[1] == "peer":
        from qiskit_aer.noise import NoiseModel, depolarizing_error
        from qiskit_aer.primitives import EstimatorV2

        noise = NoiseModel()
        noise.add_all_qubit_quantum_error(depolarizing_error(_ERROR, 1), "ry")
        noise.add_all_qubit_quantum_error(depolarizing_error(_ERROR, 2), "cx")
        estimator = EstimatorV2(options={"backend_options": {"noise_model": noise}})
    else:
        from vbpec.tools import Estimator

        estimator = Estimator(simulator={"noise": {"per_vertex": _ERROR}}, layout="compact")
    circuit, observable = QuantumCircuit(2), SparsePauliOp(["ZZ", "XX"], [0.5, 0.5])
    circuit.ry(Parameter("angle"), 0)
    circuit.cx(0, 1)
    times = []
    for step in range(41):  # with a new angle each time, as in an optimiser
        started = time.perf_counter()
        estimator.run([(circuit, observable, [0.3 + step / 50])], precision=0.1).result()
        times.append(time.perf_counter() - started)
    print(statistics.median(times[1:]))


if __name__ == "__main__":
    main()
