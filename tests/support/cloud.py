"""A provider's queue behind a `requests` adapter, so that its real client is used and no socket is."""

import json
from dataclasses import dataclass, field
from urllib.parse import parse_qs, urlsplit

import requests

URL = "https://stand-in.invalid"


@dataclass
class CloudJob:
    """`states` are those that its polls give in turn. The last one stays."""

    order: dict
    shots: int
    states: list
    work: object = field(repr=False)
    results: str = field(default="", repr=False)

    @property
    def state(self):
        return self.states[0]

    def polled(self):
        self.states = self.states[1:] or self.states
        return self.state

    def result(self):
        self.results = self.results or self.work()
        return self.results


class Cloud(requests.adapters.BaseAdapter):
    """A subclass's `answer` gives each request's status and body.

    Attributes:
        mishap: Is told each request's method and path. It may raise, or give an HTTP status; or "drop" to lose the
            request, "drop reply" to lose its answer, or "twice" to deliver it twice, as a client that retries does.
        fate: Gives the states of job number n, from "queued", "running", "done", "failed" and "unknown".
    """

    def __init__(self):
        super().__init__()
        self.jobs, self.requests = [], []
        self.mishap, self.fate = lambda method, path: None, lambda number: ["queued", "queued", "running", "done"]

    def send(self, request, **_):
        url = urlsplit(request.url)
        self.requests.append((request.method, url.path))
        mishap = self.mishap(request.method, url.path)
        status, body = mishap, {"error": "a mishap"}
        if mishap != "drop" and not isinstance(mishap, int):
            for _ in range(1 + (mishap == "twice")):
                status, body = self.answer(request.method, url.path.split("/")[1:], parse_qs(url.query), request.body)
        if mishap in ("drop", "drop reply"):
            raise requests.ConnectionError("Connection aborted")
        reply = requests.Response()
        reply.status_code, reply.url, reply.request = status, request.url, request
        reply._content = (body if isinstance(body, str) else json.dumps(body)).encode()
        return reply

    def close(self):
        pass

    def add_job(self, order, shots, work):
        self.jobs.append(CloudJob(order, shots, list(self.fate(len(self.jobs))), work))
        return f"job{len(self.jobs) - 1}"

    def job(self, name):
        number = int(name.removeprefix("job"))
        return self.jobs[number] if number < len(self.jobs) else None

    def cancel(self, job):
        if job.state in ("done", "failed", "cancelled"):
            return 409, {"error": "it has ended"}
        job.states = ["cancelled"]
        return 200, {}

    def work_on(self):
        """Time passes, and each job comes to its end."""
        for job in self.jobs:
            job.states = job.states[-1:]

    def shots(self, *states):
        """Of the jobs in those states."""
        return sum(job.shots for job in self.jobs if job.state in states)
