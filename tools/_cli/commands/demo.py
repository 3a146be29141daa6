from __future__ import annotations

import shutil
import textwrap
from dataclasses import replace
from pathlib import Path

import click

from ....controller import InputError, Job, Plan, load_job, plan
from ....link import NoiseModel
from ..._labs.ideal import ideal_value
from ..._labs.simulated import simulate, simulated_lab
from ..._words.verdicts import effort, verdict
from ..console import json_option, note, say, show
from ..terminal import own_command, quoted

_JOB, _EXAMPLE = Path(__file__).with_name("demo.toml"), Path("examples/bell.toml")
_WIDEST = 112
_CHEAT = {"attack": {"kind": "flips", "rate": 0.2}}
_OPTICS = {"backend": "photonic", "optics": {"transmission": 0.9, "phase_error": 0.3, "cz_phase_error": 0.1}}


class _Story:
    def __init__(self, ideal: float, seed: int, as_json: bool) -> None:
        self.ideal, self.seed = ideal, seed
        self.fields: dict[str, object] = {}
        self._print = note if as_json else say

    def tell(self, text: str, indent: int = 3) -> None:
        width = max(60, min(_WIDEST, shutil.get_terminal_size((_WIDEST, 0)).columns - 1))
        self._print(textwrap.fill(text, width, initial_indent=" " * indent, subsequent_indent=" " * indent))

    def begin(self, title: str) -> None:
        self._print(f"\n{title}")

    def run(self, name: str, job: Job | Plan, lines: int = 1) -> None:
        result = simulate(job, self.seed + len(self.fields))
        self.fields[name] = result.summary()
        for line in (*verdict(result)[:lines], effort(result)):
            self.tell(line, 6)
        if result.estimate is not None and result.radius:
            errors = abs(result.estimate - self.ideal) / result.radius
            missed = f"This MISSES the true value, {self.ideal:.4f}, by {errors:.1f} times its own error bar."
            self.tell(missed if errors > 1 else f"The true value, {self.ideal:.4f}, is inside the interval.", 6)


@click.command("demo", short_help="See noise cancelled and a cheat caught, in simulation.")
@click.option("--seed", type=int, default=1, help="Another seed gives other random draws.")
@json_option
def command(seed: int, as_json: bool) -> None:
    """See an honest noisy server accepted, a cheating one caught, and faulty optics corrected. All is simulated."""
    job = load_job(_JOB)
    modelled = replace(job, noise=NoiseModel(tuple(((vertex,), 0.01) for vertex in range(job.pattern.vertices))))
    planned, story = plan(modelled), _Story(ideal_value(job.pattern), seed, as_json)
    _introduce(story, planned)
    story.begin("2. An honest server")
    story.tell("Its flips drift between 0.5% and 1.5%. The client learns them from the tests, and cancels them.")
    story.run("honest", job)
    story.tell("γ is the price of cancelling: the rounds needed grow as γ².")
    story.begin("3. A cheating server")
    story.tell("It also flips the output in one round of five. A client with a fixed model of 1% flips catches it:")
    cheating = {**job.simulator, **_CHEAT}
    story.run("cheating", plan(replace(modelled, simulator=cheating), "tight"), lines=4)
    story.tell("A client that learns the noise cancels the cheating too, and only needs more rounds:")
    story.run("outlasted", replace(job, simulator=cheating))
    _photonic(story, replace(job, simulator=_OPTICS))
    following = f"{own_command()} run {quoted(_EXAMPLE if _EXAMPLE.is_file() else _JOB)}"
    show(as_json, {"ideal": story.ideal, "rounds": planned.rounds} | story.fields, f"\nNext: {following}")


def _introduce(story: _Story, planned: Plan) -> None:
    guarantee = planned.job.guarantee
    story.tell(
        "A simulated lab. The client can only send single qubits. The server entangles and measures them, but it is "
        f"noisy and may cheat. The job is a five-qubit computation whose true value is {story.ideal:.4f}.",
        0,
    )
    story.begin("1. The plan")
    story.tell(
        "A round sends the five qubits once, and gets five bits back. A flip is a bit that comes back wrong. Some "
        "rounds compute. The others are tests, and hold a trap: a result that only the client knows beforehand. The "
        "server cannot tell the two kinds apart, and is not told the gates' angles or the observable."
    )
    story.tell(
        f"If 1% of the bits flip, about {planned.rounds:,} rounds give the value to within ε = {guarantee.epsilon}. "
        f"Whatever the server does, the chance of accepting a wrong interval is at most δ = {guarantee.delta}."
    )


def _photonic(story: _Story, job: Job) -> None:
    story.begin("4. Faulty optics")
    story.tell("Photons are lost and phases are off, and nobody has a model of the flips that follow.")
    try:
        simulated_lab(replace(job, file=""))
    except InputError as error:
        story.tell(f"Left out: {error}")
        return
    story.tell("A plain average, with no tests and no cancellation:")
    story.run("uncorrected", replace(job, guarantee=replace(job.guarantee, protocol="uboe", epsilon=0.01)))
    story.tell("With the noise learned from the run's own tests, and cancelled:")
    story.run("calibrated", job)
