"""What the kinds of round share in which the client has an analyser: meeting it, and what is assumed of it."""

from __future__ import annotations

from ....link._errors import MalformedError
from ....link._public.graph import Graph
from ....link._public.job import to_expect
from ....link._wire.messages import AskOdds, Expecting, Role, Statement
from ..terms import Flaw
from .kind import Exchange, Request

NO_RETURN = "No light returns from the analyser to the server, and the detectors cannot be blinded."
GATED = (
    "No light is timed against the detectors' dead time: the hardware gates them, or switches both off after a click."
)
NO_DOUBLE_CLICKS = "The analyser has no double clicks, as it says: it reads one qubit for each vertex."
FREE_RUNNING = Flaw(
    "the detectors are free-running, so a bright pulse can blind one and leave only the other to answer",
    ("secure",),
    'Gate them, or let any click switch off both; then state dead_time = "gated" or "shared", in your Analyser or its '
    "bench file",
)


def double_click_odds(graph: Graph) -> float:
    """q: the least chance that a test clicks twice, if some vertex holds three photons."""
    return 3 / 8 if all(graph.neighbours) else 1 / 4


def meet_analyser(graph: Graph, timeout: float, *, asks: bool) -> Exchange[tuple[Expecting, Statement | None]]:
    """Tells the analyser the graph and, if it `asks`, hears what its lab states. One of 0.3.0 states nothing."""
    analyser: Expecting = yield Request(Role.DEVICE, to_expect(graph), Expecting, busy=timeout)
    if not analyser.capacity:
        raise MalformedError("the analyser states a capacity of 0")
    stated: Statement | None = (yield Request(Role.DEVICE, AskOdds(), Statement, may_refuse=True)) if asks else None
    if stated and not stated.is_possible:
        raise MalformedError("the analyser sent a Statement with impossible values")
    return analyser, stated
