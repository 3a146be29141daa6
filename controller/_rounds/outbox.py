"""The job that is out with a provider. It is saved before it is sent, so that a later process can still count it."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_PACKED = ("states", "drawn")


@dataclass(frozen=True)
class SentJob:
    """All that it takes to find a batch of rounds again, and to decode and weigh its results.

    Attributes:
        name: Ours, which no other job has.
        rounds: How many it holds.
        pulses: Its shots times the vertices. They join the run's own once it has ended, unless it never ran.
        states: The bases, as they went to the machine.
        drawn: The kernel's draws for those rounds.
        provider_id: The provider's name for it, once that is known.
        was_missing: Whether an earlier process found that the provider had nothing to give for it.
        counted_before: The run's rounds when it was sent. Once the run has more, this job is among them.
        epoch: The settings under which its rounds were drawn.
    """

    name: str
    rounds: int
    pulses: int
    states: bytes = field(repr=False)
    drawn: bytes = field(repr=False)
    provider_id: str = ""
    was_missing: bool = False
    counted_before: int = 0
    epoch: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def stored(self) -> dict[str, Any]:
        """Its fields, for JSON."""
        return vars(self) | {name: base64.b64encode(zlib.compress(vars(self)[name], 1)).decode() for name in _PACKED}

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> SentJob:
        """The job that was `stored`."""
        unpacked: dict[str, Any] = {name: zlib.decompress(base64.b64decode(stored[name])) for name in _PACKED}
        return cls(**{**stored, **unpacked})


@dataclass
class Outbox:
    """Where a run keeps its one such job. `is_saved` if the run has a folder."""

    job: SentJob | None = None
    is_saved: bool = False


class Waiting(NamedTuple):
    """What the run loop offers to a batch that waits in a queue.

    Attributes:
        outbox: Its job, if it has one.
        keep: Puts a job there, or None, and saves the run.
        report: Tells the user that the run is alive. It may stop the run by raising.
    """

    outbox: Outbox
    keep: Callable[[SentJob | None], None]
    report: Callable[[], None]


NO_WAITING = Waiting(Outbox(), lambda _: None, lambda: None)  # for a session outside the run loop
