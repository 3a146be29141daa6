"""From a job to its certificate, and to what that expects the run to cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ...link._errors import InputError
from ...link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from ...link._public.job import PublicJob
from .._files.card import NO_TESTS, card, lacking, yes_or_no
from .._job.job import Job, naming
from .._pattern.angles import choose_grid
from .._rounds.measuring import Measuring
from .adaptive.certificate import Adaptive
from .constant import Constant
from .drivers import drivers_of
from .fewest_rounds import MAX_ROUNDS
from .goal import Expected, Goal, TooCostlyError, scaled_epsilon
from .interface import Certificate, Stored
from .majority import Majority
from .paper import Paper
from .tight import Tight
from .unverified import Extrapolated, Unverified

COSTLY_ROUNDS = 10**9

_BY_NAME: dict[str, type[Certificate]] = {"tight": Tight, "paper": Paper, "adaptive": Adaptive}
# These protocols leave no choice of certificate.
_BY_PROTOCOL: dict[str, type[Certificate]] = {
    "ubpec": Unverified,
    "uboe": Unverified,
    "pea": Extrapolated,
    "rvbqc": Majority,
}


def certificate_class(protocol: str, name: str | None) -> type[Certificate]:
    return _BY_PROTOCOL[protocol] if name is None else _BY_NAME[name]


@dataclass(frozen=True)
class Plan:
    """A job with its certificate chosen and its rounds fixed or forecast. `plan` makes one, and `run` takes it.

    It goes by the job's `[noise]` and `[source]` alone. `vbpec.tools.plan` counts the job's `[simulator]` in too.

    Attributes:
        job: The job that it is for.
        certificate: "tight", "paper" or "adaptive"; None where the job's protocol leaves no choice.
        angle_bits: The resolution of the angles: a whole turn has 2^angle_bits steps. If the job sets none
            and the lab resolves fewer, a run plans again with those.
        rounding: The most that rounding the angles can move the value, as a share of the observable's weight C.
    """

    job: Job = field(repr=False)
    certificate: str | None
    angle_bits: int
    rounding: float
    _planned: Certificate = field(repr=False, compare=False)  # only its plan is read, never its rounds

    @property
    def rounds(self) -> int:
        """The rounds that ε needs, tests included. Under `adaptive` it is a forecast, and 10¹⁵ if none would do."""
        cost = self._planned.cost
        return int(MAX_ROUNDS) if cost.is_out_of_reach else cost.rounds

    @property
    def reachable(self) -> bool:
        """Whether ε can be reached, and within the job's `max_rounds` if it has one."""
        cost = self._planned.cost
        return not cost.is_out_of_reach and cost.rounds <= (self.job.guarantee.max_rounds or cost.rounds)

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

    @property
    def advice(self) -> list[str]:
        """For a plan of more than 10⁹ rounds, what drives the cost, most first, and what would lower it."""
        return what_drives(self) if self.rounds > COSTLY_ROUNDS else []

    def _repr_html_(self) -> str:
        guarantee, pattern = self.job.guarantee, self.job.pattern
        cost = f"{'about ' * bool(self.note)}{self.rounds:,} rounds" if self.reachable else "ε is NOT REACHABLE"
        facts = {
            "protocol": guarantee.protocol,
            "certificate": self.certificate,
            "verified": yes_or_no(self.verified, [NO_TESTS]),
            "target": f"ε = {guarantee.epsilon:g}, δ = {guarantee.delta:g}",
            "graph": f"{pattern.vertices:,} vertices, {len(pattern.edges):,} edges",
            "γ": f"{self.gamma:.4g}",
            "note": self.note,
            "see also": "vbpec.tools.plan counts [simulator] in, and says whether the run will be secure and blind",
        }
        return card(f"Plan: {cost}{lacking(verified=self.verified)}", facts, {"What drives the cost": self.advice})


