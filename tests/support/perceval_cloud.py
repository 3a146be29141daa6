"""A stand-in for a remote Perceval platform. It has no address, and runs each job on a local simulator."""

import json
from types import SimpleNamespace

import perceval
import requests
from perceval.providers.quandela import QuandelaCommunicationLayer
from perceval.runtime import ExecutionStatus, PayloadGenerator, PlatformSpecs, RunningStatus
from perceval.serialization import deserialize, serialize

from support.cloud import URL, Cloud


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


def _run(payload):
    simulator = perceval.SimulatedComputer("SLOS")
    job = perceval.Computation(simulator.get_command(payload["command"]), payload["experiment"])
    job = perceval.ComputationIterator(job)
    job.add_params(max_samples=1)
    for iteration in payload["iterator"]:
        job.add_iteration(**iteration)
    context = {"job_context": payload["job_context"]} if payload.get("job_context") else {}
    return json.dumps(serialize(simulator.execute(job) | context))


class Handler:
    """The same under a `RemoteProcessor`, where every job and result passes as JSON."""

    name, proxies = "stand-in", None

    def __init__(self, command):
        self.command, self.results = command, []

    def fetch_platform_details(self):
        return {"status": "available", "type": "simulator", "specs": {"available_commands": [self.command]}}

    def create_job(self, data):
        self.results.append(_run(deserialize(json.loads(json.dumps(data)))["payload"]))
        return len(self.results) - 1

    def get_job_status(self, number):
        return {"status": "completed", "progress": 1, "progress_message": "", "creation_datetime": 0} | {
            "start_time": 0,
            "duration": 0,
        }

    def get_job_results(self, number):
        return {"results": self.results[number]}


class QuandelaCloud(Cloud):
    """Quandela's REST service, under Perceval's real client. It refuses a job of more than `most_shots`."""

    def __init__(self, monkeypatch, most_shots=10**12, **perfs):
        super().__init__()
        self.most_shots, self.perfs, session = most_shots, perfs, requests.Session()
        session.mount("https://", self)
        session.trust_env = False
        library = SimpleNamespace(get=session.get, post=session.post, HTTPError=requests.HTTPError)
        monkeypatch.setattr("perceval.providers.quandela.rpc_handler.requests", library)

    def computer(self):
        """As a new process would get it."""
        mishap, self.mishap = self.mishap, lambda method, path: None
        computer = perceval.RemoteComputer(QuandelaCommunicationLayer("sim:stand-in", "token", URL, {}))
        self.mishap = mishap
        return computer

    def answer(self, method, path, query, body):
        match path[1:]:
            case ["platform" | "platforms", *_]:
                specs = {"available_commands": ["samples"]}
                return 200, {"status": "available", "type": "simulator", "specs": specs, "perfs": self.perfs}
            case ["jobs", "availability"]:
                return 200, {"max_jobs_in_queue": 1, "num_jobs_in_queue": 0}
            case ["job"]:
                order = deserialize(json.loads(body))["payload"]
                if order["max_shots"] > self.most_shots:
                    return 400, {"error": "max_shots is above the limit"}
                return 200, {"job_id": self.add_job(order, order["max_samples"], lambda: _run(order))}
            case ["job", _, name] if not self.job(name):
                return 404, {"error": "no such job"}
            case ["job", "status", name]:
                state = self.job(name).polled()
                names = {"queued": "waiting", "done": "completed", "failed": "error", "cancelled": "canceled"}
                times = {"creation_datetime": 0, "start_time": 0, "duration": 3, "progress": 0, "progress_message": ""}
                return 200, {"status": names.get(state, state), "status_message": "the laser is off"} | times
            case ["job", "result", name]:
                return 200, {"results": self.job(name).result() if self.job(name).state == "done" else None}
            case ["job", "cancel", name]:
                return self.cancel(self.job(name))
        raise AssertionError(f"{method} {path} is not stood in for")
