"""Many observables and parameter values on one graph, with as few settings of the angles as is easy to find."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ....link._errors import InputError
from ..._pattern.pattern import MAX_TERMS, Pattern, Quantity, Term
from ..free import values_at
from ..observables import Observable
from .readout import Basis, Layout

MAX_CHANGES = 5_000_000  # angles that the terms set, in all
_BASES_TRIED = 64  # the latest, so that the search stays linear


class Wanted(NamedTuple):
    """Observables with their names, parameter sets, and the (parameter set, observable) pairs to estimate."""

    observables: Sequence[tuple[str, Observable]]
    parameters: Sequence[Mapping[str, float]]
    pairs: Sequence[tuple[int, int]]


def with_quantities(shape: Layout, wanted: Wanted) -> Pattern:
    """One pattern for all the wanted values, in which observables that one basis serves share their rounds.

    Which values share a setting never depends on the parameters' values, as the server can tell how many there are.
    """
    observables = [observable for _, observable in wanted.observables]
    terms = sum(len(observables[which].terms) for _, which in wanted.pairs)
    if terms > MAX_TERMS:
        raise InputError(f"the values have {terms:,} terms in all, past the limit of {MAX_TERMS:,}; split the job")
    each = len(shape.free) + 2 * len(shape.outputs)
    if (changed := max(terms, len({at for at, _ in wanted.pairs})) * each) > MAX_CHANGES:
        raise InputError(
            f"the values set {changed:,} angles in all, {each:,} for each term, past the limit of {MAX_CHANGES:,}; "
            "split the job"
        )
    changes, outputs = shape.changes, shape.outputs
    asked: dict[int, list[int]] = defaultdict(list)
    for at, which in wanted.pairs:
        asked[at].append(which)
    ways = [_share_bases([dict(factors) for factors in observable.terms]) for observable in observables]
    made: dict[tuple[int, int], Quantity] = {}
    scan = values_at(shape.angles, [wanted.parameters[at] for at in (0, *asked)])
    base = shape.pattern(Observable({}, 0.0), next(scan))
    for (at, listed), values in zip(asked.items(), scan, strict=True):
        first = len(made)
        # An observable that one basis serves can share its rounds. Any other draws among bases of its own.
        simple = [which for which in dict.fromkeys(listed) if len(ways[which][0]) == 1]
        shared, group_of = _share_bases([ways[which][0][0] for which in simple])
        groups, shared_angles = dict(zip(simple, group_of, strict=True)), [changes(basis, values) for basis in shared]
        for place, which in enumerate(dict.fromkeys(listed)):
            bases, way_of = ways[which]
            angles = [shared_angles[groups[which]]] if which in groups else [changes(basis, values) for basis in bases]
            own = tuple(
                Term(coefficient, tuple(outputs[wire] for wire, _ in factors), *angles[way])
                for (factors, coefficient), way in zip(observables[which].terms.items(), way_of, strict=True)
            )
            setting = 2 * first + (groups[which] if which in groups else len(shared) + place)
            name, constant = wanted.observables[which][0], observables[which].constant
            made[at, which] = Quantity(name, tuple(wanted.parameters[at].items()), own, constant, setting)
    quantities = tuple(made[pair] for pair in wanted.pairs)
    return replace(base, terms=quantities[0].terms, constant=quantities[0].constant, quantities=quantities)


def _share_bases(needs: list[Basis]) -> tuple[list[Basis], list[int]]:
    """A few bases, and for each need the one that meets it. Needs that agree on their common qubits share one."""
    bases: list[Basis] = []
    found = []
    for need in needs:
        tried = range(max(0, len(bases) - _BASES_TRIED), len(bases))
        fits = (i for i in tried if all(bases[i].get(qubit, letter) == letter for qubit, letter in need.items()))
        found.append(next(fits, len(bases)))
        if found[-1] == len(bases):
            bases.append({})
        bases[found[-1]] |= need
    return bases, found
