"""A circuit with the values that are wanted of it, and the pattern that each layout makes of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from ...link._errors import InputError
from ...link._limits import MAX_EDGES, MAX_VERTICES
from ...link._warnings import warn
from .._pattern.correcting_sets import SearchTooLongError
from .._pattern.pattern import Pattern
from .free import values_at
from .gates import Circuit, arithmetic_on
from .layouts.brickwork import brickwork
from .layouts.compact import compact
from .layouts.light_cone import Cone, light_cone
from .layouts.minimal import OutOfBudgetError, minimal
from .layouts.quantities import Wanted, with_quantities
from .layouts.readout import Layout
from .layouts.wires import TooLargeError, simplify
from .observables import Observable
from .rounding import Rounding, counting

_MOST_PREVIEWED_GATES = 5000  # so that a preview takes about a second at most
_MOST_PREVIEWED_ANGLES = 1_000_000  # likewise, over all of a scan
_MOST_LIVE = 22  # qubits at once. No simulator here holds more, and so a wider graph is the last to be tried


class ValuesError(InputError):
    """The graph is fine, but the parameters or the observables cannot be put on it."""


class _LaidOut(NamedTuple):
    """A graph, the observables as they are measured on it, and what making it has rounded."""

    shape: Layout
    observables: Sequence[Observable]
    rounding: Rounding


@dataclass(frozen=True, eq=False)
class Request:
    """What a circuit's job asks for, before any layout.

    Attributes:
        circuit: The gates.
        wanted: The observables and the sets of parameters.
        several: Whether the result lists its values, even if there is just one.
        rounding: What reading them has rounded.
    """

    circuit: Circuit
    wanted: Wanted
    several: bool
    rounding: Rounding

    @cached_property
    def _arithmetic(self) -> Rounding:
        return Rounding(arithmetic_on(self.circuit.gates))

    @cached_property
    def cone(self) -> Cone:
        """The gates that can affect the observables."""
        observed = {qubit for _, observable in self.wanted.observables for qubit in observable.qubits}
        return light_cone(self.circuit.qubits, self.circuit.gates, observed)

    def compile(self, layout: str | None, depth: int | None = None) -> tuple[Pattern, str]:
        """The pattern, and the layout that made it. With no layout, it is the first of `cheapest_first`.

        If `minimal` is asked for and would take too long, it is `pruned`, with a warning.

        Raises:
            InputError: The graph is past a limit (`TooLargeError`), or the values do not fit it (`ValuesError`).
        """
        if layout is None:
            return next(self.cheapest_first(), None) or (self._pattern("compact", None), "compact")
        try:
            return self._pattern(layout, depth), layout
        except OutOfBudgetError as error:
            cause = str(error)
        except SearchTooLongError:
            cause = "too long a search for its corrections"
        warn(f'layout = "minimal" would need {cause}, so this job uses "pruned" instead')
        return self._pattern("pruned", None), "pruned"

    def cheapest_first(self) -> Iterator[tuple[Pattern, str]]:
        """The patterns that use the machine, with their layouts, from the fewest vertices up.

        Of two that are as large, the one that shows the server less comes first.
        """
        shapes, too_wide = {}, []
        for layout in ("compact", "pruned", "minimal") if self._is_short else ("compact", "pruned"):
            with suppress(InputError, OutOfBudgetError):
                shapes[layout] = self._lay_out(layout, None)
        for layout in sorted(shapes, key=lambda name: len(shapes[name].shape.angles)):
            try:
                pattern = self._with_values(layout, shapes[layout])
                is_wide = pattern.graph.width > _MOST_LIVE
            except InputError:
                continue
            if pattern.weight and is_wide:
                too_wide.append((pattern, layout))
            elif pattern.weight:
                yield pattern, layout
        yield from too_wide

    @property
    def _is_short(self) -> bool:
        return len(self.cone.gates) <= _MOST_PREVIEWED_GATES

    def preview(self, layout: str) -> Pattern | None:
        """The pattern under another layout; None if it cannot be had, or not quickly."""
        is_quick = self._is_short and len(self.cone.gates) * len(self.wanted.parameters) <= _MOST_PREVIEWED_ANGLES
        try:
            return self._pattern(layout, None) if is_quick else None
        except (InputError, OutOfBudgetError):
            return None

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A pickled job leaves its circuit behind, as an angle may be a function that cannot be pickled."""
        return type(None), ()

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def _pattern(self, layout: str, depth: int | None) -> Pattern:
        return self._with_values(layout, self._lay_out(layout, depth))

    def _with_values(self, layout: str, laid_out: _LaidOut) -> Pattern:
        shape, observables, of_layout = laid_out
        for parts, name, limit in ((shape.angles, "vertices", MAX_VERTICES), (shape.edges, "edges", MAX_EDGES)):
            if len(parts) > limit:
                raise TooLargeError(f"needs {len(parts):,} {name}, over the limit of {limit:,}; shorten it")
        named = [(name, new) for (name, _), new in zip(self.wanted.observables, observables, strict=True)]
        try:
            with counting() as of_values:
                if self.several:
                    pattern = with_quantities(shape, self.wanted._replace(observables=named))
                else:
                    pattern = shape.pattern(observables[0], next(values_at(shape.angles, self.wanted.parameters)))
        except InputError as error:
            raise ValuesError(str(error)) from None
        rounding = self.rounding + self._arithmetic + of_layout + of_values
        pattern = replace(pattern, rounded_by=rounding.shift(max(each.weight for _, each in self.wanted.observables)))
        if layout == "minimal":
            _ = pattern.graph  # finds the flow while there is still time to fall back
        return pattern

    def _lay_out(self, layout: str, depth: int | None) -> _LaidOut:
        with counting() as rounding:
            return _LaidOut(*self._shape(layout, depth), rounding)

    def _shape(self, layout: str, depth: int | None) -> tuple[Layout, Sequence[Observable]]:
        """A graph, and the observables as they are measured on it. Only `pruned` and `minimal` look at those."""
        observables = [observable for _, observable in self.wanted.observables]
        if layout in ("compact", "brickwork"):
            wires = simplify(self.circuit.qubits, self.circuit.gates)
            return brickwork(wires, depth) if layout == "brickwork" else compact(wires), observables
        cone, observables = self.cone, [self.cone.on_wires(observable) for observable in observables]
        if layout == "minimal":
            return minimal(cone, observables)
        return compact(simplify(cone.wires, cone.gates)), observables
