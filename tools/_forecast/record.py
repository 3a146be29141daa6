"""The public record of what to expect of a run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...controller import Job
from ...controller._files.card import card, lacking
from .._words.figures import graph_size


@dataclass(frozen=True)
class Forecast:
    """What to expect of a run, before any round is spent. `str` gives it in words, as `vbpec plan` prints it.

    Attributes:
        job: The job that it is for. `run` takes a forecast in its place.
        reachable: Whether the run may end with its ε. See `chance`.
        chance: The share of runs that do, by rehearsals. Below 0.9, do not count on it.
        ending: As in a run's result, or "too_lossy" if the client would give up on the loss.
        reachable_radius: Where ε is not reachable, a radius that is; None if there is no useful one.
        refused: On a chip, why the run would be refused before its first job; empty if it would not. With no
            `max_rounds`, the other figures are those of a run that the default limit does not stop.
        secure: As the run would give it: the interval holds against a dishonest server.
        blind: As the run would give it: the angles stay hidden.
        warnings: Why either would be false, and what the forecast could not count in, as sentences.
        rounds: In all; None if ε is not reachable.
        shots: Those of all the rounds. It is the same, unless a round has many.
        settings: How often the client's device is set. It, `slots` and `hours` are None if rounds cannot reach ε.
        slots: Tries at a round; in steered rounds, attempts at a herald.
        hours: The time on the bench. It is None unless a `slot_rate` or a `settling_time` is given, or the lab knows
            its own pace, as wave plates and back end `node` do.
        jobs: On a chip, how many are sent to the provider; else None.
        provider_seconds: Their usage, by IBM's formula for a Qiskit machine, or by a Perceval one's clock; or None.
        record_bytes: About how large the record of its rounds is, if it keeps one; None if ε is not reachable.
        survival: The share of slots that become rounds.
        gamma: The weight of the cancellation.
        test_share: The share of the rounds that are tests.
        support_size: How many flip sets the tests measure.
        note: What the rounds rest on; empty where they are fixed beforehand.
        advice: If the run takes over 10⁹ rounds or ε is out of reach: what drives the cost, then what would help.
        best_change: The one change that would help most; empty if no single one would.
        protocol: As in the job's `[guarantee]`.
        certificate: The job's; None where its protocol leaves no choice.
        verified: Whether the protocol has tests.
        certificates: For each certificate, its `rounds`, `reachable`, `chance`, `ending`, `test_share`,
            `support_size` and `note`, or why it is `refused`.
        client: "prepares", "measures" or "steers".
        layout: The one that the run would take; None if the job gives a pattern.
        vertices: Of the graph. A round takes one qubit for each.
        edges: How many the graph has.
        live_qubits: The most that a simulation holds at once.
        memory: The fewest qubits that the server must hold for each round; 0 if its rounds need no memory.
        angle_bits: The resolution of the angles.
        rounding: The most that rounding the angles can move the value, in the observable's units.
        optics: `passive`; `arrival`, the share of pulses that need not be sent again; and the shares of rounds with
            flips (`flip_share`) and with `double_clicks`.
        affordable_mean_photons: The brightest laser that `adaptive` could afford with no loss; None if none.
        affordable_g2: The largest g⁽²⁾(0) that it could afford, at the job's brightness and loss; None if none.
        affordable_mismatch: In steered rounds, the largest `detector_mismatch` that the job could afford; else None.
        affordable_spread: Likewise for `efficiency_spread`. Each takes the other to be 0.
        wait_seconds: On back end `node`, the longest that a qubit waits on average, from herald to measurement.
        minimal: The `vertices`, `edges` and `rounds` under layout "minimal"; None unless that has fewer vertices.
        other_client: Where the light or a passive server makes it worth comparing, the `rounds`, `shots`, `settings`,
            `slots`, `hours`, `reachable`, `secure` and `blind` of a client of the other kind; else None.
        size: For a lab on one chip, what its circuit takes of the machine; else None.
        server_learns: What the run shows the server.
    """

    job: Job = field(repr=False)
    reachable: bool
    chance: float
    ending: str
    reachable_radius: float | None
    refused: str
    secure: bool
    blind: bool
    warnings: list[str]
    rounds: int | None
    shots: int | None
    settings: int | None
    slots: int | None
    hours: float | None
    jobs: int | None
    provider_seconds: float | None
    record_bytes: int | None
    survival: float
    gamma: float
    test_share: float
    support_size: int
    note: str
    advice: list[str]
    best_change: str
    protocol: str
    certificate: str | None
    verified: bool
    certificates: dict[str, dict[str, Any]] = field(repr=False)
    client: str
    layout: str | None
    vertices: int
    edges: int
    live_qubits: int
    memory: int
    angle_bits: int
    rounding: float
    optics: dict[str, Any] = field(repr=False)
    affordable_mean_photons: float | None
    affordable_g2: float | None
    affordable_mismatch: float | None
    affordable_spread: float | None
    wait_seconds: float | None
    minimal: dict[str, Any] | None = field(repr=False)
    other_client: dict[str, Any] | None = field(repr=False)
    size: str | None = field(repr=False)
    server_learns: list[str] = field(repr=False)
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        about = "about " * bool(self.note)
        cost = "ε is NOT REACHABLE" if self.rounds is None else f"{about}{self.rounds:,} rounds"
        facts = {
            "refused": self.refused,
            "chance of finishing": f"{self.chance:.0%}",
            "shots": f"{self.shots or 0:,}" * (self.shots != self.rounds),
            "hours": self.hours and f"{self.hours:.3g}",
            "jobs": self.jobs and f"{self.jobs:,}",
            "provider's seconds": self.provider_seconds and f"{self.provider_seconds:.3g}",
            "graph": graph_size(self.vertices, self.edges),
            "warnings": " ".join(self.warnings),
            "best change": self.best_change,
        }
        headline = f"Forecast: {cost}{lacking(verified=self.verified, secure=self.secure, blind=self.blind)}"
        return card(headline, facts, {"The whole plan": self._text.splitlines()})

    def summary(self) -> dict[str, Any]:
        """The fields that `vbpec plan --json` prints."""
        return {name: value for name, value in vars(self).items() if name not in ("job", "_text")}
