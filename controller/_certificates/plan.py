"""From a job to its certificate, and to what that expects the run to cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ...link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from ...link._public.job import PublicJob
from .._job.job import Job, naming
from .._pattern.angles import ROUNDING_SHARE, coarsest_grid, fewest_bits, rounding_on
from .._rounds.terms import Terms
from .adaptive.certificate import Adaptive
from .adaptive.shots.certificate import ManyShots, with_cheapest_shots
from .constant import Constant
from .goal import Expected, Goal, TooCostlyError, scaled_epsilon
from .interface import Certificate, Stored
from .majority import Majority
from .paper import Paper
from .tight import Tight
from .unverified import Extrapolated, Unverified

_BY_NAME: dict[str, type[Certificate]] = {"tight": Tight, "paper": Paper, "adaptive": Adaptive}
# These protocols leave no choice of certificate.
_BY_PROTOCOL: dict[str, type[Certificate]] = {
    "ubpec": Unverified,
    "uboe": Unverified,
    "pea": Extrapolated,
    "rvbqc": Majority,
}


def certificate_class(protocol: str, name: str | None) -> type[Certificate]:
    """The certificate that a protocol uses if the job names this one."""
    return _BY_PROTOCOL.get(protocol) or _BY_NAME[name or ""]


@dataclass(frozen=True)
class Plan:
    """What a run has settled before its first round, as `load_run` gives it. To look ahead, use `vbpec.plan`.

    Attributes:
        job: The job that it is for.
        certificate: "tight", "paper" or "adaptive"; None where the job's protocol leaves no choice.
        angle_bits: The resolution of the angles: a whole turn has 2^angle_bits steps.
        rounding: The most that rounding the angles can move the value, as a share of the observable's weight C.
    """

    job: Job = field(repr=False)
    certificate: str | None
    angle_bits: int
    rounding: float
    _planned: Certificate = field(repr=False, compare=False)  # only its plan is read, never its rounds

    @property
    def rounds(self) -> int | None:
        """The rounds that ε needs, tests included. Under `adaptive` it is a forecast, and None if none would do."""
        cost = self._planned.cost
        return None if cost.is_out_of_reach else cost.rounds

    @property
    def shots_a_round(self) -> int:
        """The shots for which each round holds its bases."""
        return self._planned.goal.shots

    @property
    def reachable(self) -> bool:
        """Whether ε can be reached, and within the job's `max_rounds`, or a chip's million shots."""
        cost = self._planned.cost
        return not cost.is_out_of_reach and cost.rounds <= self._planned.goal.most_rounds

    @property
    def reachable_radius(self) -> float | None:
        """Where no number of rounds reaches ε, a radius that some would, in the observable's units; else None."""
        return self._planned.cost.reachable_radius

    @property
    def test_share(self) -> float:
        """The share of the rounds that are tests."""
        return self._planned.cost.test_share

    @property
    def gamma(self) -> float:
        """γ, the weight of the cancellation. It multiplies statistical errors, and is 1 with no noise."""
        return self._planned.cost.gamma

    @property
    def support_size(self) -> int:
        """How many flip sets the tests measure the rates of."""
        return self._planned.cost.support_size

    @property
    def note(self) -> str:
        """What a forecast of the rounds assumes, in words. It is empty where they are fixed."""
        return self._planned.cost.note

    @property
    def verified(self) -> bool:
        """Whether the protocol has tests, and so does not trust the server."""
        return certificate_class(self.job.guarantee.protocol, self.certificate).verified


def plan_for(job: Job, terms: Terms, resolved_bits: int = MAX_ANGLE_BITS, expected: Expected | None = None) -> Plan:
    """Fixes, or forecasts, the rounds that a job takes under these terms, in a lab that resolves so many bits.

    Raises:
        InputError: If the certificate cannot serve the job, or no number of rounds could meet its guarantee.
    """
    with naming(job.file):
        goal = replace(goal_for(job, terms, resolved_bits), expected=expected)
        goal = with_cheapest_shots(goal) if _class_for(goal) is Adaptive else goal
        return plan_of(_class_for(goal).plan(goal))


