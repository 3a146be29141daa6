"""The wire's messages. docs/reference/wire.md says what each means."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from .._limits import MAX_CALL_SHOTS

MAX_TEXT_BYTES = 1024
DEAD_TIMES = ("free", "shared", "gated")
UNSTATED = -1.0

Bulk = bytes | memoryview  # a long array may be a view of the memory that it came in


class Role(IntEnum):
    """What a peer says that it is."""

    DEVICE = 1
    SERVER = 2
    ANALYSER = 3  # the device of a client that measures


class Reason(IntEnum):
    """Why a peer refuses a request."""

    NO_SESSION = 1  # say Hello again
    BAD_REQUEST = 2
    UNSUPPORTED = 3  # a valid request that this peer cannot serve
    FAULT = 4
    DENIED = 5


class Offer(IntEnum):
    """The kind of round that a server plays. Servers older than release 0.3.0 gave 0 or 0x76620001."""

    PASSIVE = 0x76620002
    INTERACTIVE = 0x76620003
    GRAPH_STATES = 0x76620004  # it sends graph states to a client that measures
    IN_STAGES = 0x76620005  # interactive, with a few memory qubits. Release 0.3.0's clients know no stages
    STEERED = 0x76620006  # interactive, with qubits that the client's analyser prepares from afar


class JobState(IntEnum):
    """How a job in a machine's queue stands. Only the first two can change."""

    QUEUED = 1
    RUNNING = 2
    DONE = 3
    FAILED = 4  # it gives no results, and may have been paid for
    NEVER_RAN = 5
    TOO_LARGE = 6  # it was refused as such
    MISSING = 7  # the provider answers, but gives neither the job nor its results


class Refusal(NamedTuple):
    """The reply to any request that a peer will not carry out."""

    reason: int
    text: str


class Hello(NamedTuple):
    """Starts a session."""

    seeded: bool
    token: bytes


class Info(NamedTuple):
    """What a peer is, and what it can do. On the wire, a server's last two fields stand for the two before them."""

    role: int
    session: int  # to be used from now on
    boot_id: int
    capacity: int  # a source: qubits in one Prepare; a server or an analyser: rounds in one batch, on any graph
    angle_bits: int
    mock: bool
    slot_microseconds: int = 0  # a source: from pulse to pulse; an analyser: the longest round
    emitted: int = 0  # since boot: a source's qubits, or an analyser's rounds
    memory: int = 0  # a server's qubits for each round; 0 if it names no limit
    offer: int = 0  # a server's Offer


class Prepare(NamedTuple):
    """Tells a source to emit a list of states."""

    tag: int
    first: int
    qubits: int
    angle_bits: int
    states: Bulk


class Emitted(NamedTuple):
    """The qubits that a source has sent since it started."""

    total: int


class Open(NamedTuple):
    """Tells an interactive server the public part of a job."""

    angle_bits: int
    rounds: int
    order: bytes
    edges: bytes
    exclusive: bool
    probabilities: bytes
    flip_starts: bytes
    flips: bytes


class Ready(NamedTuple):
    """The server takes the job."""

    capacity: int
    multi_photon_share: float


class Staged(NamedTuple):
    """Ready, from a server that cannot hold the job's whole graph."""

    capacity: int
    multi_photon_share: float
    memory: int


class Begin(NamedTuple):
    """Starts a batch, and drops any in flight."""

    rounds: int


class Listening(NamedTuple):
    """The server is ready, and the device is to quote this tag."""

    tag: int


class Retired(NamedTuple):
    """Keeps the numbers of two messages that only clients older than release 0.3.0 use, so that those can be told."""


class Measure(NamedTuple):
    """The padded angles of one vertex, or of several in a row."""

    vertex: int
    angles: Bulk


class Bits(NamedTuple):
    """The results of a Measure, and the rounds to void."""

    bits: bytes
    voided: bytes


class Onward(NamedTuple):
    """Bits, at the end of a stage that another follows. The server is ready for that one's qubits."""

    bits: bytes
    voided: bytes
    tag: int


class ListLost(NamedTuple):
    """Tells the server that the qubits have been sent, and asks which of them it lacks."""


class Lost(NamedTuple):
    """The qubits that the server wants again, if any."""

    tag: int
    of_last: bool  # `wanted` is one plane over the qubits last sent; or else one for each vertex of the stage
    wanted: bytes


class AskOdds(NamedTuple):
    """Asks a server what it expects to lose, or an analyser for its Statement."""


class Odds(NamedTuple):
    """What the server expects to keep."""

    survival: float = 1.0  # the share of rounds, or of slots, that the server expects to keep
    arrival: float = 1.0  # the share of pulses that it expects not to ask for again


class OpenPassive(NamedTuple):
    """Open, for a passive server, which must know the outputs."""

    angle_bits: int
    rounds: int
    order: bytes
    edges: bytes
    exclusive: bool
    probabilities: bytes
    flip_starts: bytes
    flips: bytes
    outputs: bytes


class Block(NamedTuple):
    """Starts a block of slots, and drops any in flight."""

    slots: int


class Angles(NamedTuple):
    """The angles at which a passive server will measure that block."""

    tag: int
    angles: bytes


