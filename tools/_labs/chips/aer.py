"""Keeps a simulated machine quick, by leaving out the noise of the qubits that the circuit does not touch.

Aer copies the whole noise model for every set of parameters. With that of 156 qubits it runs a few rounds a second.
"""

from __future__ import annotations

import copy
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

from qiskit.transpiler import Target

# These hand their circuits to Aer, with a model from their calibration data. A subclass with its own `run` may not.
_RUN_ON_AER = ("FakeBackendV2.run", "GenericBackendV2.run")


def is_simulated(backend: Any) -> bool:
    """Whether it is Aer, or a stand-in for a machine that runs on Aer."""
    return _stands_in(backend) or any(kind.__name__ == "AerBackend" for kind in type(backend).__mro__)


def _stands_in(backend: Any) -> bool:
    return getattr(getattr(backend, "run", None), "__qualname__", "") in _RUN_ON_AER


class Narrower:
    """Makes simulators that act on some qubits just as the given ones do, and know nothing of the others."""

    def __init__(self, qubits: frozenset[int]) -> None:
        self._qubits = qubits

    def backend(self, backend: Any) -> Any:
        """An Aer simulator in place of a stand-in, which would model all its qubits. Any other is left as it is."""
        if not (_stands_in(backend) and find_spec("qiskit_aer")):
            return backend
        from qiskit_aer import AerSimulator
        from qiskit_aer.noise import NoiseModel

        options = {name: value for name, value in backend.options.items() if value is not None}
        if "noise_model" not in options:
            target = self._target(backend.target)
            part = SimpleNamespace(version=2, target=target, operation_names=backend.operation_names, dt=backend.dt)
            options["noise_model"] = NoiseModel.from_backend(part)
        return AerSimulator(**options)

    def noise(self, model: Any) -> Any:
        """A copy of one of Aer's noise models. Anything else is left as it is."""
        if not (hasattr(model, "_local_quantum_errors") and hasattr(model, "_local_readout_errors")):
            return model
        part = copy.copy(model)
        vars(part).update(  # Aer has no public way to take an error out
            _local_quantum_errors={gate: self._own(on) for gate, on in model._local_quantum_errors.items()},
            _local_readout_errors=self._own(model._local_readout_errors),
        )
        return part

    def _target(self, whole: Target) -> Target:
        part = Target(num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties)
        for name in whole.operation_names:
            if own := self._own(whole[name]):
                part.add_instruction(whole.operation_from_name(name), own, name)
        return part

    def _own(self, by_qubits: Any) -> dict[tuple[int, ...], Any]:
        return {qubits: value for qubits, value in by_qubits.items() if qubits and self._qubits.issuperset(qubits)}
