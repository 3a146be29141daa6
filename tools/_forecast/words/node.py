"""What a plan says of steered rounds alone: the attempts, the waiting, and the balance of the detectors."""

from __future__ import annotations

from ..._words.figures import duration, roughly
from ..prospect import Prospect
from ..variants import Balance
from .details import section


def waiting(run: Prospect) -> list[str]:
    """How long a herald takes, and how long a qubit waits against its coherence."""
    pace = run.conditions.pace
    if pace is None or pace.attempt_seconds is None or pace.longest_wait is None:
        return []
    against = ", and the job gives no coherence_seconds"
    if pace.coherence_seconds:
        share = pace.longest_wait / pace.coherence_seconds
        against = f", which is {100 * share:.2g}% of its coherence time of {duration(pace.coherence_seconds)}"
    return section(
        "On the node",
        [
            f"a herald takes {roughly(pace.attempts)} attempts, or {duration(pace.attempts * pace.attempt_seconds)}",
            f"a round spends {duration(pace.talking_seconds)} in exchanges between client and server",
            f"the qubit that waits longest does so for {duration(pace.longest_wait)} on average{against}",
        ],
    )


def balance(afforded: Balance | None) -> list[str]:
    """How unequal the analyser's detectors may be."""
    if afforded is None:
        return []
    return section(
        "The heralds show the server how unequal the detectors are. For 0.3 of ε, this job can afford",
        [
            f"a detector_mismatch of {afforded.mismatch:.2g}, or else an efficiency_spread of {afforded.spread:.2g}",
            f"it is provably blind only below {afforded.blind_mismatch:.2g}, or {afforded.blind_spread:.2g}",
        ],
    )