def plan(job: Job, certificate: str | None = None) -> Plan:
    """Fixes, or forecasts, the rounds that the job's guarantee takes. It runs nothing.

    Args:
        job: The job.
        certificate: "tight", "paper" or "adaptive", in place of the job's.

    Returns:
        The plan, for a client that prepares its qubits.

    Raises:
        InputError: If the certificate cannot serve the job, or no number of rounds could meet its guarantee.
    """
    return plan_for(job, certificate, None)


def plan_for(
    job: Job,
    certificate: str | None,
    measuring: Measuring | None,
    expected: Expected | None = None,
    *,
    resolved_bits: int = MAX_ANGLE_BITS,
) -> Plan:
    """As `plan`, for a client that measures with such an analyser, or with None for one that prepares.

    `resolved_bits` are those of the finest angles that the device and the server take.
    """
    if certificate not in (None, *_BY_NAME):
        raise InputError(f"unknown certificate {certificate!r}; known: {', '.join(_BY_NAME)}")
    name = None if job.guarantee.protocol in _BY_PROTOCOL else certificate or job.guarantee.certificate
    with naming(job.file):
        try:
            goal = replace(goal_for(job, resolved_bits), measuring=measuring, expected=expected)
            return plan_of(name, _class_for(job, name).plan(goal))
        except TooCostlyError as error:
            if not job.cone:
                raise
            raise InputError(f"{error}. {job.cone.advice()}") from None


def goal_for(job: Job, resolved_bits: int, negligible: float = math.inf) -> Goal:
    """The job with the grid that it takes in a lab that resolves so many bits. See `choose_grid`."""
    if not job.pattern.weight:
        return Goal(job, job.angle_bits or MIN_ANGLE_BITS, 0.0)
    try:
        bits, rounding, dither = choose_grid(
            job.pattern,
            job.angle_bits,
            scaled_epsilon(job),
            conceal=conceals_grid(job),
            resolved_bits=resolved_bits,
            negligible=negligible,
        )
    except InputError as error:  # rounding costs more with every vertex
        raise TooCostlyError(str(error)) from None
    return Goal(job, bits, rounding, dither=dither)


def conceals_grid(job: Job) -> bool:
    """Whether, given `angle_bits`, the rounds must not show that the angles happen to lie on that grid."""
    return job.layout == "brickwork" or any(quantity.parameters for quantity in job.pattern.quantities)


def plan_of(name: str | None, certificate: Certificate) -> Plan:
    goal = certificate.goal
    return Plan(goal.job, name, goal.angle_bits, goal.rounding, certificate)


def begin(planned: Plan) -> Certificate:
    """The state of a new run. One plan can begin any number."""
    return planned._planned.fresh()


def restore(goal: Goal, name: str | None, stored: Stored) -> Certificate:
    return _class_for(goal.job, name).restore(goal, stored)


def public_job(planned: Plan) -> PublicJob:
    """All that the server is told before the first round."""
    return PublicJob(planned.job.pattern.graph, planned.angle_bits, planned._planned.cost.rounds, planned.job.noise)


def _class_for(job: Job, name: str | None) -> type[Certificate]:
    return certificate_class(job.guarantee.protocol, name) if job.pattern.weight else Constant


def certificate_of(planned: Plan) -> Certificate:
    """The plan's certificate, to read its goal and its cost from. Only one from `begin` may take rounds."""
    return planned._planned


def what_drives(planned: Plan) -> list[str]:
    """What the plan's cost comes from, most first, as sentences."""
    return drivers_of(planned._planned) if planned.job.pattern.weight else []


def affordable_multi_photon(planned: Plan, pulses_a_round: float) -> float:
    """The chance of several photons in a pulse whose charge leaves most of ε; 0 if the certificate bears none."""
    return planned._planned.cost.bearable / pulses_a_round


def affordable_laser(planned: Plan) -> float | None:
    """A mean photon number whose charge leaves most of ε, if no pulse is lost; None if the certificate bears none."""
    # For faint pulses, each qubit takes 1/n̄ tries, and n̄²/2 of them hold several photons.
    return min(1.0, 2 * affordable_multi_photon(planned, max(1, planned.job.pattern.vertices))) or None
