"""What the kinds of round share in which the client prepares the qubits: opening a server, and feeding a source."""

from __future__ import annotations

import numpy as np

from ....link._device.host import slot_seconds
from ....link._errors import InputError, MalformedError
from ....link._limits import MAX_FRAME_BYTES
from ....link._wire.messages import AskOdds, Emitted, Info, Message, Odds, Open, Prepare, Ready, Role, Staged
from ....link._wire.planes import Planes, slice_planes
from ..._job.job import Job
from ..terms import Flaw, Terms
from .kind import MOST_ROUNDS_A_BATCH, Exchange, Request, RoundKind, batch_size, require_tag

_MOST_ROUNDS_UNDER_LOSS = 1 << 18  # a batch then takes many exchanges, however few rounds it has
_SPARE_PHOTONS = (
    "its proof needs single photons of one brightness, and [source] declares others. They tell a server which rounds "
    'to void, and no trap fails. Use certificate = "adaptive", which charges for them'
)
_NO_SOURCE = Flaw(
    "nothing says how often a pulse holds several photons, which would tell the server its state",
    remedy="In [source], put multi_photon = 0 for true single photons, or mean_photons for a laser, or g2 and "
    "brightness. A stored run takes that table from resume's --source FILE",
    is_unstated=True,
)
_NO_SPREAD = Flaw(
    "nothing says how much a pulse's brightness depends on its state",
    remedy="In [source], put brightness_spread = 0, or the share by which you measure it to vary",
    is_unstated=True,
)


def prepared_terms(name: str, job: Job, *, is_real: bool) -> Terms:
    """The terms of rounds whose qubits leave the job's `[source]`. A mock's pulses are perfect unless that says not."""
    source, pulses = job.pulses, "Every pulse holds one photon at most."
    if source.multi_photon:
        laser = "" if source.mean_photons is None else ", as from a laser whose phase is random from pulse to pulse"
        pulses = f"A pulse holds several photons with probability {source.multi_photon:.3g} at most{laser}."
    alike = "A pulse's brightness, timing, spectrum and errors do not depend on the secret state that it carries."
    if spread := source.brightness_spread:
        alike = f"{alike.replace('brightness, ', '')} Its brightness does so by a share of {spread:.3g} at most."
    known = ((_NO_SOURCE, pulses, source.is_stated), (_NO_SPREAD, alike, spread is not None))
    return Terms(
        name,
        "a source of qubits",
        "prepares",
        is_real=is_real,
        multi_photon=source.charged,
        emits=True,
        tells_angles=True,
        memory=job.pattern.graph.width,
        needs_adaptive=_SPARE_PHOTONS if source.charged else "",
        flaws=tuple(flaw for flaw, _, is_stated in known if is_real and not is_stated),
        assumes=tuple(sentence for _, sentence, is_stated in known if is_stated or not is_real),
        shows=("the job's [noise], and from timing about how many terms the observable has",),
    )


class PreparedRounds(RoundKind):
    """Rounds whose qubits the client prepares, for a server on the link."""

    def meet(self, job: Job) -> Exchange[None]:
        if self.peers.server is None:
            raise InputError(
                "the device is a source of qubits, which needs a server: --device and --server go together. To "
                "simulate the server, give --fibre HOST:PORT, the fibre port of `vbpec device`"
            )
        self._server: Info = self.peers.server
        yield from ()

    def _open_server(self, opening: Message, asked: int | None) -> Exchange[int]:
        """Opens the job, hears what the server expects to lose, and returns the rounds in a full batch."""
        server, self._slot_seconds = self._server, slot_seconds(self.peers.device)
        due = (Ready, Staged) if type(opening) is Open else (Ready,)
        ready: Ready | Staged = yield Request(Role.SERVER, opening, due, busy=self.timeout)
        self._memory = ready.memory if isinstance(ready, Staged) else None
        odds: Odds = yield Request(Role.SERVER, AskOdds(), Odds)
        if not all(0 <= share <= 1 for share in odds):
            raise MalformedError("the server sent an Odds message with impossible values")
        self.patience.expect(odds)
        if not ready.capacity or not 0 <= ready.multi_photon_share <= 1:
            raise MalformedError("the server sent a Ready message with impossible values")
        self.usage.multi_photon_share = max(self.usage.multi_photon_share, ready.multi_photon_share)
        most = _MOST_ROUNDS_UNDER_LOSS if self.patience.loses_pulses else MOST_ROUNDS_A_BATCH
        vertices = self.kernel.graph.vertices
        return batch_size(vertices, min(server.capacity, ready.capacity, most), self._slot_seconds * vertices, asked)

    @property
    def _qubits_a_command(self) -> int:
        return min(self.peers.device.capacity, MAX_FRAME_BYTES // 4)

    def _emit(self, tag: int, count: int, states: Planes) -> Exchange[None]:
        """Has the source send a list of `count` states, under the server's tag."""
        require_tag(tag)
        most = self._qubits_a_command
        for first in range(0, count, most):
            qubits = min(most, count - first)
            planes = states if qubits == count else slice_planes(states, first, qubits)
            data = np.ascontiguousarray(planes).reshape(-1).data
            yield Request(
                Role.DEVICE, Prepare(tag, first, qubits, self.kernel.angle_bits, data), Emitted, pulses=qubits
            )
