"""What every kind of round does. Each is written as a generator that yields a request and is sent its reply."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

from ....link._errors import LinkError, MalformedError
from ....link._limits import MAX_BATCH_QUBITS
from ....link._public.job import PublicJob
from ....link._wire.messages import Info, Message, Role
from ..._job.job import Job
from ..kernel import Kernel
from ..outbox import Waiting
from ..patience import Patience
from ..stuck import StuckWatch
from ..terms import Terms
from ..usage import Usage

Outcome = TypeVar("Outcome")

MOST_ROUNDS_A_BATCH = 1 << 16  # more would be no quicker
_BATCH_SECONDS = 10.0  # of the device's time; what an interruption may cost
_VECTOR_ROUNDS = 512  # that the kernel's widest instructions hold


class Request(NamedTuple):
    """A message for one peer, and the reply that is due."""

    peer: Role
    message: Message
    reply: type[Message] | tuple[type[Message], ...]
    reply_bytes: int = 0  # the most that the reply's arrays may hold
    tasks: int = 1  # each gets the link's whole timeout
    busy: float = 0.0  # seconds that the peer's work is expected to take
    pulses: int = 0  # that the request spends, whatever becomes of it
    may_refuse: bool = False  # if the peer does, the reply is None


Exchange: TypeAlias = Generator[Request, Any, Outcome]


class Peers(NamedTuple):
    """What the device and the server said of themselves when they were greeted."""

    device: Info
    server: Info | None  # a source of graph states may simply shine, with no link


@dataclass
class RoundKind(ABC):
    """Plays batches of one kind of round with the peers of one connection."""

    # Whether a batch that counts no round is still a sign that the links are sound.
    empty_batches_are_usual: ClassVar[bool] = False
    _bits_are_of: ClassVar[str] = "server"  # whose detectors give each vertex's bit

    peers: Peers
    patience: Patience
    usage: Usage
    timeout: float  # seconds for one reply
    kernel: Kernel = field(init=False)  # given before `open`, as is `waiting`
    waiting: Waiting = field(init=False)

    @classmethod
    @abstractmethod
    def is_offered_by(cls, peers: Peers) -> bool:
        """Whether these peers play this kind of round."""

    @abstractmethod
    def meet(self, job: Job) -> Exchange[None]:
        """Checks that the peers suit each other, and asks them what `terms` must know."""

    @abstractmethod
    def terms(self, job: Job) -> Terms:
        """What a job's rounds with the peers that were met would cost, assume and show."""

    @abstractmethod
    def open(self, public: PublicJob, asked: int | None) -> Exchange[int]:
        """Tells the peers the job, and returns the rounds in a full batch. `asked` is the user's limit on those."""

    def close(self) -> Exchange[None]:
        """Tells the peers that the run has ended, if closing the links does not."""
        yield from ()

    def leave_job(self, *, is_by_choice: bool) -> Exchange[None]:
        """Stops waiting for the job in the outbox: because the user wants to, or else because the lab has failed."""
        yield from ()

    @abstractmethod
    def _play(self, rounds: int) -> Exchange[int]:
        """Takes a batch that the kernel has begun up to its last bit, and returns how many rounds survived."""

    @abstractmethod
    def _too_many_lost(self) -> LinkError:
        """The error that ends a run whose rounds keep being lost."""

    @cached_property
    def _stuck(self) -> StuckWatch | None:
        """What `_play` shows its raw bits to. A mock's rounds cost nothing, and are left to the tests."""
        return None if self.peers.device.mock else StuckWatch(self.kernel.graph.vertices, self._bits_are_of)

    def _check_hardware(self) -> None:
        if self._stuck:
            self._stuck.check()

    @property
    def rounds_left(self) -> int:
        """The rounds that the epoch has yet to count."""
        return self.kernel.rounds_left

    @property
    def rounds_wanted(self) -> int:
        """How many rounds to begin. Where most are lost it is more than are left, and the first to survive count."""
        return self.rounds_left

    def run_batch(self, most_rounds: int, observe: Callable[[Kernel], None]) -> Exchange[None]:
        """Counts one batch, and shows it to `observe`. Any batch in flight is void, and its secrets are wiped."""
        sent, left = self.waiting.outbox.job, self.rounds_left
        rounds = sent.rounds if sent else min(most_rounds, self.rounds_wanted)
        self.kernel.begin(rounds)
        survived = yield from self._play(rounds)
        if survived > left:
            self.kernel.keep_first(left)
        self.kernel.count()
        observe(self.kernel)
        self.kernel.wipe()
        self._check_hardware()  # only now, so that no batch can be taken back
        if not self.patience.take(rounds, survived) and self.rounds_left:
            raise self._too_many_lost()


def batch_size(vertices: int, capacity: int, round_seconds: float, asked: int | None) -> int:
    """The rounds in a full batch, for peers that hold `capacity` and a device that takes so long for each."""
    limits = [capacity, MAX_BATCH_QUBITS // vertices]
    if asked:
        limits.append(asked)
    elif round_seconds:
        limits.append(int(_BATCH_SECONDS / round_seconds))
    rounds = max(1, min(limits))
    return rounds - rounds % _VECTOR_ROUNDS if rounds > _VECTOR_ROUNDS and not asked else rounds


def require_tag(tag: int) -> int:
    """Refuses a tag from the server that a device could not hold."""
    if tag >> 32:
        raise MalformedError("the server sent a tag of more than 32 bits")
    return tag


def require_size(what: str, data: bytes, size: int, sender: str = "server") -> None:
    """Refuses an array from a peer that has not exactly `size` bytes."""
    if len(data) != size:
        raise MalformedError(f"the {sender} sent {len(data)} bytes for {what}, where {size} are due")
