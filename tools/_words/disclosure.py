"""What a run shows the server, in plain words."""

from __future__ import annotations

from ...controller import Plan
from ...controller._certificates.plan import certificate_of, conceals_grid
from ...controller._job.layouts import GRAPH_SHOWS
from ...controller._pattern.pattern import order_shows_paulis
from ...controller._pattern.settings import count_settings
from .figures import graph_size

_OF_A_PATTERN = "If the graph came from a circuit, it may show that circuit's shape"


def server_learns(plan: Plan, rounds: int | str) -> list[str]:
    """What the run shows the server, as items of a list. `rounds` is their number, or words for it."""
    job, pattern, certificate = plan.job, plan.job.pattern, certificate_of(plan)
    terms = certificate.goal.terms
    if terms.no_secrets or not pattern.weight:
        return list(terms.shows)
    if certificate.goal.shots > 1:
        return ["nothing, as no server is on the link. Whoever sets up the source knows the graph"]
    paulis = ". That order may show which angles are multiples of π/2" * order_shows_paulis(pattern)
    chosen = ", which hints at the precision that you want" * (not job.angle_bits and not terms.is_real)
    concealed = not job.angle_bits or (conceals_grid(job) and plan.rounding)
    on_grid = "" if concealed else ", and whether the angles are on the grid"
    shows = f"A `{job.layout}` graph shows {GRAPH_SHOWS[job.layout]}" if job.layout else _OF_A_PATTERN
    count = rounds if isinstance(rounds, str) else f"{rounds:,}"
    several = (
        f"from the rounds and their timing, about how many values there are ({len(pattern.quantities):,}) and how many "
        f"settings of the angles they need ({count_settings(pattern):,}), but not which one a round serves"
    )
    graph = (
        f"the graph ({graph_size(pattern.vertices, len(pattern.edges))}) and the order of measuring{paulis}. " + shows
    )
    items = [
        (True, graph),
        (terms.tells_angles, f"the angle resolution ({plan.angle_bits} bits){chosen}"),
        (
            True,
            f"the number of rounds, at least roughly ({count}). This shows δ and the relative precision ε/C{on_grid}. "
            f"C = {pattern.weight:.6g} is the sum of the sizes of the observable's coefficients",
        ),
        *((True, text) for text in terms.shows),
        (bool(pattern.quantities), several),
        (
            certificate.stops_any_time,
            "from the run's pace and length, how often its traps failed, and so perhaps the verdict",
        ),
    ]
    return [text for applies, text in items if applies]


SERVER_IS_NOT_TOLD = "Beyond that, it is not told the angles, the observable, which rounds are tests or the estimate."
HIDE_MORE = 'To make your jobs look alike, give them layout = "brickwork" and the same depth, angle_bits and ε/C.'
