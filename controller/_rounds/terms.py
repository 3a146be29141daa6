"""The terms of a kind of round: all that certificates, verdicts, forecasts and reports know of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...link._errors import InputError
from .._job.guarantee import PROMISES

_OF_THE_BOUND = ("client", "halvings", "tail_is_floored")


class Flaw(NamedTuple):
    """Why a promise fails.

    Attributes:
        cause: What is wrong, as a clause.
        breaks: Which of "secure" and "blind" it breaks.
        remedy: What would mend it, as an instruction.
        is_unstated: Whether it is only that the lab has not stated something, so that a later statement lifts it.
        is_binding: Whether no waiver lets a run start with it.
    """

    cause: str
    breaks: tuple[str, ...] = PROMISES
    remedy: str = ""
    is_unstated: bool = False
    is_binding: bool = False


@dataclass(frozen=True)
class Terms:
    """What one job's rounds cost, assume and show. Each kind of round writes its own, and a run folder stores them.

    Attributes:
        name: The kind of round.
        device: The client's device, in a few words.
        client: A label for the result, as is `on_one_chip`. No code may branch on either.
        is_real: Whether the lab is a real one: its device is no mock, and it is not on one chip.
        halvings: How many times the computations are halved, as those that cannot be corrected afterwards are dropped.
        shots_per_setting: What a change of setting costs, in shots.
        most_shots: The most shots that a round may have. It is 1 unless no server is told when the run stops.
        multi_photon: p₂, the chance of giving its state away that each pulse, or each setting, is charged for.
        bias: What errors that depend on the basis add to the radius, for each unit of γ.
        double_click_odds: q, the least chance that a test clicks twice if some vertex holds three photons. It is 0
            where double clicks are not charged for.
        tail_is_floored: Whether rates of flips below 0 must be kept from shrinking the radius.
        shots_are_paid: Whether a run has a limit on its shots, void ones included, and each epoch waits in a queue.
        sends_jobs: Whether each batch is a provider's job, which is saved before it is sent.
        survival: The share of slots that can become rounds, even with no loss.
        emits: Whether the client's own light reaches the server, so that a fault in that light can leak a secret.
        waits_for_light: Whether the device keeps a setting until its photons come, and counts double clicks.
        tells_angles: Whether the server is sent angles, and so learns their resolution.
        memory: The fewest qubits that the server must hold for each round.
        heralds: Whether the device is set anew for each qubit, and signals each click to the server.
        basis_leak: The chance that those signals give one setting's basis away, whether or not it is charged for.
        detector_mismatch: The share by which the lab states its two detectors to differ, if that is to be checked.
        imbalance: The u and b of a steering analyser, from which `multi_photon` and `double_click_odds` follow.
        needs_adaptive: Why no certificate with tests and fixed rounds holds; empty if they do.
        no_test_quota: Why a fixed count of tests is not safe; empty if it is.
        no_secrets: Why nothing is hidden from the machine's owner; empty if the secrets stay with the client.
        flaws: What is known to break a promise before any round.
        assumes: What the result rests on that no test can check, as sentences.
        shows: What the server learns beyond the job's sizes, as items of a list.
    """

    name: str
    device: str
    client: str
    on_one_chip: bool = False
    is_real: bool = False
    halvings: int = 0
    shots_per_setting: int = 1
    most_shots: int = 1
    multi_photon: float = 0.0
    bias: float = 0.0
    double_click_odds: float = 0.0
    tail_is_floored: bool = False
    shots_are_paid: bool = False
    sends_jobs: bool = False
    survival: float = 1.0
    emits: bool = False
    waits_for_light: bool = False
    tells_angles: bool = False
    memory: int = 0
    heralds: bool = False
    basis_leak: float = 0.0
    detector_mismatch: float | None = None
    imbalance: tuple[float, ...] = ()
    needs_adaptive: str = ""
    no_test_quota: str = ""
    no_secrets: str = ""
    flaws: tuple[Flaw, ...] = ()
    assumes: tuple[str, ...] = ()
    shows: tuple[str, ...] = ()

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> Terms:
        """The terms whose fields were stored as JSON."""
        flaws = tuple(Flaw(cause, tuple(breaks), *rest) for cause, breaks, *rest in stored["flaws"])
        lists = {name: tuple(stored.get(name, ())) for name in ("imbalance", "assumes", "shows")}
        return cls(**{**stored, **lists, "flaws": flaws})

    @property
    def is_dear(self) -> bool:
        """Whether rounds cost a lab's time or money, and are not merely simulated."""
        return self.is_real or self.shots_are_paid

    @property
    def dilution(self) -> int:
        """One computation in so many is kept."""
        return 1 << self.halvings

    def shares_bound_with(self, other: Terms) -> bool:
        """Whether one bound covers rounds under either terms."""
        is_alike = all(getattr(self, name) == getattr(other, name) for name in _OF_THE_BOUND)
        return is_alike and bool(self.double_click_odds) == bool(other.double_click_odds)

    def followed_by(self, later: Terms) -> Terms:
        """The terms of a run that began under these and goes on under `later`.

        Its further epochs pay for their light as `later` has it. Otherwise it has the charges, flaws, assumptions and
        disclosures of either, but what the lab now states is not missing. It keeps its computations by the rule that
        it began with.

        Raises:
            InputError: If one bound cannot cover the rounds of both.
        """
        if later.halvings > self.halvings and later.shares_bound_with(replace(self, halvings=later.halvings)):
            raise InputError(
                "the run began with no server on the link, and its length would tell one something of its angles. "
                "Go on without the server, or start a new run"
            )
        later = replace(later, halvings=self.halvings)
        if not self.shares_bound_with(later):
            raise InputError(
                f"the run began with {self.device}, and this lab has {later.device}. "
                "Their rounds cannot share one interval: go on with the first, or start a new run"
            )
        mismatches = [each.detector_mismatch for each in (self, later) if each.detector_mismatch is not None]
        return replace(
            later,
            bias=max(self.bias, later.bias),
            basis_leak=max(self.basis_leak, later.basis_leak),
            detector_mismatch=max(mismatches, default=None),
            flaws=tuple(dict.fromkeys((*(flaw for flaw in self.flaws if not flaw.is_unstated), *later.flaws))),
            assumes=tuple(dict.fromkeys(self.assumes + later.assumes)),
            shows=tuple(dict.fromkeys(self.shows + later.shows)),
        )


NO_ROUNDS = Terms(
    "none",
    "no device",
    "prepares",
    assumes=("Nothing of the device or the server, as the value is known with no rounds.",),
    shows=("nothing, as no round is run",),
)
