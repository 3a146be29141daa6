"""A Perceval machine as an analyser: one circuit, and a setting of its phases for each round."""

from __future__ import annotations

import math
import re
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import perceval
from numpy.typing import NDArray
from perceval.algorithm.processor_compatibility import computer_from_processor
from perceval.providers.rpc_based_communication_layer import RPCBasedCommunicationLayer
from perceval.rendering.pdisplay import pdisplay_circuit

from ....controller._rounds.kinds.kind import MOST_ROUNDS_A_BATCH
from ....link import Graph, InputError, NoiseModel
from ....link._settings import Settings, shown
from .chip import Chip, Preview, cancelled_if_abandoned
from .perceval_circuit import clicks_of, mean_shots, parameter_names, parameter_values, require_tree, round_experiment
from .perceval_noise import MOST_VERTICES, source_flips
from .repeats import Angles, Clicks

_MOST_ROUNDS = 1000  # in a job on a real chip, where each round is a new setting
_SPARE_SHOTS = 20  # times the mean, so that a sample runs out of them with a chance of e^−20
_MOST_SHOTS = 10**12  # for one sample: hours at the 80 MHz of a quantum dot
_MOST_LOCAL_PHOTONS = 7  # a tree of 8 has 39 million states for each setting
_POLL_SECONDS = 1.0
_PRINTED_STATE = re.compile(r"\|[\d,]+>")


class PercevalChip(Chip):
    """See `perceval_lab`."""

    def __init__(self, machine: Any, shots_per_round: int | None, shots_per_setting: int) -> None:
        super().__init__(shots_per_setting)
        self._computer = _computer(machine)
        self._is_simulated = self._computer.type == perceval.ProcessorType.SIMULATOR
        self.basis_error = self._computer.noise.phase_imprecision or None  # it rounds the phases that choose a basis
        given = Settings({"shots_per_round": shots_per_round})
        self._given_shots = None if shots_per_round is None else given.integer("shots_per_round", None, 1, _MOST_SHOTS)

    def preview(self, graph: Graph) -> Preview:
        experiment, noise = self._experiment_for(graph), self._computer.noise
        size = (
            f"On {self._computer.name} it takes {graph.vertices} photons and {experiment.circuit_size} modes. "
            "What we call a shot is a sample, in which every vertex clicks. Perceval's shot is any event with a click. "
            f"A sample should take about {mean_shots(graph, noise):,.0f} of those, and is stopped at "
            f"{self._most_shots(graph):,}. A job holds {self._most_rounds():,} rounds at most."
        )
        if graph.vertices <= MOST_VERTICES:
            flips, doubles = source_flips(graph, noise)
            flips_from = "The forecast is for the machine's stated source and losses, with perfect optics."
        else:
            flips, doubles = NoiseModel(), 0.0
            flips_from = f"Above {MOST_VERTICES} vertices the forecast is for no noise. Any will cost more rounds."
        drawing = pdisplay_circuit(experiment.unitary_circuit(flatten=True), output_format=perceval.Format.TEXT)
        lines = (line.rstrip() for line in drawing.splitlines() if line.strip())
        return Preview(experiment, "\n".join(lines), size, flips, doubles, flips_from)

    def _experiment_for(self, graph: Graph) -> Any:
        require_tree(graph)
        refusal = f"{self._computer.name} cannot run a job of {graph.vertices} vertices"
        if _SPARE_SHOTS * mean_shots(graph, self._computer.noise) > _MOST_SHOTS:
            raise InputError(
                f"{refusal}: fewer than one shot in {_MOST_SHOTS // _SPARE_SHOTS:,} would have a photon on each. Use "
                "fewer vertices, or a machine with less loss"
            )
        if graph.vertices > _MOST_LOCAL_PHOTONS and not self._computer.is_remote:
            raise InputError(f"{refusal}: a local simulator takes {_MOST_LOCAL_PHOTONS} at most")
        experiment = round_experiment(graph)
        try:
            perceval.runtime.ConstraintChecker.verify_experiment(self._computer.specs.constraints, experiment)
        except RuntimeError as error:
            raise InputError(f"{refusal}: {error}") from None
        return experiment

    def _most_shots(self, graph: Graph) -> int:
        return self._given_shots or math.ceil(_SPARE_SHOTS * mean_shots(graph, self._computer.noise))

    def _most_rounds(self) -> int:
        ours = MOST_ROUNDS_A_BATCH if self._is_simulated else _MOST_ROUNDS
        return int(min(ours, self._computer.specs.constraints.get("max_sample_count", ours)))

    def _prepare(self, graph: Graph) -> None:
        self._experiment, self._shots = self._experiment_for(graph), self._most_shots(graph)
        self.capacity = self._most_rounds()
        self.shot_capacity = int(self._computer.specs.constraints.get("max_sample_count", MOST_ROUNDS_A_BATCH))

    def _run_job(self, polar: Angles, phase: Angles, shots: int, fresh_seed: Callable[[object], int]) -> Clicks:
        values, seed = parameter_values(polar, phase), fresh_seed("perceval")
        # A real chip drifts, so its rounds keep their order: gathered by basis, its noise would depend on the basis.
        groups = _alike(values) if self._is_simulated else list(np.arange(len(values))[:, np.newaxis])
        names = parameter_names(polar.shape[1])
        # Perceval would draw each setting's phase errors anew, and so tie them to the basis.
        same_errors = {"compilation_seed": seed} if self._is_simulated and self._computer.noise.phase_error else {}
        computation = perceval.ComputationIterator(perceval.Computation(self._command(), self._experiment))
        computation.add_params(**self._limits(shots * len(values)))
        for rounds in groups:
            bases = dict(zip(names, values[rounds[0]].tolist(), strict=True))
            computation.add_iteration(circuit_params=bases, **self._limits(shots * len(rounds)), **same_errors)
        clicks, random = np.zeros((len(polar), shots, polar.shape[1]), np.uint8), np.random.default_rng(seed)
        for rounds, result in zip(groups, self._execute(computation)["results_list"], strict=True):
            found = random.permutation(_clicks(result["results"], polar.shape[1]))[: shots * len(rounds)]
            shot, place = np.divmod(np.arange(len(found)), len(rounds))
            clicks[rounds[place], shot] = found
        # Gathered rounds of rare bases run out of shots first, so to void only those would select by basis.
        if not (clicks.all() if self._is_simulated else clicks.any()):
            raise RuntimeError(f"samples ran out of their {self._shots:,} shots; raise `shots_per_round`")
        return clicks

    def _limits(self, samples: int) -> dict[str, int]:
        return {"max_samples": samples, "max_shots": samples * self._shots}

    def _command(self) -> Any:
        """Perceval's conversions are not all faithful: it makes counts by rounding, and pads too few with copies."""
        offered = self._computer.specs.available_commands
        counts_only = "samples" not in offered and not (self._is_simulated and "probs" in offered)
        return self._computer.get_command("sample_count" if counts_only else "samples")

    def _execute(self, computation: Any) -> Any:
        with self._computer.apply_configuration(mitigations=[]):  # None would mean the platform's own
            if not self._computer.is_remote:
                return self._computer.execute(computation)
            _, _, ((job,),) = self._computer.execute_async(computation)
        with cancelled_if_abandoned(job):
            while not job.is_complete:
                time.sleep(_POLL_SECONDS)
        if job.is_failed:
            raise RuntimeError(job.status.stop_message or "it was cancelled")
        return job.get_results()


