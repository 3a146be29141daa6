from __future__ import annotations

import shutil
import textwrap
from dataclasses import replace
from pathlib import Path

import click

from ....controller import InputError, Job, load_job, make_job
from ....controller._files.shell import command_line
from ....link import NoiseModel
from ..._forecast.planning import plan
from ..._forecast.record import Forecast
from ..._labs.ideal import ideal_value
from ..._labs.simulated import run_simulated, simulated_lab
from ..._words.figures import duration
from ..._words.verdicts import effort, verdict
from ..console import json_option, note, say, show

_JOB, _EXAMPLE = Path(__file__).with_name("demo.toml"), Path("examples/bell.toml")
_WIDEST = 112
_CHEAT = {"attack": {"kind": "flips", "rate": 0.2}}
_OPTICS = {"backend": "photonic", "optics": {"transmission": 0.9, "phase_error": 0.3, "cz_phase_error": 0.1}}
_PAIR = {"edges": [[0, 1]], "inputs": [0], "outputs": [1], "angles_over_pi": [0.25, 0.5]}
_G2 = 0.007
_QUANTUM_DOT = {"backend": "linear", "optics": {"indistinguishability": 0.94, "g2": _G2, "transmission": 0.5}}
_ION_TRAP = {"link_fidelity": 0.98, "transmission": 0.001, "coherence_seconds": 1, "gate_error": 0.01}
_NODE = {"backend": "node", "memory": 2, "optics": _ION_TRAP}


class _Story:
    """Prints the demo as it goes, and gathers the fields of its JSON."""

    def __init__(self, seed: int, *, as_json: bool) -> None:
        self.seed = seed
        self.fields: dict[str, object] = {}
        self._print = note if as_json else say

    def tell(self, text: str, indent: int = 3) -> None:
        width = max(60, min(_WIDEST, shutil.get_terminal_size((_WIDEST, 0)).columns - 1))
        self._print(textwrap.fill(text, width, initial_indent=" " * indent, subsequent_indent=" " * indent))

    def begin(self, title: str) -> None:
        self._print(f"\n{title}")

    def can_simulate(self, job: Job) -> bool:
        """Whether the library of the job's back end is installed. If not, it says so."""
        try:
            simulated_lab(replace(job, file=""))
        except InputError as error:
            self.tell(f"Left out: {error}")
            return False
        return True

    def run(self, name: str, job: Job, lines: int = 1) -> None:
        """Simulates the job, and tells so many lines of its verdict."""
        result, ideal = run_simulated(job, self.seed + len(self.fields)), ideal_value(job.pattern)
        self.fields[name] = result.summary()
        for line in (*verdict(result)[:lines], effort(result)):
            self.tell(line, 6)
        if result.estimate is not None and result.radius:
            errors = abs(result.estimate - ideal) / result.radius
            missed = f"This MISSES the true value, {ideal:.4f}, by {errors:.1f} times its own error bar."
            self.tell(missed if errors > 1 else f"The true value, {ideal:.4f}, is inside the interval.", 6)


@click.command("demo", short_help="See noise cancelled and a cheat caught, in simulation.")
@click.option("--seed", type=int, default=1, help="Another seed gives other random draws.")
@json_option
def command(seed: int, as_json: bool) -> None:
    """See an honest noisy server accepted, a cheat caught, faulty optics corrected, and a run on an ion trap.

    All is simulated.
    """
    job = load_job(_JOB)
    modelled = replace(job, noise=NoiseModel(tuple(((vertex,), 0.01) for vertex in range(job.pattern.vertices))))
    planned, story = plan(replace(modelled, simulator={})), _Story(seed, as_json=as_json)
    _introduce(story, planned)
    story.begin("2. An honest server")
    story.tell("Its flips drift between 0.5% and 1.5%. The client learns them from the tests, and cancels them.")
    story.run("honest", job)
    story.tell("γ is the price of cancelling: each result is scaled up by it, and so is its statistical error.")
    story.begin("3. A cheating server")
    story.tell("It also flips the output in one round of five. A client with a fixed model of 1% flips catches it:")
    cheating = {**job.simulator, **_CHEAT}
    story.run("cheating", replace(modelled, simulator=cheating).with_guarantee(certificate="tight"), lines=4)
    story.tell("A client that learns the noise cancels the cheating too, and only needs more rounds:")
    story.run("outlasted", replace(job, simulator=cheating))
    _photonic(story, replace(job, simulator=_OPTICS))
    _quantum_dot(story)
    _network_node(story, replace(job, simulator=_NODE))
    following = command_line("run", _EXAMPLE if _EXAMPLE.is_file() else _JOB)
    figures = {"ideal": ideal_value(job.pattern), "rounds": planned.rounds}
    show(as_json, figures | story.fields, f"\nNext: {following}")


def _introduce(story: _Story, planned: Forecast) -> None:
    guarantee, ideal = planned.job.guarantee, ideal_value(planned.job.pattern)
    story.tell(
        "A simulated lab. The client can only send single qubits. The server entangles and measures them, but it is "
        f"noisy and may cheat. The job is a five-qubit computation whose true value is {ideal:.4f}.",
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
    if not story.can_simulate(job):
        return
    story.tell("A plain average, with no tests and no cancellation:")
    story.run("uncorrected", job.with_guarantee(protocol="uboe", epsilon=0.01))
    story.tell("With the noise learned from the run's own tests, and cancelled:")
    story.run("calibrated", job)


def _quantum_dot(story: _Story) -> None:
    story.begin("5. A real quantum dot")
    story.tell(
        f"Two qubits on linear optics. The source has g2 = {_G2}, so now and then a pulse holds two photons, and a "
        "server could keep the spare one."
    )
    if not story.can_simulate(preparing := make_job(_PAIR, None, None, _QUANTUM_DOT)):
        return
    story.tell("As the source of a client that prepares its qubits, it FAILS. The result is neither secure nor blind:")
    story.run("prepares", preparing, lines=2)
    story.tell("If the client declares its g2, the radius must allow for the spare photons, and never reaches ε:")
    story.run("declared", make_job(_PAIR, None, None, _QUANTUM_DOT, {"g2": _G2, "brightness": 1}))
    story.tell("So give the dot to the server, and let the client measure. Then it is secure and blind:")
    story.run("measures", make_job(_PAIR, None, None, _QUANTUM_DOT | {"client": "measures"}), lines=2)


def _network_node(story: _Story, job: Job) -> None:
    story.begin("6. An ion trap with two memory qubits")
    story.tell(
        "The five-qubit job again. The trap sends photons that are entangled with its ions, and one in a thousand "
        "arrives. The client prepares each qubit from afar, by measuring its photon in a secret basis."
    )
    story.run("steers", job)
    story.tell(f"On such a trap, that would take about {duration(3600 * (plan(job).hours or 0))}.")
