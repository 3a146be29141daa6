"""Mitiq's error cancellation for ⟨XX⟩ of a Bell pair with a T gate. It runs in an environment of its own.

It reads error rates as JSON, and prints the circuits that Mitiq draws, and its inverse of the read-out.
"""

from __future__ import annotations

import json
import sys
from collections import Counter
from importlib import import_module
from typing import Any


def drawn(pulse_errors: list[float], cx_error: float, misreads: Any, samples: int) -> dict[str, object]:
    cirq, numpy, pec, rem = map(import_module, ("cirq", "numpy", "mitiq.pec", "mitiq.rem"))
    first, second = cirq.LineQubit.range(2)
    # Mitiq's level is the chance of a Pauli error. That is 3/2 of a stated infidelity on one qubit, and 5/4 on two.
    levels = {
        cirq.H(first): 1.5 * pulse_errors[0],
        cirq.CNOT(first, second): 1.25 * cx_error,
        cirq.T(second): 0.0,
        cirq.H(second): 1.5 * pulse_errors[1],
    }
    model = [pec.represent_operation_with_global_depolarizing_noise(cirq.Circuit(op), p) for op, p in levels.items()]
    circuit = cirq.Circuit(*levels, cirq.H(first))
    circuits, signs, norm = pec.construct_circuits(
        circuit, model, num_samples=samples, random_state=1, full_output=True
    )
    counts = Counter((each.freeze(), int(sign)) for each, sign in zip(circuits, signs, strict=True))
    inverse = rem.generate_tensored_inverse_confusion_matrix(2, [numpy.array(each).T for each in misreads[::-1]])
    return {
        "circuits": [(cirq.qasm(each), sign * norm, count) for (each, sign), count in counts.items()],
        "inverse": inverse.tolist(),
        "version": import_module("mitiq").__version__,
    }


if __name__ == "__main__":
    print(json.dumps(drawn(**json.load(sys.stdin))))