def _computer(machine: Any) -> Any:
    if isinstance(machine, perceval.AComputer):
        return machine
    if isinstance(machine, str) and machine in perceval.BACKEND_LIST:
        return perceval.SimulatedComputer(machine)
    if isinstance(machine, perceval.Processor):
        computer = computer_from_processor(machine)
    elif not isinstance(machine, perceval.RemoteProcessor):
        raise InputError(
            "machine: must be a Perceval SimulatedComputer, RemoteComputer, Processor or RemoteProcessor, or the name "
            f'of a local simulator such as "SLOS", not {shown(machine)}'
        )
    elif type(machine.get_rpc_handler()).__module__.startswith("perceval."):
        computer = computer_from_processor(machine)
    else:  # Perceval would put its own handler in place of the user's subclass
        computer = perceval.RemoteComputer(RPCBasedCommunicationLayer(machine.get_rpc_handler()))
        computer.parameters = machine.parameters
    computer.noise = machine.noise  # Perceval's conversion misses noise that was set afterwards
    return computer


def _alike(values: Angles) -> list[NDArray[np.intp]]:
    """The rounds, gathered by their parameters."""
    order = np.lexsort(values.T)
    return np.split(order, 1 + np.flatnonzero(np.diff(values[order], axis=0).any(1)))


def _clicks(samples: Any, vertices: int) -> Clicks:
    """A row for each sample, from a list or a count of them."""
    counts = samples if isinstance(samples, perceval.BSCount) else _counted(samples)
    return np.repeat(clicks_of(counts.keys(), vertices), list(counts.values()), axis=0)


def _counted(samples: Any) -> Counter[Any]:
    """Perceval prints a list of states 20 times as fast as it hands them over one by one."""
    printed = Counter(_PRINTED_STATE.findall(repr(samples)))
    if printed.total() != len(samples):
        return Counter(samples)
    return Counter({perceval.FockState(state): count for state, count in printed.items()})
