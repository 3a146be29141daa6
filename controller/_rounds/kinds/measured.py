"""Measured rounds: the server sends graph states, and the client's analyser measures them in secret bases.

    EXPECT ─► START ─► ANALYSE ─► STOP
                        ▲   │
                        └───┘

Only START and STOP reach the server, if there is one on the link. It is never told of a batch, a click or a loss.
With no server, the run's length is free to depend on secrets. More computations are then kept, and a round may have
many shots.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ....link._device.host import slot_seconds
from ....link._device.measurer import most_rounds_a_frame, most_shots_a_frame
from ....link._errors import InputError, LinkError
from ....link._public.job import PublicJob, to_start
from ....link._wire.messages import (
    UNSTATED,
    Analyse,
    AnalyseMany,
    Clicks,
    Expecting,
    Listening,
    Odds,
    Offer,
    Role,
    Statement,
    Stop,
)
from ....link._wire.planes import plane_bytes, planes_from
from ..._job.job import Job
from ..._pattern.keeping import fewest_halvings, most_halvings
from ..kernel import Kernel
from ..terms import Flaw, Terms
from .analysing import FREE_RUNNING, GATED, NO_DOUBLE_CLICKS, NO_RETURN, double_click_odds, meet_analyser
from .kind import MOST_ROUNDS_A_BATCH, Exchange, Peers, Request, RoundKind, batch_size, require_size, require_tag
from .queued import NeverRanError, QueuedBatches

_MOST_CORRECTED = 60  # vertices; past that no computation would ever be kept
_ANALYSER = (
    "The chance of some click does not depend on the basis. A vertex's two detectors are about equally efficient, for "
    "every time, wavelength and direction in which light can reach them.",
    NO_RETURN,
)
_NO_BASIS_ERROR = Flaw(
    "the analyser does not state how much its errors depend on the basis, which shifts the value with any server",
    ("secure",),
    "State basis_error, in radians, in your Analyser; docs/lab/measuring.md says how to measure it. No waiver lifts "
    "this",
    is_unstated=True,
    is_binding=True,
)
_MAY_HERALD = Flaw(
    "the analyser states unequal detectors for steered rounds, so it may signal its clicks. This server asks for "
    "measured rounds instead, which do not allow for that",
    remedy="If no wire tells the server of a click, leave detector_mismatch and efficiency_spread out of your Analyser",
)
_ONE_CHIP = (
    "The machine's owner does not read the circuits and cheat. Nothing is hidden from them.",
    "The noise in making the graph state, whatever it is, does not depend on the bases that follow.",
    "The last one-qubit gates and the read-out act as some noise that does not depend on the bases, followed by "
    "perfect ones. Independent read-out errors do. Correlated ones do not: they are cancelled only in rounds of many "
    "shots on four vertices or fewer, and otherwise end the run once its tests show them.",
)
_STOP_IS_UNSEEN = "The source cannot tell when the run stops. The run's length shows something of the angles."


def _halvings(job: Job, *, has_server: bool) -> int:
    """r, which tells how many angles are multiples of π/2; or k, where a server must not learn that from the stop."""
    is_shown_anyway = job.layout == "minimal"
    return fewest_halvings(job.pattern) if is_shown_anyway or not has_server else most_halvings(job.pattern)


def measured_terms(
    job: Job, analyser: Expecting, stated: Statement | None, *, is_mock: bool, has_server: bool = False
) -> Terms:
    """The terms of rounds with an analyser that has said this of itself. docs/theory/measured-proof.md derives them."""
    has_double_clicks, is_real = analyser.has_double_clicks, not (is_mock or analyser.on_one_chip)
    pattern, doubles = job.pattern, f"{'with' if has_double_clicks else 'without'} double clicks"
    error = stated.basis_error if stated and stated.basis_error != UNSTATED else None
    is_free = is_real and (stated is None or stated.dead_time == "free")
    flaws = [FREE_RUNNING._replace(is_unstated=stated is None)] * is_free
    flaws += [_NO_BASIS_ERROR] * (is_real and error is None)
    own = [NO_DOUBLE_CLICKS] * (not has_double_clicks)
    if error:
        own.append(
            f"Errors that depend on the basis are {error:.3g} radians at most. The charge for them is not proved."
        )
    elif not analyser.on_one_chip and (is_mock or error == 0):
        own.append("The analyser's errors do not depend on the basis.")
    halvings, limits = _halvings(job, has_server=has_server), stated or Statement()
    keeps_more, has_many = halvings < most_halvings(pattern), limits.shots_per_setting > 1 and not has_server
    most_shots = min(limits.most_shots, limits.shot_capacity, most_shots_a_frame(pattern.vertices) // 8)
    unseen = [_STOP_IS_UNSEEN] * (keeps_more and not has_server)
    shown = "how many corrections would change the sign of an angle" if keeps_more else "how many vertices are outputs"
    terms = Terms(
        "measured",
        f"an analyser, {doubles}",
        "measures",
        is_real=is_real,
        halvings=halvings,
        shots_per_setting=limits.shots_per_setting,
        most_shots=most_shots if has_many else 1,
        bias=2 * pattern.vertices * (error or 0.0),
        double_click_odds=double_click_odds(pattern.graph) if has_double_clicks else 0.0,
        waits_for_light=True,
        needs_adaptive='a client that measures needs certificate = "adaptive", with protocol vbpec or vboe. The others '
        "allow neither for the computations that it does not keep, nor for double clicks",
        flaws=tuple(flaws),
        assumes=(*_ANALYSER, *[GATED] * (not is_free), *own, *unseen),
        shows=(f"the job's [noise], and from when the run stops, {shown}",),
    )
    if not analyser.on_one_chip:
        return terms
    return replace(
        terms,
        device=f"a machine that measures on one chip, {doubles}",
        on_one_chip=True,
        tail_is_floored=True,
        shots_are_paid=True,
        sends_jobs=limits.has_queue,
        no_secrets="the machine that makes the graph state also measures it, so its owner can read every basis",
        assumes=(*_ONE_CHIP, *own),
        shows=("every basis and every outcome, as the same machine makes the graph state and measures it",),
    )


class MeasuredRounds(RoundKind):
    """Rounds with an analyser. No angle can be corrected, so a computation is kept only if none needed to be."""

    empty_batches_are_usual = True
    _bits_are_of = "analyser"
    _tag = 0
    _queue: QueuedBatches | None = None

    @classmethod
    def is_offered_by(cls, peers: Peers) -> bool:
        return peers.device.role == Role.ANALYSER

    def meet(self, job: Job) -> Exchange[None]:
        if self.peers.server and self.peers.server.offer != Offer.GRAPH_STATES:
            raise InputError(
                "the device is an analyser, and this server sends no graph states: it waits for a client's qubits. "
                'Leave the server out, or simulate one with [simulator] client = "measures" or "steers". A network '
                "node's Backend must set steered = True in its class"
            )
        asks = not (self.peers.device.mock and self.peers.server)
        self._analyser, self._stated = yield from meet_analyser(job.pattern.graph, self.timeout, asks=asks)

    def terms(self, job: Job) -> Terms:
        device, server = self.peers
        terms = measured_terms(job, self._analyser, self._stated, is_mock=device.mock, has_server=bool(server))
        stated = self._stated or Statement()
        if server and max(stated.detector_mismatch, stated.efficiency_spread) > 0:
            return replace(terms, flaws=(*terms.flaws, _MAY_HERALD))  # a server must not choose its way out of a charge
        return terms

    def open(self, public: PublicJob, asked: int | None) -> Exchange[int]:
        vertices = public.graph.vertices
        if self._counts_kept_only:
            self.patience.expect(Odds(survival=1 / self._begun_for_one_kept))
        if self.peers.server:
            started: Listening = yield Request(Role.SERVER, to_start(public), Listening, busy=self.timeout)
            self._tag = require_tag(started.tag)
        most = min(self._analyser.capacity, most_rounds_a_frame(vertices, public.angle_bits), MOST_ROUNDS_A_BATCH)
        if (shots := self.kernel.shots) > 1:
            in_a_frame = most_shots_a_frame(vertices) // shots // 8 * 8
            most = min(most, in_a_frame, (self._stated or Statement()).shot_capacity // shots)
        if self._analyser.on_one_chip:  # each batch waits in a queue, so it is as large as can be
            asked = asked or most
            if self._stated and self._stated.has_queue:
                self._queue = QueuedBatches(self.kernel, self.usage, self.waiting)
        return batch_size(vertices, most, slot_seconds(self.peers.device), asked)

    def close(self) -> Exchange[None]:
        if self.peers.server:
            yield Request(Role.SERVER, Stop(), Listening)

    def leave_job(self, *, is_by_choice: bool) -> Exchange[None]:
        if self._queue:
            yield from self._queue.leave(is_by_choice=is_by_choice)

    def run_batch(self, most_rounds: int, observe: Callable[[Kernel], None]) -> Exchange[None]:
        try:
            yield from super().run_batch(
                min(most_rounds, self._queue.most_rounds) if self._queue else most_rounds, observe
            )
        except NeverRanError:
            self.kernel.wipe()

    @property
    def _counts_kept_only(self) -> bool:
        """With no tests nothing is certified, and the computations that are kept are simply the shots."""
        return not (self.kernel.epoch.test_probability or self.kernel.epoch.test_quota)

    @property
    def _begun_for_one_kept(self) -> int:
        corrected = self.kernel.halvings
        if corrected > _MOST_CORRECTED:
            raise InputError(f"a client that measures would keep one computation in 2^{corrected}; use a smaller graph")
        return 1 << corrected

    @property
    def rounds_wanted(self) -> int:
        return self.kernel.affordable(self.rounds_left * (self._begun_for_one_kept if self._counts_kept_only else 1))

    def _too_many_lost(self) -> LinkError:
        return self.patience.endless_waits()

    def _play(self, rounds: int) -> Exchange[int]:
        kernel, vertices, shots = self.kernel, self.kernel.graph.vertices, self.kernel.shots
        size = 2 * vertices * shots * plane_bytes(rounds)
        clicks = yield from (self._queue.clicks if self._queue else self._clicks)(rounds, size)
        require_size("its clicks", clicks, size, "analyser")
        kernel.absorb_clicks(clicks)
        if self._stuck:  # one shot of each round, as the others share its swap
            first, second = planes_from(clicks, 2 * vertices).reshape(2, vertices, shots, -1)[:, :, 0]
            self._stuck.take(range(vertices), first & ~second, second & ~first)
            if not kernel.survivors:
                self._stuck.check_for_dark()
        if self._counts_kept_only:
            kernel.void_dropped()
        return kernel.survivors

    def _clicks(self, rounds: int, size: int) -> Exchange[bytes]:
        kernel, shots, busy = self.kernel, self.kernel.shots, rounds * slot_seconds(self.peers.device)
        head, bases = (self._tag, rounds, kernel.angle_bits), kernel.bases()
        analyse = AnalyseMany(*head, shots, bases) if shots > 1 else Analyse(*head, bases)
        pulses = rounds * shots * kernel.graph.vertices
        reply: Clicks = yield Request(Role.DEVICE, analyse, Clicks, size, busy=busy, pulses=pulses)
        self.usage.lost_slots += max(0, reply.slots - rounds)
        return reply.clicks
