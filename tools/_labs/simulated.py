"""A whole lab in this process: the mock device, the fibre and the simulated server."""

from __future__ import annotations

from functools import partial

from ...controller import Job, Lab, Plan, Result, run
from ...controller._job.layouts import as_unfit_graph, noise_on, on_a_graph_that_fits
from ...controller._runs.run import job_of
from ...link._public.job import PublicJob
from ...link._transports.in_process import InProcess
from ...photonic_server._server.server import Server
from ...photonic_server._server.shining import ShiningBench
from ...photonic_server._server.simulator import Simulator
from ...photonic_server._source.fibre import Fibre
from ...photonic_server._source.mock_analyser import MockAnalyser
from ...photonic_server._source.mock_device import MockDevice

_WHOLE_BATCH = 1 << 22  # qubits; with no cable to time out or to spoil a frame, one command is quickest


def read_simulator(job: Job, seed: int | str | None = None) -> Simulator:
    """The job's `[simulator]` table, checked against its graph."""
    simulator = Simulator(job.simulator, job.file, seed)
    if job.pattern.vertices:
        with as_unfit_graph():
            simulator.check(PublicJob(job.pattern.graph, 0, 0, job.noise))
    return simulator


def simulated_lab(job: Job, seed: int | str | None = None) -> Lab:
    """Make a lab in this process: the server of the job's `[simulator]`, and a mock source or analyser to suit it.

    Args:
        job: The job whose `[simulator]` table describes the server.
        seed: Makes the server's randomness repeatable. It does not seed the client.

    Returns:
        A lab for `run`, `resume`, `sample` or `calibrate`.

    Raises:
        InputError: If the table is invalid or does not suit the job's graph, or its back end cannot be loaded.
    """
    simulator, fibre = on_a_graph_that_fits(job, lambda fitting: read_simulator(fitting, seed)), Fibre()
    simulator.load()
    if simulator.shots_per_setting:
        bench = ShiningBench(simulator, partial(noise_on, job))
        return Lab(lambda: InProcess(bench))
    device: MockDevice | MockAnalyser = MockDevice(fibre.deliver, _WHOLE_BATCH)
    if simulator.measures:
        device = MockAnalyser(fibre.analyse, simulator.capacity)
    if simulator.steers():
        device = MockAnalyser(fibre.analyse, _WHOLE_BATCH, simulator.analysers_statement)
    server = Server(simulator, fibre)
    return Lab(lambda: InProcess(device), lambda: InProcess(server), multi_photon=simulator.pulse_odds.multi_photon)


def run_simulated(job: Job | Plan, seed: int | None = None) -> Result:
    """Runs a job against its own `[simulator]`, with no forecast first. It is for series in which some runs fail."""
    return run(job, simulated_lab(job_of(job), seed), seed=seed)
