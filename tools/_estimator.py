"""A Qiskit Estimator whose every value is blind, error-cancelled and certified."""

from __future__ import annotations

import hashlib
import math
import threading
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.quantum_info import SparseObservable

from ..controller import InputError, Job, Lab, Result, VbpecError, run
from ..controller._compiler import LAYOUTS, compile_pairs
from ..controller._job.guarantee import Guarantee, changed
from ..controller._job.job import read_simulator_table
from ..controller._job.source import read_source
from ..link import NoiseModel
from ..link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from ..link._settings import Settings
from ._labs.simulated import simulated_lab
from ._words.verdicts import verdict


class ShortOfPrecisionError(VbpecError):
    """A PUB's run ended short of its precision. `result` holds the wider intervals that it did certify."""

    exit_status = 3

    def __init__(self, result: Result) -> None:
        super().__init__(verdict(result)[0])
        self.result = result


class Estimator(BaseEstimatorV2):  # type: ignore[misc]  # Qiskit is untyped
    """Runs each PUB as one `adaptive` run, with its `precision` as ε.

    All the values of one PUB lie within their `radii` together, but for a probability `delta`. That adds up over
    PUBs: after n of them, the chance that any value was wrong is at most n·delta, which `delta_spent` keeps.
    With no `lab` it simulates the machine that `simulator`, a job's `[simulator]` table, describes.
    """

    def __init__(
        self,
        lab: Lab | None = None,
        *,
        simulator: Mapping[str, object] | None = None,
        delta: float = 1e-6,
        layout: str = "compact",
        seed: int | None = None,
        default_precision: float = 1 / 64,
        angle_bits: int | None = None,
        source: Mapping[str, float] | None = None,
    ) -> None:
        if lab is not None and simulator is not None:
            raise InputError("simulator: describes the lab to simulate, so it cannot stand beside a `lab`")
        given = Settings(
            {"layout": layout, "angle_bits": angle_bits, "simulator": simulator or {}, "source": source or {}}
        )
        self.default_precision = default_precision
        self.delta_spent = 0.0
        self.rounds = 0  # of all its runs so far
        self._lab = lab
        self._guarantee = changed(Guarantee(certificate="adaptive"), delta=delta)
        self._layout = given.choice("layout", LAYOUTS)
        self._angle_bits = (
            None if angle_bits is None else given.integer("angle_bits", None, MIN_ANGLE_BITS, MAX_ANGLE_BITS)
        )
        self._simulator = read_simulator_table(given, Path())
        self._source = read_source(given.table("source"))
        self._seed, self._pubs = seed, 0
        self._one_at_a_time = threading.Lock()  # Qiskit runs each job on a thread, and a lab has one source

    def run(self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None) -> PrimitiveJob:
        coerced = [EstimatorPub.coerce(pub, self.default_precision if precision is None else precision) for pub in pubs]
        # Compiled here, so that bad input is refused before any PUB spends a round.
        job = PrimitiveJob(self._run_all, [(pub, self._job(pub), self._next_seed()) for pub in coerced])
        job._submit()
        return job

    def _next_seed(self) -> int | None:
        self._pubs += 1
        if self._seed is None:
            return None
        return int.from_bytes(hashlib.sha256(f"vbpec estimator {self._seed} {self._pubs}".encode()).digest()[:8])

    def _job(self, pub: EstimatorPub) -> Job | None:
        """None for a PUB with no values."""
        if not pub.precision:
            raise InputError("precision: must be above 0, as no number of rounds gives an exact value")
        if not pub.size:
            return None
        shapes = pub.parameter_values.shape, pub.observables.shape
        at, which = (np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), pub.shape) for shape in shapes)
        names = [parameter.name for parameter in pub.circuit.parameters]
        rows = pub.parameter_values.as_array(pub.circuit.parameters).reshape(pub.parameter_values.size, len(names))
        pattern = compile_pairs(
            pub.circuit,
            (SparseObservable.from_list(list(terms.items())) for terms in pub.observables.ravel().tolist()),
            (dict(zip(names, row.tolist(), strict=True)) for row in rows),
            (at.ravel(), which.ravel()),
            self._layout,
        )
        guarantee = changed(self._guarantee, epsilon=pub.precision)
        return Job(
            pattern, self._angle_bits, NoiseModel(), guarantee, self._simulator, self._layout, pulses=self._source
        )

    def _run_all(self, work: list[tuple[EstimatorPub, Job | None, int | None]]) -> PrimitiveResult:
        results: list[PubResult] = []
        with self._one_at_a_time:
            for each in work:
                try:
                    results.append(self._run_one(*each))
                except VbpecError as error:
                    vars(error)["earlier"] = results  # their rounds have been spent
                    raise
        return PrimitiveResult(results, metadata={"version": 2})

    def _run_one(self, pub: EstimatorPub, job: Job | None, seed: int | None) -> PubResult:
        metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
        figures = []
        if job:
            self.delta_spent += job.guarantee.delta
            result = run(job, self._lab or simulated_lab(job, seed), seed=seed)
            self.rounds += result.rounds
            for warning in result.warnings:
                warnings.warn(warning, stacklevel=1)
            if not result.accepted:
                raise ShortOfPrecisionError(result)
            metadata |= {"rounds": result.rounds, "delta": result.delta, "result": result}
            figures = [(value.estimate, value.standard_error, value.radius) for value in result.values]
        evs, stds, radii = (column.reshape(pub.shape) for column in np.array(figures, np.float64).reshape(-1, 3).T)
        return PubResult(DataBin(evs=evs, stds=stds, radii=radii, shape=pub.shape), metadata)
