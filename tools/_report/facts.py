"""What the report says in words: what was measured, why the run ended, and what its counts mean."""

from __future__ import annotations

from ...controller import Job, Result
from ...controller._certificates.plan import certificate_class
from ...controller._certificates.verdict import Ending
from ...controller._runs.checkpoint import Checkpoint
from .._words.figures import counted, duration
from .._words.verdicts import shortened

_UNKNOWN = "not recorded in this folder"
_MOST_LISTED, _MOST_LETTERS = 12, 400


def what_was_measured(run: Checkpoint, result: Result) -> list[tuple[str, str]]:
    """The rows of the table that says which job this was, and on which lab it ran."""
    job, pattern = run.plan.job, run.plan.job.pattern
    subject, layout = job.subject, f", in the {job.layout} layout" * bool(job.layout)
    backend = f"simulated, with back end {job.simulator.get('backend', 'qubit')}"
    rows = [
        ("job file", subject.file),
        ("circuit", subject.circuit or ("none: the job gives a pattern" if run.began and not job.layout else _UNKNOWN)),
        ("observable", _observable(job)),
        ("parameters", subject.parameters),
        ("graph", f"{counted(pattern.vertices, 'vertex', 'vertices')}, {counted(len(pattern.edges), 'edge')}{layout}"),
        ("kind of round", result.terms.name),
        ("begun", run.began or _UNKNOWN),
        ("resumed", counted(run.attempt, "time") * bool(run.attempt)),
        ("vbpec version", run.release or _UNKNOWN),
        ("device", run.addresses.get("device", "in the client's process") + " (a mock)" * result.mock_device),
        ("server", run.addresses.get("server", backend if result.mock_device else "in the client's process")),
    ]
    return [row for row in rows if row[1]]


def _observable(job: Job) -> str:
    pattern = job.pattern
    if names := list(dict.fromkeys(quantity.observable for quantity in pattern.quantities)):
        return _listed([shortened(name, _MOST_LETTERS) for name in names], "; ")
    if job.subject.observable:
        return job.subject.observable
    if len(pattern.terms) != 1 or pattern.constant or pattern.terms[0].coefficient != 1:
        return f"a sum of {counted(len(pattern.terms), 'term')} and the constant {pattern.constant:g}; see job.toml"
    readout = pattern.terms[0].readout
    if len(readout) == 1:
        return f"the bit of vertex {readout[0]}, as +1 or −1"
    return f"the parity, as +1 or −1, of the bits of these vertices: {_listed(list(map(str, readout)), ', ')}"


def _listed(items: list[str], separator: str) -> str:
    return separator.join(items if len(items) <= _MOST_LISTED else [*items[:_MOST_LISTED], "…"])


def why_it_ended(result: Result) -> str:
    """A sentence or two on why the run stopped when it did."""
    planned = f"It ran all the {result.rounds:,} rounds that its plan fixed."
    if result.ending == Ending.INTERRUPTED:
        return "It has not ended. It is still running, or Ctrl-C, a crash or a failed link stopped it."
    if result.ending == Ending.CLIENT_FAULT:
        return "Its counts were such as no server could cause, so nothing that it measured can be certified."
    if result.ending == Ending.OUT_OF_ROUNDS:
        return f"It had used up max_rounds before the radius had shrunk to ε = {result.epsilon:g}."
    if result.ending == Ending.OUT_OF_REACH:
        return (
            f"It gave up, as more rounds were not expected to bring the radius down to ε = {result.epsilon:g}. Noise "
            "that cannot be cancelled, and the charges for the light and the optics, set a floor under the radius."
        )
    if result.ending == Ending.ABORTED:
        return f"{planned} Its tests then showed noise too far from what the client had cancelled."
    if not result.rounds:
        return "The observable is a constant, so it needed no rounds."
    if not result.verified:
        return f"{planned} None was a test, so nothing could have made it abort."
    if certificate_class(result.protocol, result.certificate).stops_any_time:
        return f"It stopped by itself once the radius, the interval's half-width, had shrunk to ε = {result.epsilon:g}."
    return f"{planned} Its tests showed noise within what the plan had allowed for."


def counts(result: Result) -> list[tuple[str, str, str]]:
    """The rows of the table of counts: a name, a figure and its meaning."""
    failed = f"{result.failed_traps:,} ({result.failed_traps / max(1, result.test_rounds):.2%})"
    has_many = result.shots != result.rounds
    a_round = "each holds its bases for many shots" if has_many else "each sends one qubit a vertex"
    doubled = (
        "shots with one; each widens the radius" if has_many else "rounds with one; those in tests widen the radius"
    )
    by_shares = ". A test counts by the share of its shots that failed" * has_many
    rows = [
        ("protocol", result.protocol, ""),
        ("certificate", result.certificate or "none", "the rule that turns the tests into an interval"),
        ("ε", f"{result.epsilon:g}", "the radius that was asked for"),
        ("δ", f"{result.delta:g}", "the chance of a wrong answer, at most"),
        ("γ", f"{result.gamma:.4f}", "the cost of cancelling the noise: rounds grow as γ² or faster, and 1 is no cost"),
        ("rounds", f"{result.rounds:,}", f"{a_round}; they took {duration(result.seconds)}"),
        *[("shots", f"{result.shots:,}", "each has one qubit a vertex")] * has_many,
        ("tests", f"{result.test_rounds:,}", "rounds with a trap, a result that the client knows beforehand"),
        ("failed traps", failed, f"a perfect server fails none, and pure chance fails half{by_shares}"),
    ]
    if result.terms.waits_for_light:
        rows += [
            ("double clicks", f"{result.double_clicks:,}", doubled),
            ("settings", f"{result.settings:,}", f"of the analyser, which waited through {result.slots:,} slots"),
        ]
    if result.terms.heralds:
        rows += [
            (
                "heralds",
                f"{result.heralds:,}",
                "clicks that the server was told of, those that it did not use included",
            ),
            (
                "single clicks",
                " and ".join(map("{:,}".format, result.single_clicks)),
                "of each detector, on used qubits",
            ),
        ]
    lost = (("rounds", result.redone_rounds), ("qubits", result.redone_qubits))
    return rows + [(f"{what} redone", f"{count:,}", "lost, and sent again") for what, count in lost if count]
