"""The server's side of the link, for one client. It opens a job, and hands its rounds to a back end."""

from __future__ import annotations

import hmac

from ...link._errors import InputError, MalformedError
from ...link._limits import MAX_ANGLE_BITS, MAX_BATCH_QUBITS
from ...link._public.job import from_open
from ...link._wire.messages import (
    AskOdds,
    Hello,
    Info,
    Listening,
    Message,
    Offer,
    Open,
    OpenPassive,
    Ready,
    Retired,
    Role,
    Staged,
    Start,
    Stop,
)
from ...link._wire.peer import PROCESS_ID, DeniedError
from .._backends.passive import PassiveBackend
from .._source.fibre import Fibre
from .batches import Batches
from .blocks import Blocks
from .simulator import Simulator

_NOT_FOR_A_SOURCE = (
    'this server sends graph states, as its simulator.client is "measures", and takes no qubits in. It needs a client '
    "with an analyser, and a vbpec that has measured rounds"
)
_UPGRADE = "Upgrade the client's vbpec to 0.3.0 or later"
_NOT_FOR_AN_ANALYSER = 'this server holds qubits, and sends no graph states; set its simulator.client = "measures"'


class Server:
    """Answers one client's messages, for the machine that `simulator` describes. It refuses all but `token`, if any."""

    def __init__(self, simulator: Simulator, fibre: Fibre, token: str = "") -> None:
        self._simulator = simulator
        self._fibre = fibre
        self._token = token.encode()
        self._rounds: Batches | Blocks | None = None
        self._beam_tag = 0

    def greet(self, hello: Hello, session: int) -> Info:
        if self._token and not hmac.compare_digest(hello.token, self._token):
            raise DeniedError("the token is missing or wrong; give the server's with --token-file or VBPEC_TOKEN")
        self.close()
        capacity, memory = self._simulator.capacity, self._simulator.known_memory() or 0
        return Info(
            Role.SERVER, session, PROCESS_ID, capacity, MAX_ANGLE_BITS, True, memory=memory, offer=self._offer()
        )

    def answer(self, request: Message) -> Message:
        if type(request) is Retired:
            raise InputError(f"this client is too old for this server. {_UPGRADE}")
        if type(request) is Open or type(request) is OpenPassive:
            return self._open(request)
        if type(request) is Start or type(request) is Stop:
            return self._start_or_stop(request)
        if self._rounds is None:
            due = "Start or Stop" if self._simulator.measures else "Open"
            raise MalformedError(f"{type(request).__name__} came where {due} was due")
        return self._rounds.odds if type(request) is AskOdds else self._rounds.answer(request)

    def close(self) -> None:
        """Ends the job that is open, if any."""
        self._fibre.stop_beam(self._beam_tag)
        rounds, self._rounds, self._beam_tag = self._rounds, None, 0  # first, as a back end may fail to close
        if rounds:
            rounds.close()

    def _offer(self) -> Offer:
        if self._simulator.measures:
            return Offer.GRAPH_STATES
        if self._simulator.serves_passively():
            return Offer.PASSIVE
        if self._simulator.steers():
            return Offer.STEERED
        return Offer.IN_STAGES if self._simulator.known_memory() else Offer.INTERACTIVE

    def _start_or_stop(self, request: Start | Stop) -> Listening:
        if not self._simulator.measures:
            raise InputError(_NOT_FOR_AN_ANALYSER)
        self.close()
        if isinstance(request, Start):
            self._beam_tag = self._fibre.start_beam(self._simulator.beam(from_open(request)).analyse)
        return Listening(self._beam_tag)

    def _open(self, request: Open | OpenPassive) -> Ready | Staged:
        self.close()
        if self._simulator.measures:
            raise InputError(_NOT_FOR_A_SOURCE)
        passive = self._simulator.serves_passively()
        if passive and type(request) is Open:
            raise InputError(f"this server is passive, and this client has no passive rounds. {_UPGRADE}")
        if not passive and type(request) is OpenPassive:
            raise InputError("this server is not passive")
        job = from_open(request)
        backend = self._simulator.build(job, self._fibre)
        capacity = int(min(backend.capacity, self._simulator.capacity, MAX_BATCH_QUBITS // job.graph.vertices))
        self._rounds = Blocks(backend, capacity) if isinstance(backend, PassiveBackend) else Batches(backend, capacity)
        ready = Ready(capacity, float(backend.multi_photon_share))
        memory = None if isinstance(backend, PassiveBackend) else backend.memory
        return Staged(*ready, memory) if memory and memory < job.graph.vertices else ready
