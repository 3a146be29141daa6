"""A stand-in for a remote Perceval platform. It has no address, and runs each job on a local simulator."""

import json

import perceval
from perceval.runtime import ExecutionStatus, PayloadGenerator, PlatformSpecs, RunningStatus
from perceval.serialization import deserialize, serialize


class Platform(perceval.runtime.CommunicationLayer):
    """`states` gives the status of each poll in turn, or an exception to raise there. After them, each job succeeds."""

    name = "stand-in"

    def __init__(self, kind="qpu", commands=("samples",), states=(), noise=None, **constraints):
        self.specs = PlatformSpecs(type=kind, available_commands=list(commands), constraints=constraints)
        self.states, self.payloads, self.cancelled = list(states), [], []
        self.simulator = perceval.SimulatedComputer("SLOS")
        self.simulator.noise = noise

    def send(self, payload):
        self.payloads.append(payload)
        return len(self.payloads) - 1

    def job(self, number):
        return PayloadGenerator.get_computation(self.payloads[number])

    def get_results(self, remote_id):
        return self.simulator.execute(self.job(remote_id))

    def get_job_status(self, remote_id, refresh_errors=0):
        state, status = self.states.pop(0) if self.states else "SUCCESS", ExecutionStatus()
        if isinstance(state, BaseException):
            raise state
        status.stop_run(RunningStatus[state], "the laser is off")
        return status

    def cancel(self, remote_id):
        self.cancelled.append(remote_id)

    def get_specs(self):
        return self.specs

    def get_commands(self):
        return self.specs.commands

    def get_performances(self):
        return self.simulator.performance

    def get_remote_status(self):
        return "available"

    def get_availability(self):
        return 1

    def get_platform_details(self):
        return {}


class Handler:
    """The same under a `RemoteProcessor`, where every job and result passes as JSON."""

    name, proxies = "stand-in", None

    def __init__(self, command):
        self.command, self.results = command, []

    def fetch_platform_details(self):
        return {"status": "available", "type": "simulator", "specs": {"available_commands": [self.command]}}

    def create_job(self, data):
        payload = deserialize(json.loads(json.dumps(data)))["payload"]
        simulator = perceval.SimulatedComputer("SLOS")
        job = perceval.Computation(simulator.get_command(payload["command"]), payload["experiment"])
        job = perceval.ComputationIterator(job)
        job.add_params(max_samples=1)
        for iteration in payload["iterator"]:
            job.add_iteration(**iteration)
        context = {"job_context": payload["job_context"]} if payload.get("job_context") else {}
        self.results.append(json.dumps(serialize(simulator.execute(job) | context)))
        return len(self.results) - 1

    def get_job_status(self, number):
        return {"status": "completed", "progress": 1, "progress_message": "", "creation_datetime": 0} | {
            "start_time": 0,
            "duration": 0,
        }

    def get_job_results(self, number):
        return {"results": self.results[number]}
