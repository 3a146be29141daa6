"""Steered rounds: interactive ones, in which the client's analyser prepares each of the server's qubits from afar.

The server sends photons that are entangled with a memory qubit, until the analyser signals a click. That signal, the
herald, is a wire of the hardware's own. On the link, ANALYSE takes the place of PREPARE.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....link._device.measurer import most_rounds_a_frame
from ....link._errors import InputError, LinkError, MalformedError
from ....link._public.graph import LONE_VERTEX
from ....link._wire.messages import UNSTATED, Analyse, Clicks, Expecting, Offer, Role, Statement
from ....link._wire.planes import pack_planes, plane_bytes, planes_from, slice_planes, unpack_planes
from ..._job.job import Job
from ..kernel import Stage
from ..patience import GRACE
from ..stuck import StuckWatch
from ..terms import Flaw, Terms
from .analysing import FREE_RUNNING, GATED, NO_DOUBLE_CLICKS, NO_RETURN, double_click_odds, meet_analyser
from .interactive import InteractiveRounds
from .kind import Exchange, Peers, Request, require_size, require_tag

_UNSTATED = {
    "detector_mismatch": "how unequal its two detectors are, which the heralds would show the server",
    "efficiency_spread": "how much the chance of a click depends on the basis, which the heralds would show the server",
}
_FREE_RUNNING = FREE_RUNNING._replace(
    cause="the detectors are free-running, so a server can blind one and read the basis from the heralds",
    breaks=("secure", "blind"),
)
_NOT_CHARGED = Flaw("the job waives `secure`, so the radius does not allow for the unequal detectors", ("secure",))
_ALIKE = (
    "A herald is the same pulse at the same time, whichever detector clicked. Neither its time nor the analyser's "
    "errors depend on the secret basis."
)
_EQUAL = "The two detectors are exactly equal, and the chance of a click is exactly the same in every basis."


def steered_terms(job: Job, analyser: Expecting, stated: Statement, *, is_real: bool) -> Terms:
    """The terms of steered rounds with an analyser that has said this. docs/theory/steered-proof.md derives them."""
    mismatch, spread = max(0.0, stated.detector_mismatch), max(0.0, stated.efficiency_spread)
    if max(mismatch, spread) == 1:
        raise InputError("the analyser states a detector_mismatch or an efficiency_spread of 1, so it cannot measure")
    leak, is_charged = min(1.0, mismatch**2 + 3 * spread), "secure" not in job.guarantee.waive
    missing = [
        Flaw(
            f"the analyser does not state {what}",
            remedy=f"State {name} in your Analyser: what you measure, or 0. See docs/lab/network.md",
            is_unstated=True,
        )
        for name, what in _UNSTATED.items()
        if getattr(stated, name) == UNSTATED
    ]
    is_free = stated.dead_time == "free"
    balance = (
        f"The two detectors differ by a share of {mismatch:.3g} at most, and the chance of a click varies over the "
        f"bases by a share of {spread:.3g} at most, for any light. The charge for that is only sketched."
    )
    odds = (1 - mismatch) * (1 - spread) * double_click_odds(job.pattern.graph)
    return Terms(
        "steered",
        f"an analyser that steers the server's qubits, {'with' if analyser.has_double_clicks else 'without'} double "
        "clicks",
        "steers",
        is_real=is_real,
        multi_photon=leak * is_charged,
        double_click_odds=odds * analyser.has_double_clicks,
        waits_for_light=True,
        tells_angles=True,
        memory=job.pattern.graph.width,
        heralds=True,
        basis_leak=leak,
        detector_mismatch=None if stated.detector_mismatch == UNSTATED else mismatch,
        imbalance=(mismatch, spread),
        needs_adaptive='steered rounds need certificate = "adaptive", with protocol vbpec or vboe. The others allow '
        "neither for double clicks nor for unequal detectors",
        flaws=(*[_FREE_RUNNING] * is_free, *missing, *[_NOT_CHARGED] * bool(leak and not is_charged)),
        assumes=(
            *[balance if leak else _EQUAL] * (not missing),
            _ALIKE,
            NO_RETURN,
            *[GATED] * (not is_free),
            *[NO_DOUBLE_CLICKS] * (not analyser.has_double_clicks),
        ),
        shows=("which of its photons gave a click, the job's [noise], and from timing about how many terms there are",),
    )


class SteeredRounds(InteractiveRounds):
    """Rounds with a network node. No computation is thrown away, and the client needs no source."""

    _heard_all = True  # whether each qubit of the latest list gave a click

    @classmethod
    def is_offered_by(cls, peers: Peers) -> bool:
        return peers.server is not None and peers.server.offer == Offer.STEERED

    def meet(self, job: Job) -> Exchange[None]:
        if self.peers.device.role != Role.ANALYSER:
            raise InputError(
                "the device is a source of qubits, and this server takes none: it sends photons for an analyser"
            )
        yield from super().meet(job)
        self._max_heralds = job.guarantee.max_heralds
        self._analyser, stated = yield from meet_analyser(LONE_VERTEX, self.timeout, asks=True)
        self._stated = stated or Statement()
        if self._analyser.on_one_chip:
            raise InputError("the analyser is on one chip with its own qubits, so it cannot steer this server's")

    def terms(self, job: Job) -> Terms:
        return steered_terms(job, self._analyser, self._stated, is_real=not self.peers.device.mock)

    @property
    def rounds_wanted(self) -> int:
        return self.rounds_left  # a round begun to spare would spend heralds, and not count

    def _too_many_lost(self) -> LinkError:
        return super()._too_many_lost() if self._heard_all else self.patience.endless_waits()

    @cached_property
    def _detectors(self) -> StuckWatch | None:
        return None if self.peers.device.mock else StuckWatch(1, "analyser")

    def _play(self, rounds: int) -> Exchange[int]:
        usage, vertices = self.usage, self.kernel.graph.vertices
        # Beside the counted rounds, those in flight are allowed for, and a few more so that chance cannot end a run.
        self._most_heralds = self._max_heralds * (usage.steered_qubits + (rounds + GRACE) * vertices)
        self._require_few_heralds()
        yield from self._play_stages(rounds)
        zeros, ones = self.kernel.close_steered()
        survivors = self.kernel.survivors
        usage.steered_qubits += survivors * vertices
        usage.single_clicks = [usage.single_clicks[0] + zeros, usage.single_clicks[1] + ones]
        if self._detectors:
            self._detectors.take_counts(zeros, ones)
        return survivors

    def _check_hardware(self) -> None:
        if self._detectors:
            self._detectors.check()
        super()._check_hardware()

    def _require_few_heralds(self) -> None:
        if self.usage.heralds > self._most_heralds:
            raise LinkError(
                f"the server has taken {self.usage.heralds:,} heralds for the {self.usage.steered_qubits:,} qubits of "
                f"the counted rounds, and max_heralds allows {self._max_heralds:g} for each. It asks again for too "
                "many qubits, or voids too many rounds. If you trust that, raise max_heralds in [guarantee], or "
                "resume with --max-heralds"
            )

    def _send(self, tag: int, stage: Stage, wanted: bytes | None) -> Exchange[int]:
        """Has the analyser hold a fresh basis for each wanted qubit, until its photon clicks."""
        kernel, bits, seconds = self.kernel, self.kernel.angle_bits, self._slot_seconds
        listed, bases = kernel.steer(wanted, stage)
        most, parts = min(self._analyser.capacity, most_rounds_a_frame(1, bits)), []
        most -= most % 8 if most > 8 else 0
        require_tag(tag)
        for first in range(0, listed, most):
            count = min(most, listed - first)
            own = bases if count == listed else slice_planes(planes_from(bases, bits + 1), first, count).tobytes()
            size, analyse = 2 * plane_bytes(count), Analyse(tag, count, bits, own)
            reply: Clicks = yield Request(Role.DEVICE, analyse, Clicks, size, 1, count * seconds, count)
            require_size("its clicks", reply.clicks, size, "analyser")
            self.usage.lost_slots += max(0, reply.slots - count)
            self.usage.heralds += count  # at once, as the rest of the list may never be measured
            parts.append(reply.clicks)
        silent = listed - kernel.absorb_heralds(_joined(parts, most, listed)) if listed else 0
        self.usage.heralds -= silent
        self._heard_all = not silent
        self._require_few_heralds()
        return listed

    def _send_again(self, tag: int, wanted: bytes, listed: int, last_sent: int) -> Exchange[int]:
        raise MalformedError("the server named lost qubits among the last sent, which steered rounds do not allow")


def _joined(parts: list[bytes], each: int, count: int) -> bytes:
    """One list of clicks from several, all but the last of which hold `each`."""
    if len(parts) == 1:
        return parts[0]
    planes = [planes_from(part, 2) for part in parts]
    if each % 8:
        clicks = np.concatenate([unpack_planes(part, each) for part in planes], 1)[:, :count]
        return pack_planes(clicks).tobytes()
    return np.concatenate(planes, 1).tobytes()
