"""A Perceval machine as an analyser: one circuit, and a setting of its phases for each round."""

from __future__ import annotations

import math
from typing import Any

import perceval
from perceval.algorithm.processor_compatibility import computer_from_processor
from perceval.providers.rpc_based_communication_layer import RPCBasedCommunicationLayer
from perceval.rendering.pdisplay import pdisplay_circuit

from ....controller._rounds.kinds.kind import MOST_ROUNDS_A_BATCH
from ....link import Graph, InputError, NoiseModel
from ....link._device.job_queue import Order
from ....link._settings import Settings, shown
from .chip import Chip, Preview, Reseed, Tariff
from .following import EndedJob, FailedJobError, ProviderJob
from .perceval_circuit import mean_pulses, mean_shots, parameter_names, require_tree, round_experiment
from .perceval_jobs import Iterations, RemoteJob
from .perceval_noise import MOST_VERTICES, source_flips

_MOST_ROUNDS = 1000  # in a job on a real chip, where each round is a new setting
# A setting of n samples may take 4n + 16 times the mean shots of one. It then runs out fewer than once in 10⁸ times.
_FOR_A_SAMPLE, _FOR_A_SETTING = 4, 16
_MOST_SHOTS = 10**12  # for one sample: hours at the 80 MHz of a quantum dot
_MOST_LOCAL_PHOTONS = 7  # a tree of 8 has 39 million states for each setting
_UNFIT = {"MPS": "cannot run our circuits", "NaiveApprox": "only estimates its probabilities"}


