"""The Estimator itself: its settings, its copies, and from PUBs to a job."""

from __future__ import annotations

import copy
import hashlib
import pickle
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

from qiskit.primitives import BaseEstimatorV2, BasePrimitiveJob
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike

from ...controller import InputError, Job, Lab
from ...controller._compiler import LAYOUTS, compile_pairs
from ...controller._job.guarantee import Guarantee, changed
from ...controller._job.job import read_simulator_table
from ...controller._job.model_file import names_vertices
from ...controller._job.source import read_source
from ...controller._lab.lab import is_a_chip
from ...controller._runs.run import Out
from ...link import NoiseModel
from ...link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from ...link._settings import Settings, shown
from .._forecast.planning import plan
from .._forecast.record import Forecast
from .account import Account
from .call import Call
from .coercing import coerce
from .job import EstimatorJob
from .pub_runs import PubRuns, Run
from .splitting import Part, split
from .turns import in_turn

_GIVE_IT_BACK = "set `estimator.lab = Lab(...)` after loading it"


class Estimator(BaseEstimatorV2):  # type: ignore[misc]  # Qiskit is untyped
    """A Qiskit Estimator that runs each PUB blind, under the `adaptive` certificate, with its `precision` as ε.

    A copy shares its lab, `delta_spent` and `rounds`. A pickle leaves out a lab that may hold a password, such as
    a token, or that cannot be pickled.

    Args:
        lab: Where the device and the server are. With none, it simulates them. It is also an attribute.
        simulator: The machine to simulate, as a job's `[simulator]` table. By default it has no noise.
        delta: The most that the chance may be, for each PUB, that any of its values lies outside its radius.
        layout: How a circuit becomes a graph, as in a job's `[computation]`. By default, the cheapest.
        seed: Makes a simulation repeatable. It gives up all secrecy, and needs a mock device.
        default_precision: The precision of calls and PUBs that give none.
        angle_bits: The bits in each angle. By default, as many as the precision needs.
        source: What is known of the client's pulses, as a job's `[source]` table.
        max_rounds: The most rounds for one PUB, or on a chip the most shots, by default a million. A PUB that needs
            more ends in an error, with wider intervals. On a chip it is refused, if it is forecast past that million.
        trotter_as_given: Whether to take a `PauliEvolutionGate`'s default product formula as meant, though it is not
            the exact exponential.
        waive: The promises that a real lab may go without, as in a job's `[guarantee]`.
        max_heralds: For steered rounds, the most heralds for each qubit of a counted round.
        out: The folder in which each run gets a folder of its own. By default that is `vbpec-runs` for a real lab or a
            chip, and a mock keeps none. With False, none is kept.

    Raises:
        InputError: A setting is wrong.
    """

    def __init__(
        self,
        lab: Lab | None = None,
        *,
        simulator: Mapping[str, object] | None = None,
        delta: float = 1e-6,
        layout: str | None = None,
        seed: int | None = None,
        default_precision: float = 1 / 64,
        angle_bits: int | None = None,
        source: Mapping[str, float] | None = None,
        max_rounds: int | None = None,
        trotter_as_given: bool = False,
        waive: Collection[str] = (),
        max_heralds: float = Guarantee.max_heralds,
        out: Out = None,
    ) -> None:
        if lab is not None and simulator is not None:
            raise InputError("simulator: describes the lab to simulate, so it cannot stand beside a `lab`")
        tables = {"simulator": simulator or {}, "source": source or {}}
        given = Settings({"layout": layout, "angle_bits": angle_bits, "trotter_as_given": trotter_as_given, **tables})
        self.lab = lab
        self.default_precision = default_precision
        self._lab_left_out = False  # of a pickle. It must not then simulate in silence
        self._guarantee = changed(Guarantee(), delta=delta, max_rounds=max_rounds, waive=waive, max_heralds=max_heralds)
        self._out = out
        self._layout = None if layout is None else given.choice("layout", LAYOUTS)
        self._trotter_as_given = given.flag("trotter_as_given", default=False)
        self._angle_bits = (
            None if angle_bits is None else given.integer("angle_bits", None, MIN_ANGLE_BITS, MAX_ANGLE_BITS)
        )
        self._simulator = read_simulator_table(given, Path())
        self._source = read_source(given.table("source"))
        self._seed = seed
        self._account = Account()

    @property
    def delta_spent(self) -> float:
        """The most that the chance is that any value so far was wrong: `delta` for each PUB that has begun."""
        return self._account.delta

    @delta_spent.setter
    def delta_spent(self, delta: float) -> None:
        self._account.delta = delta

    @property
    def rounds(self) -> int:
        """The rounds of all its runs so far."""
        return self._account.rounds

    @rounds.setter
    def rounds(self, rounds: int) -> None:
        self._account.rounds = rounds

    def run(self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None) -> BasePrimitiveJob:
        """Compiles the PUBs, and starts a job that runs them once the lab is free.

        Args:
            pubs: Each is a circuit, its observables, and optionally its parameter values and a precision.
            precision: The radius wanted for each value, in the observable's units, where a PUB gives none.

        Returns:
            The job. Each of its results has `evs`, `stds` and the certified `radii`. If the job fails, is cancelled or
            is interrupted, its error has `earlier` (the results of the PUBs that finished), `intervals` (low and high
            for each value of the next PUB) and `result` (of that PUB's last run, if one began).

        Raises:
            InputError: A PUB cannot be compiled. No round has been spent.
        """
        device = self._device()
        return EstimatorJob(
            Call(self._runs_of(pubs, precision, self._account), self.lab, self._account, self._out), device
        )

    def plan(self, pubs: Iterable[EstimatorPubLike], precision: float | None = None) -> list[Forecast]:
        """Forecasts what `run` would do, once the lab is free. It spends no round, and no δ.

        Args:
            pubs: As for `run`.
            precision: As for `run`.

        Returns:
            A forecast for each run, in order. That is one for each PUB, unless a PUB is too large for one run.

        Raises:
            InputError: A PUB cannot be compiled, or its run would be refused.
        """
        device, jobs = (
            self._device(),
            [run.job for pub in self._runs_of(pubs, precision, Account()) for run in pub.runs],
        )
        return in_turn(device, lambda: [plan(job, self.lab) for job in jobs])

    def _runs_of(self, pubs: Iterable[EstimatorPubLike], precision: float | None, account: Account) -> list[PubRuns]:
        coerced = [coerce(pub, self.default_precision if precision is None else precision) for pub in pubs]
        return [self._split(pub, account) for pub in coerced]

    def _device(self) -> Hashable:
        """What its jobs take turns at, with those of any other Estimator on the same device."""
        if isinstance(self.lab, Lab):
            return self.lab.device if isinstance(self.lab.device, str) else id(self.lab.device)
        if self.lab is not None:
            raise InputError(f"lab: must be a Lab, not {shown(self.lab)}")
        if self._lab_left_out:
            raise InputError(f"lab: was left out when this Estimator was pickled; {_GIVE_IT_BACK}")
        return id(self._account)

    def _split(self, pub: EstimatorPub, account: Account) -> PubRuns:
        if not pub.precision:
            raise InputError("precision: must be above 0, as no number of rounds gives an exact value")
        whole = changed(self._guarantee, epsilon=pub.precision)
        layout = self._layout or ("compact" if names_vertices(self._simulator) else None)
        parts = split(pub, partial(compile_pairs, pub.circuit, layout=layout, trotter_as_given=self._trotter_as_given))
        number = account.number_a_pub()
        each = changed(whole, delta=whole.delta / len(parts)) if len(parts) > 1 else whole
        runs = [self._run(part, each, f"{number}.{index}" if index else number) for index, part in enumerate(parts)]
        return PubRuns(pub, runs, whole.delta, whole.max_rounds)

    def _run(self, part: Part, guarantee: Guarantee, name: object) -> Run:
        pieces, compiled = part
        is_steady = self._simulator.keys().isdisjoint(("drift", "attack"))
        job = Job(
            compiled.pattern,
            self._angle_bits,
            NoiseModel(),
            guarantee,
            self._simulator,
            compiled.layout,
            pulses=self._source,
            circuit=compiled.request,
            layout_by="job" if self._layout else "vertices" if names_vertices(self._simulator) else "cost",
            warnings=compiled.warnings,
            is_one_off=self.lab is None and not self._out and is_steady,
        )
        digest = hashlib.sha256(f"vbpec estimator {self._seed} {name}".encode()).digest()
        return Run(pieces, job, None if self._seed is None else int.from_bytes(digest[:8]))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """There is still one lab, and one total of δ for a user who never sees the copy that a library made."""
        twin = memo[id(self)] = copy.copy(self)
        memo.update({id(shared): shared for shared in (self.lab, self._account, self._simulator)})
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        if self.lab is None or not (reason := _not_for_a_file(self.lab)):
            return dict(vars(self))
        warnings.warn(f"the Estimator is pickled without its lab, which {reason}; {_GIVE_IT_BACK}", stacklevel=2)
        return vars(self) | {"lab": None, "_lab_left_out": True}


def _not_for_a_file(lab: Lab) -> str:
    """Why a lab must stay out of a pickle; empty if it need not."""
    if lab.token:
        return "holds a secret token"
    if is_a_chip(lab):
        return "may hold the credentials of a machine's account"
    try:
        pickle.dumps(lab)
    except Exception as error:  # a lab's own device may raise anything
        return f"cannot be pickled ({error})"
    return ""
