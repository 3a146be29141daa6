"""A plan in plain words."""

from __future__ import annotations

from .._labs.forecast import OpticsPlan
from .figures import duration

_NO_MODEL = 'the job has no [noise] to match those flips: calibrate first, or use certificate = "adaptive"'


def optics_lines(optics: OpticsPlan) -> list[str]:
    (survival, arrival), flips, passive = optics.outlook
    unmatched = bool(flips.entries) and not optics.plan.job.noise.entries
    if survival == arrival == 1 and not (passive or optics.slot_rate or unmatched):
        return []
    heading = f"On the job's optics{', with a passive server' if passive else ''}"
    if optics.slots is None:
        return ["", f"{heading}, next to no round would survive."]
    facts = [
        (survival < 1, f"a share of {survival:.3g} of the slots survive: one in {1 / survival:,.4g}"),
        (arrival < 1, f"a qubit is sent {1 / arrival:,.1f} times before it arrives"),
        (bool(flips.entries), f"{1 - flips.quiet:.1%} of the rounds have flips, that is, wrong bits"),
        (True, f"{optics.rounds:,} rounds take about {optics.slots:.3g} slots (a slot is one try at a round)"),
        (bool(optics.seconds), f"at {optics.slot_rate or 0:g} slots a second, that is {duration(optics.seconds or 0)}"),
        (unmatched, _NO_MODEL),
    ]
    return ["", heading, *(f"  - {fact}" for applies, fact in facts if applies)]
