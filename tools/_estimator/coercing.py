"""What a user passes as a PUB, in Qiskit's container and with every term that it had."""

from __future__ import annotations

from collections.abc import Mapping

from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.primitives.containers.observables_array import ObservableLike, ObservablesArray
from qiskit.quantum_info import SparseObservable


class _EveryTerm(ObservablesArray):  # type: ignore[misc]  # Qiskit is untyped
    """Keeps the terms below 1e-8 that Qiskit's array drops. They matter to an observable in small units."""

    @classmethod
    def coerce_observable(cls, observable: ObservableLike) -> SparseObservable:
        whole = SparseObservable.zero(super().coerce_observable(observable).num_qubits)  # Qiskit's checks come first
        for part, factor in observable.items() if isinstance(observable, Mapping) else [(observable, 1)]:
            whole += SparseObservable(part) * factor
        return whole.simplify(tol=0)


def coerce(pub: EstimatorPubLike, precision: float | None) -> EstimatorPub:
    """As `EstimatorPub.coerce`. An array or a PUB that Qiskit has made already is taken as it stands."""
    if isinstance(pub, tuple | list) and len(pub) > 1 and not isinstance(pub[1], ObservablesArray):
        pub = (pub[0], _EveryTerm(pub[1]), *pub[2:])
    return EstimatorPub.coerce(pub, precision)
