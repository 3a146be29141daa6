"""What a run shows the server, in plain words."""

from __future__ import annotations

from ...controller import Plan
from ...controller._certificates.plan import conceals_grid
from ...controller._pattern.settings import count_settings

_GRAPH_SHOWS = {
    "compact": "This `compact` graph shows the circuit's shape, and with it something of the angles: gates that cancel "
    "or are Clifford leave fewer vertices",
    "pruned": "This `pruned` graph shows the shape of the observable's light cone, and so hints at the qubits that it "
    "names, and at the angles: gates that cancel or are Clifford leave fewer vertices",
    "minimal": "This `minimal` graph shows how many rotations can affect the observables, and how they commute with "
    "each other and with the observables' terms. It hints at which fixed angles are Clifford or cancel, but not at "
    "the values of parameters",
    "brickwork": "This `brickwork` graph shows only its width and depth. Unless the job gives a `depth`, that is the "
    "least that the circuit needs, which depends on its gates and angles",
    None: "If the graph came from a circuit, it may show that circuit's shape",
}


def server_learns(plan: Plan, rounds: int | None = None) -> list[str]:
    """`rounds` are those of a run that has ended."""
    job, pattern = plan.job, plan.job.pattern
    count = f"{'about ' * bool(plan.note)}{plan.rounds:,}" if rounds is None else f"{rounds:,}"
    chosen = (
        ". As the job sets no angle_bits, this shows whether the angles lie on a coarse grid, and hints at the "
        "precision that you want"
    )
    concealed = conceals_grid(job) and job.angle_bits and plan.rounding
    on_grid = "" if concealed else ", and whether the angles are on the grid"
    several = (
        f"from the rounds and their timing, about how many values there are ({len(pattern.quantities):,}) and how many "
        f"settings of the angles they need ({count_settings(pattern):,}), but not which one a round serves"
    )
    return [
        f"the graph ({pattern.vertices:,} vertices, {len(pattern.edges):,} edges) and the order of measuring. "
        + _GRAPH_SHOWS[job.layout],
        f"the angle resolution ({plan.angle_bits} bits){chosen * (not job.angle_bits)}",
        f"the number of rounds ({count}). This shows δ and the relative precision ε/C{on_grid}. "
        f"C = {pattern.weight:.6g} is the sum of the sizes of the observable's coefficients",
        "the job's [noise], and from timing about how many terms the observable has",
        *[several] * bool(pattern.quantities),
    ]


SERVER_IS_NOT_TOLD = (
    "Beyond that, it is not told the angles, the observable, which rounds are tests, the estimate or the verdict."
)
HIDE_MORE = 'To make your jobs look alike, give them layout = "brickwork" and the same depth, angle_bits and ε/C.'
