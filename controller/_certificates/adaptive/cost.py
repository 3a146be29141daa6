"""What `plan` says of an adaptive run before it begins: a forecast, and the noise that it assumes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..fewest_rounds import Array, rounded_up
from ..goal import Goal
from ..interface import Cost
from ..tested_sets import likely_rates
from .bound import epoch_charges
from .candidates import Candidates
from .forecast import Options, Target
from .policy import OutOfReach, forecast

_SOURCE_SHARE = 0.3  # of ε, that a plan suggests spending on pulses of several photons
_FAINTEST_QUIET = 1e-9  # share of rounds with no flip, below which γ is no longer worked out


def expected_cost(goal: Goal, candidates: Candidates, target: Target, options_for: Callable[[Array], Options]) -> Cost:
    """The cost of a run by its policy's own formula, which takes the candidates' rates for known and steady."""
    rates = candidates.guess
    if goal.expected:
        rates = goal.expected.rates(candidates.sets)
        tagged = goal.terms.multi_photon * goal.expected.pulses_a_round
        target = replace(target, tagged=tagged, doubled=goal.expected.double_clicks)
    expected = forecast(options := options_for(rates), target)
    if isinstance(expected, OutOfReach) and not goal.expected:
        # The guess holds only the likeliest combinations of the model's terms. A run would learn the others.
        likely = likely_rates(goal.job.noise, products=len(candidates.sets))
        rates = np.array([likely.get(flips, 0.0) for flips in candidates.sets])
        expected = forecast(options := options_for(rates), target)
    noise = "the job's [noise]" if goal.job.noise.entries else "no noise at all, as the job has no [noise]"
    if goal.terms.multi_photon and goal.terms.emits:
        noise += ", and the job's [source] with no loss"
    if isinstance(expected, OutOfReach):
        return _giving_up(goal, expected, options, rates, noise)
    note = f"The rounds are a forecast, which assumes {noise}."
    if expected.rounds > goal.most_rounds:
        note += " They are more than max_rounds allows, so expect an interval wider than ε."
    size = len(expected.tested)
    _, _, each_tagged = epoch_charges(expected.weight, expected.tau, expected.gamma, size, target.dilution)
    bearable = _SOURCE_SHARE * target.epsilon * expected.weight / each_tagged
    untested = max(0.0, 1 - float(rates[expected.tested].sum()))
    return Cost(rounded_up(expected.rounds), expected.tau, expected.gamma, size, note, bearable, untested)


def _giving_up(goal: Goal, expected: OutOfReach, options: Options, rates: Array, noise: str) -> Cost:
    """The cost of a run that can only test, with the γ and the untested flips that all its candidates would leave."""
    radius = reachable_radius(goal, expected)
    instead = "" if radius is None else f"; a radius of {radius:.2g} is not"
    inverse_gamma = float(options.inverse_gammas[-1])
    if inverse_gamma <= 0:  # the cancellation that a run can draw does not exist. That of independent flips has this
        inverse_gamma = max(float(rates[0]), _FAINTEST_QUIET) ** 2
    return Cost(
        expected.rounds,
        test_share=1.0,
        gamma=1 / min(1.0, inverse_gamma),
        support_size=0,
        note=f"With {noise}, ε is out of reach and the run would give up{instead}.",
        untested=max(0.0, 1 - float(rates[options.lists[-1]].sum())),
        is_out_of_reach=True,
        reachable_radius=radius,
    )


def reachable_radius(goal: Goal, gave_up: OutOfReach) -> float | None:
    """A radius that is within reach, in the user's units. None if it would say nothing of the value."""
    return goal.user_radius(gave_up.reachable) if gave_up.reachable < 1 else None
