"""Flip sets that are worth testing: those of a model, with their probabilities, and those that a graph suggests."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import combinations, islice

from ...link._limits import MAX_NOISE_ENTRIES
from ...link._public.graph import Graph
from ...link._public.noise import Entry, FlipSet, NoiseModel, rates_alone
from .flip_space import find_flip_space

MAX_TESTED_SETS = 1 << 17
_CHEAP_RANK = 12
_MOST_DEGREE_FOR_PAIRS = 8


def local_flip_sets(graph: Graph) -> list[FlipSet]:
    """What faults of single qubits and gates twirl into: no flip first, then ever larger sets."""
    around = graph.neighbours
    sets: list[FlipSet] = [(), *((v,) for v in range(graph.vertices)), *graph.edges]
    sets += [pair for near in around if len(near) <= _MOST_DEGREE_FOR_PAIRS for pair in combinations(near, 2)]
    sets += [*around, *(tuple(sorted((v, *near))) for v, near in enumerate(around))]
    return list(dict.fromkeys(sets))[:MAX_NOISE_ENTRIES]


def likely_rates(model: NoiseModel, products: int) -> dict[FlipSet, float]:
    """Roughly how often each likely set is flipped, ∅ first: the entries, and the likeliest `products` of them."""
    if model.exclusive or not model.entries:
        return {(): model.quiet, **dict(model.entries)}
    model = NoiseModel(tuple((flips, min(p, 0.999)) for flips, p in model.entries))
    rates: dict[FlipSet, float] = {}
    for flips, p in islice(_likeliest_products(model), products + len(model.entries)):
        rates[flips] = rates.get(flips, 0.0) + p
    return rates | {flips: p for flips, p in rates_alone(model) if flips not in rates}


def heaviest_sets(model: NoiseModel, most_tail: float) -> list[Entry]:
    """The model's likeliest flip sets, as many as could be worth testing. Their tail must be under `most_tail`."""
    entries = all_entries(model, _CHEAP_RANK)
    if entries is None:
        found: dict[FlipSet, float] = {}
        tail, least_cost = 1.0, math.inf
        for drawn, (flips, p) in enumerate(_likeliest_products(model), 1):
            found[flips] = found.get(flips, 0.0) + p
            tail -= p
            cost = len(found) + 16  # with no tail at all; rounds grow as this over the square of what is left
            if tail < most_tail:
                least_cost = min(least_cost, cost / (1 - tail / most_tail) ** 2)
            if cost > 2 * least_cost or drawn == MAX_TESTED_SETS:
                break
        entries = list(found.items())
    return sorted(entries, key=lambda entry: -entry[1])


def all_entries(model: NoiseModel, most_rank: int) -> list[Entry] | None:
    """Every flip set that the model allows; None if independent terms span more than `most_rank` dimensions."""
    if model.exclusive or not model.entries:
        return [entry for entry in (((), model.quiet), *model.entries) if entry[1] > 0]
    space = find_flip_space(model, most_rank)
    return space.entries(model) if space else None


def _likeliest_products(model: NoiseModel) -> Iterator[Entry]:
    """Each combination of independent terms once, likeliest first."""
    terms = sorted(((p / (1 - p), flips) for flips, p in model.entries), key=lambda term: -term[0])
    quiet = model.quiet
    yield (), quiet
    # An item is a combination: its last term, and the flips and probability without that term.
    heap: list[tuple[float, int, FlipSet, float]] = [(-quiet * terms[0][0], 0, (), quiet)]
    while heap:
        negated, last, before, before_p = heapq.heappop(heap)
        flips = tuple(sorted(set(before).symmetric_difference(terms[last][1])))
        yield flips, -negated
        if last + 1 < len(terms):
            odds = terms[last + 1][0]
            heapq.heappush(heap, (-before_p * odds, last + 1, before, before_p))
            heapq.heappush(heap, (negated * odds, last + 1, flips, -negated))