class PercevalChip(Chip):
    """See `perceval_lab`."""

    def __init__(self, machine: Any, shots_per_round: int | None, shots_per_setting: int, shots_per_job: int) -> None:
        super().__init__(shots_per_setting)
        self._computer = _computer(machine)
        self._is_simulated = self._computer.type == perceval.ProcessorType.SIMULATOR
        self.basis_error = self._computer.noise.phase_imprecision or None  # it rounds the phases that choose a basis
        self._command = self._sampling_command()
        given = Settings({"shots_per_round": shots_per_round, "shots_per_job": shots_per_job})
        most = given.integer("shots_per_job", None, 1, 10**18)
        self._job_shots = most if self._computer.is_remote else math.inf
        self._given_shots = None if shots_per_round is None else given.integer("shots_per_round", None, 1, _MOST_SHOTS)

    def _sampling_command(self) -> Any:
        """Perceval's conversions are not all faithful: it makes counts by rounding, and pads too few with copies."""
        name, offered = self._computer.name, self._computer.specs.available_commands
        if cause := _UNFIT.get(name):
            raise InputError(f'machine: Perceval\'s back end {name} {cause}. Use "SLOS"')
        if "samples" in offered or (self._is_simulated and "probs" in offered):
            return self._computer.get_command("samples")
        if "sample_count" not in offered:
            raise InputError(f"machine: {name} gives no samples, only: {', '.join(offered) or 'nothing'}")
        return self._computer.get_command("sample_count")

    def preview(self, graph: Graph) -> Preview:
        experiment, noise = self._experiment_for(graph), self._computer.noise
        job_rounds, job_shots = self._job_limits(graph)
        size = (
            f"On {self._computer.name} it takes {graph.vertices} photons and {experiment.circuit_size} modes. "
            "What we call a shot is a sample, in which every vertex clicks. Perceval's shot is any event with a click. "
            f"A sample should take about {mean_shots(graph, noise):,.0f} of those, and is stopped at "
            f"{self._most_shots(graph, 1):,}. A job holds {job_rounds:,} rounds at most."
        )
        if graph.vertices <= MOST_VERTICES:
            flips, doubles = source_flips(graph, noise)
            flips_from = "The forecast is for the machine's stated source and losses, with perfect optics."
        else:
            flips, doubles = NoiseModel(), 0.0
            flips_from = f"Above {MOST_VERTICES} vertices the forecast is for no noise. Any will cost more rounds."
        drawing = pdisplay_circuit(experiment.unitary_circuit(flatten=True), output_format=perceval.Format.TEXT)
        lines = (line.rstrip() for line in drawing.splitlines() if line.strip())
        costs = job_rounds, job_shots, self._tariff(graph), mean_shots(graph, noise)
        return Preview(experiment, "\n".join(lines), size, flips, doubles, flips_from, *costs)

    def _tariff(self, graph: Graph) -> Tariff | None:
        if not (megahertz := self._computer.performance.get("Clock (MHz)")):
            return None
        seconds = mean_pulses(graph, self._computer.noise) / (1e6 * megahertz)
        return Tariff(f"at its clock of {megahertz:g} MHz, with no time for setting the phases", 0.0, seconds)

    def _experiment_for(self, graph: Graph) -> Any:
        require_tree(graph)
        refusal = f"{self._computer.name} cannot run a job of {graph.vertices} vertices"
        if mean_shots(graph, self._computer.noise) > (rarest := _MOST_SHOTS // (_FOR_A_SAMPLE + _FOR_A_SETTING)):
            raise InputError(
                f"{refusal}: fewer than one shot in {rarest:,} would have a photon on each. Use fewer vertices, or a "
                "machine with less loss"
            )
        if (shots := self._most_shots(graph, 1)) > self._job_shots:
            raise InputError(
                f"{refusal}: one sample may take {shots:,} of Perceval's shots, and `shots_per_job` is "
                f"{self._job_shots:,}. Use fewer vertices, or raise that limit"
            )
        if graph.vertices > _MOST_LOCAL_PHOTONS and not self._computer.is_remote:
            raise InputError(f"{refusal}: a local simulator takes {_MOST_LOCAL_PHOTONS} at most")
        experiment = round_experiment(graph)
        try:
            perceval.runtime.ConstraintChecker.verify_experiment(self._computer.specs.constraints, experiment)
        except RuntimeError as error:
            raise InputError(f"{refusal}: {error}") from None
        return experiment

    def _allowance(self, graph: Graph) -> tuple[int, int]:
        """Of Perceval's shots: what each sample may take, and what each setting may take beside."""
        if self._given_shots:
            return self._given_shots, 0
        mean = mean_shots(graph, self._computer.noise)
        return math.ceil(_FOR_A_SAMPLE * mean), math.ceil(_FOR_A_SETTING * mean)

    def _most_shots(self, graph: Graph, samples: int) -> int:
        """For so many samples in one setting."""
        each, beside = self._allowance(graph)
        return samples * each + beside

    def _job_limits(self, graph: Graph) -> tuple[int, int]:
        """The most rounds and the most samples in a job. The settings get up to half of `shots_per_job`."""
        each, beside = self._allowance(graph)
        samples = self._computer.specs.constraints.get("max_sample_count", MOST_ROUNDS_A_BATCH)
        rounds = min(MOST_ROUNDS_A_BATCH if self._is_simulated else _MOST_ROUNDS, samples)
        rounds = int(min(rounds, max(1, self._job_shots / (each + 2 * beside))))
        return rounds, int(min(samples, (self._job_shots - rounds * beside) / each))

    def _prepare(self, graph: Graph) -> None:
        self._experiment, (self._each, self._beside) = self._experiment_for(graph), self._allowance(graph)
        self.capacity, self.shot_capacity = self._job_limits(graph)

    def _send(self, order: Order, fresh_seed: Reseed) -> ProviderJob:
        computer, iterations = self._computer, Iterations(order, is_simulated=self._is_simulated)
        computation = perceval.ComputationIterator(perceval.Computation(self._command, self._experiment))
        computation.job_name = order.name
        computation.add_params(**self._limits(order.shots * len(order.polar), settings=len(iterations.groups)))
        names, same_errors = parameter_names(order.polar.shape[1]), {}
        if self._is_simulated and computer.noise.phase_error:  # else each setting, and so each basis, gets its own
            same_errors = {"compilation_seed": fresh_seed("perceval")}
        for rounds in iterations.groups:
            bases = dict(zip(names, iterations.values[rounds[0]].tolist(), strict=True))
            computation.add_iteration(circuit_params=bases, **self._limits(order.shots * len(rounds)), **same_errors)
        with computer.apply_configuration(mitigations=[]):  # None would mean the platform's own
            if not computer.is_remote:
                return EndedJob(iterations.clicks(computer.execute(computation)))
            _, _, ((job,),) = computer.execute_async(computation)
        return RemoteJob(computer._communication_layer, job._remote_id, iterations)

    def _limits(self, samples: int, settings: int = 1) -> dict[str, int]:
        return {"max_samples": samples, "max_shots": samples * self._each + settings * self._beside}

    def _find(self, order: Order, provider_id: str) -> ProviderJob | None:
        if not self._computer.is_remote:
            return None
        if not provider_id:
            raise FailedJobError(f"Perceval cannot look for a job by name. If the platform has {order.name}, cancel it")
        iterations = Iterations(order, is_simulated=self._is_simulated)
        return RemoteJob(self._computer._communication_layer, provider_id, iterations)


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