def goal_for(job: Job, terms: Terms, resolved_bits: int, negligible: float = math.inf) -> Goal:
    """The job with the grid that it takes in a lab that resolves so many bits.

    That is the grid that it names, or else a real lab's finest, so that the run can go on to a much smaller ε. On any
    other lab it is the coarsest whose rounding costs a small share of ε, and no more than `negligible`.
    """
    pattern, named = job.pattern, job.angle_bits
    if not pattern.weight:
        return Goal(job, terms, named or MIN_ANGLE_BITS, 0.0)
    epsilon = scaled_epsilon(job)
    share = ROUNDING_SHARE / 4 if job.is_one_off else ROUNDING_SHARE  # one more bit saves it about 5% of its rounds
    enough = fewest_bits(pattern.vertices, min(share * epsilon, negligible))
    bits = named or max(MIN_ANGLE_BITS, resolved_bits if terms.is_real else min(enough, resolved_bits))
    rounding, dither = rounding_on(pattern, bits, epsilon, is_named=bool(named), conceal=conceals_grid(job))
    if (goal := Goal(job, terms, bits, rounding, dither)).epsilon > 0:
        return goal
    where, fix = "computation.angle_bits", "Use fewer vertices"
    if bits < enough and named:
        fix = f"Set angle_bits = {enough} or leave it out"
    elif bits < enough:
        where = f"the device or the server resolves {resolved_bits} bits"
    if not named and (coarsest_grid(pattern) or math.inf) <= bits:
        fix = f"This job's angles lie on that grid: put angle_bits = {bits} in [computation], which tells the server so"
    raise TooCostlyError(
        f"{where}: rounding {pattern.vertices} angles to the {bits}-bit grid may move the result by "
        f"{rounding * pattern.weight:.3g}, which ε cannot absorb. {fix}, or raise epsilon"
    )


def conceals_grid(job: Job) -> bool:
    """Whether, given `angle_bits`, the rounds must not show that the angles happen to lie on that grid."""
    has_parameters = job.subject.parameters or any(quantity.parameters for quantity in job.pattern.quantities)
    return job.layout == "brickwork" or bool(has_parameters)


def without_limit(planned: Plan) -> Plan:
    """The same plan, to forecast what it would take if a chip's default limit did not stop it."""
    goal = replace(planned._planned.goal, is_unlimited=True)
    return plan_of(_class_for(goal).plan(goal))


def plan_of(certificate: Certificate) -> Plan:
    """The plan that a certificate follows."""
    goal, guarantee = certificate.goal, certificate.goal.job.guarantee
    name = None if guarantee.protocol in _BY_PROTOCOL else guarantee.certificate
    return Plan(goal.job, name, goal.angle_bits, goal.rounding, certificate)


def begin(planned: Plan) -> Certificate:
    """The state of a new run. One plan can begin any number."""
    return planned._planned.fresh()


def restore(goal: Goal, stored: Stored) -> Certificate:
    """The run that gave `stored`, as it stood then."""
    return _class_for(goal).restore(goal, stored)


def public_job(planned: Plan) -> PublicJob:
    """All that the server is told before the first round."""
    return PublicJob(planned.job.pattern.graph, planned.angle_bits, planned._planned.cost.rounds, planned.job.noise)


def _class_for(goal: Goal) -> type[Certificate]:
    guarantee = goal.job.guarantee
    if not goal.job.pattern.weight:
        return Constant
    return ManyShots if goal.shots > 1 else certificate_class(guarantee.protocol, guarantee.certificate)


def certificate_of(planned: Plan) -> Certificate:
    """The plan's certificate, to read its goal and its cost from. Only one from `begin` may take rounds."""
    return planned._planned