class Detect(NamedTuple):
    """Tells a passive server that the block has been sent."""


class Survivors(NamedTuple):
    """The slots that it kept, and their output bits."""

    slots: bytes
    bits: bytes


class Expect(NamedTuple):
    """Tells an analyser the graph."""

    order: bytes
    edges: bytes


class Expecting(NamedTuple):
    """The analyser takes that graph."""

    capacity: int  # rounds in one Analyse, on this graph
    has_double_clicks: bool
    on_one_chip: bool


class Analyse(NamedTuple):
    """Tells an analyser the bases of a batch of rounds."""

    tag: int  # the server's, if there is one; only a mock has a use for it
    rounds: int
    angle_bits: int
    states: Bulk  # as in Prepare, but each of the angle_bits + 1 planes is one plane of rounds for each vertex


class AnalyseMany(NamedTuple):
    """Analyse, where each round holds its bases for up to so many shots."""

    tag: int
    rounds: int
    angle_bits: int
    shots: int
    states: Bulk


class Clicks(NamedTuple):
    """Which detectors clicked in each of those rounds. After AnalyseMany, each plane is one plane for each shot."""

    slots: int  # that these rounds waited through, the last of each included
    clicks: bytes  # a plane of rounds for each vertex's detector 0, then one for each detector 1


class FollowJob(NamedTuple):
    """AnalyseMany, for a machine with a queue. It sends the rounds as a job, or looks for one that was sent before."""

    name: str  # the controller's, which no other job has
    is_new: bool
    provider_id: str  # empty if it is not known
    rounds: int
    angle_bits: int
    shots: int
    states: Bulk


class PollJob(NamedTuple):
    """Asks about that job again, after a moment's wait."""


class LeaveJob(NamedTuple):
    """Ends the wait for that job. It is cancelled, unless it can be fetched later in a state that is to be kept."""

    name: str
    keep_queued: bool
    keep_running: bool


class JobStatus(NamedTuple):
    """The reply to each of those three."""

    state: int  # a JobState
    provider_id: str = ""
    cause: str = ""  # of a bad end
    seconds: float = UNSTATED  # that the provider says it has used
    clicks: bytes = b""  # as in Clicks, once it is done


class Start(NamedTuple):
    """Tells a server to send graph states."""

    rounds: int
    order: bytes
    edges: bytes
    exclusive: bool
    probabilities: bytes
    flip_starts: bytes
    flips: bytes


class Stop(NamedTuple):
    """Tells it to stop."""


class Statement(NamedTuple):
    """What a lab knows of its analyser, and no test can see. All but the last field are attributes of `Analyser`."""

    dead_time: str = "free"  # one of DEAD_TIMES
    basis_error: float = UNSTATED
    detector_mismatch: float = UNSTATED
    efficiency_spread: float = UNSTATED
    shots_per_setting: int = 1
    most_shots: int = MAX_CALL_SHOTS
    shot_capacity: int = MAX_CALL_SHOTS
    has_queue: bool = False  # whether it takes FollowJob

    @property
    def is_possible(self) -> bool:
        shares = self.basis_error, self.detector_mismatch, self.efficiency_spread
        has_shots = min(self.shots_per_setting, self.most_shots, self.shot_capacity) > 0
        return self.dead_time in DEAD_TIMES and has_shots and all(s == UNSTATED or 0 <= s <= 1 for s in shares)


Message = (
    Refusal | Hello | Info | Prepare | Emitted | Open | Ready | Begin | Listening | Retired | Measure | Bits
    | AskOdds | Odds | OpenPassive | Block | Angles | Detect | Survivors | ListLost | Lost
    | Expect | Expecting | Analyse | Clicks | Start | Stop | Statement | Staged | Onward | AnalyseMany
    | FollowJob | PollJob | LeaveJob | JobStatus
)  # fmt: skip

Analysing = Analyse | AnalyseMany
Batch = Analysing | FollowJob


def shots_of(request: Batch) -> int:
    """The shots that each of a request's rounds may have."""
    return 1 if isinstance(request, Analyse) else request.shots


# A message's kind is its place here.
KINDS: tuple[type[Message], ...] = (
    Refusal, Hello, Info, Prepare, Emitted, Open, Ready, Begin, Listening, Retired, Retired, Measure, Bits,
    AskOdds, Odds, OpenPassive, Block, Angles, Detect, Survivors, ListLost, Lost,
    Expect, Expecting, Analyse, Clicks, Start, Stop, Statement, Staged, Onward, AnalyseMany,
    FollowJob, PollJob, LeaveJob, JobStatus,
)  # fmt: skip

# If one of these is refused as unsupported, the fault is the job's and not the link's.
OPENINGS = (Hello, Open, OpenPassive, Expect, Start)


def as_text(text: str) -> str:
    """As much of a text as a message can hold."""
    return text.encode(errors="replace")[:MAX_TEXT_BYTES].decode(errors="ignore")


def describe(message: Message) -> str:
    """One line for a trace. Secrets travel in byte arrays alone, so only their sizes are shown."""
    fields = (
        f"{name}=<{len(value)} bytes>" if isinstance(value, Bulk) else f"{name}={value!a}"
        for name, value in message._asdict().items()
    )
    return " ".join((type(message).__name__, *fields))
