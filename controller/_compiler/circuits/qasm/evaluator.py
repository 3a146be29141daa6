"""Works out the values of expressions.

OpenQASM 3 divides integers as integers, which is meant in `q[n/2]` and never in `3/4*pi`. So each expression is
evaluated for a use, and the use decides what a division with a remainder gives.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum, auto

from .....link._errors import InputError
from ...gates import MAX_NESTING
from .names import Names
from .source import Source
from .syntax import OMITTED, Node
from .values import MEASURED, Measured, Value, calculate, converted, counted, known, scalar, whole

MAX_BITS = 100_000


class Use(Enum):
    """What a value is wanted for, which decides what a division of integers with a remainder gives."""

    REAL = auto()  # an angle: the fraction, with a warning
    WHOLE = auto()  # an index or a count: rounded down
    EITHER = auto()  # a condition: refused


def use_for(kind: str) -> Use:
    """The use of a value that goes into a variable of this type."""
    return Use.REAL if kind in ("float", "angle") else Use.EITHER if kind == "bool" else Use.WHOLE


class Evaluator(Names, ABC):
    """Gives each expression its value. Subclasses supply measurements and subroutines."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source
        self.at = 0  # the statement in hand

    @abstractmethod
    def measure(self, operand: Node) -> Value: ...

    @abstractmethod
    def call_routine(self, name: str, arguments: tuple[Node, ...]) -> Value | None:
        """Runs a subroutine, and returns its result. None if the program defines none of this name."""

    def value(self, node: Node, use: Use) -> Value:
        kind, parts, text, number = node
        if kind == "number":
            return number
        if kind == "name":
            value = self.variable(text).value
            if type(value) is list:
                self.source.spend(len(value) // 4)
            return value
        if kind == "index":
            return self._element(parts)
        if kind in ("+", "-", "negative", "**", "%"):
            return calculate(kind, [self.value(part, use) for part in parts])
        if kind == "*":  # nobody who writes 1/2*n means 0
            first = Use.EITHER if use is Use.WHOLE and parts[0].kind == "/" else use
            return calculate(kind, [self.value(parts[0], first), self.value(parts[1], use)])
        if kind == "/":
            return self._quotient(self.value(parts[0], use), self.value(parts[1], use), use)
        return self._rarer(node, use)

    def whole(self, node: Node) -> int:
        value = self.value(node, Use.WHOLE)
        return value if type(value) is int else whole(value)

    def size(self, node: Node, limit: int = MAX_BITS, of: str = "bits") -> int:
        """A declared size, such as the 8 of `bit[8]`; 0 where none is written."""
        size = 0 if node is OMITTED else self.whole(node)
        if not 0 <= size <= limit:
            raise InputError(f"more than the limit of {limit:,} {of}" if size > 0 else f"has the negative size {size}")
        return size

    def holds(self, condition: Node) -> bool:
        return bool(known(self.value(condition, Use.EITHER)))

    def steps(self, node: Node, count: int | None = None) -> range:
        """The numbers in a loop's range or, given the `count` of a register, the indices in a slice of it."""
        start, step, stop = (None if part is OMITTED else self.whole(part) for part in node.parts)
        if step == 0:
            raise InputError("a range has the step 0; the order is start:step:stop")
        step = step or 1
        if count is not None:
            for end in (start, stop):
                if end is not None and not -count <= end < count:
                    raise InputError(
                        f"a range reaches {end}, and there are {count}, numbered from 0. A range includes its end, so "
                        f"all of them are [0:{count - 1}]"
                    )
            if stop is not None:
                stop += count if stop < 0 else 0
                stop = max(0, stop + 1) if step > 0 else stop - 1 if stop > 0 else None
            return range(count)[start:stop:step]
        if start is None or stop is None:
            raise InputError("a loop's range needs a start and a stop")
        turns = range(start, stop + (1 if step > 0 else -1), step)
        # One that is worked out may be empty by design, as in the last turn of [i + 1:n - 1].
        is_plain = all(part is OMITTED or part.kind == "number" for part in node.parts)
        if start > stop and node.parts[1] is OMITTED and (is_plain or (stop == 0 and self._is_constant(node))):
            raise InputError(f"a loop's range is empty; one that counts down is written [{start}:-1:{stop}]")
        return turns

    def _is_constant(self, node: Node) -> bool:
        """Whether the expression has the same value wherever it is met."""
        if node.kind == "name":
            return self.constants.find(node.text) is self.variable(node.text)
        return all(map(self._is_constant, node.parts))

    def places(self, index: Node, count: int) -> int | list[int]:
        """The index, or the several indices, that an expression picks from `count` items."""
        if index.kind == "range":
            self.source.spend(count // 8)
            return list(self.steps(index, count))
        if index.kind == "set":
            return [self._place(part, count) for part in index.parts]
        return self._place(index, count)

    def _place(self, index: Node, count: int) -> int:
        place = self.whole(index)
        if not -count <= place < count:
            raise InputError(f"the index {place} is out of range: there are {count}, numbered from 0")
        return place

    def _element(self, parts: tuple[Node, ...]) -> Value:
        indexed = parts[0]
        value = self.variable(indexed.text).value if indexed.kind == "name" else self.value(indexed, Use.WHOLE)
        for position, index in enumerate(parts[1:], 2):
            if value is MEASURED:
                return value
            if type(value) is int:  # its bits, lowest first
                width = self._width(indexed) or 64
                self.source.spend(width // 4)
                value = [bool(value >> place & 1) for place in range(width)]
            if not isinstance(value, list):
                raise InputError("has an index on something that is not a register or an array")
            places = self.places(index, len(value))
            if isinstance(places, list) and position < len(parts):
                raise InputError("only an array's last index may be a range")
            value = value[places] if isinstance(places, int) else [value[place] for place in places]
        return value

    def _width(self, node: Node) -> int:
        """How many bits the expression's type has, or 0 where none are declared."""
        match node.kind:
            case "name":
                return self.variable(node.text).size
            case "cast":
                return self.size(node.parts[0])
            case "<<" | ">>" | "&" | "|":
                return self._width(node.parts[0])
        return 0

    def _shifted_left(self, bits: Node, count: Node) -> Value:
        value = self.value(bits, Use.EITHER)
        shifted = calculate("<<", [value, self.value(count, Use.EITHER)])
        width = len(value) if isinstance(value, list) else self._width(bits)
        if width and isinstance(shifted, int | float) and abs(shifted) >= 2**width:
            raise InputError(f"`<<` pushes a 1 out of a value of {counted(width, 'bit')}; declare it with more")
        return shifted

    def _quotient(self, top: Value, bottom: Value, use: Use) -> Value:
        if not (isinstance(top, int) and isinstance(bottom, int) and bottom):
            return calculate("/", [top, bottom])
        if top % bottom == 0 or (use is Use.WHOLE and top * bottom > 0):
            return top // bottom
        readings = f"{top}/{bottom} is {top / bottom:g}, but {int(top / bottom)} by OpenQASM 3's rule for integers"
        if use is not Use.REAL:
            raise InputError(f"{readings}; write {top}.0/{bottom} or int({top}.0/{bottom}) for the one that you mean")
        self.source.warn_once("division", self.at, f"{readings}; it is read as {top / bottom:g}, as in every angle")
        return top / bottom

    def _rarer(self, node: Node, use: Use) -> Value:
        """The value of any expression but the common kinds, which `value` takes first for speed."""
        kind, parts, text, _ = node
        match kind:
            case "measure":
                return self.measure(parts[0])
            case "bits":
                self.source.spend(len(text))
                return [digit == "1" for digit in reversed(text)]
            case "set":
                return [self.value(part, use) for part in parts]
            case "++":
                first, second = (self.value(part, use) for part in parts)
                joined = [item for part in (first, second) for item in (part if isinstance(part, list) else [part])]
                self.source.spend(len(joined))
                return joined
            case "&&" | "||":
                for part in parts:
                    if (side := scalar(self.value(part, Use.EITHER))) is MEASURED:
                        return side
                    if bool(known(side)) == (kind == "||"):
                        return kind == "||"
                return kind == "&&"
            case "cast" if len(parts) == 2:
                value = self.value(parts[1], use_for(text))
                if text in ("int", "uint") and isinstance(value, float) and abs(value) < 2**63:
                    value = int(value)
                size = self.size(parts[0])
                if text == "int" and isinstance(value, list) and len(value) == size and value[-1:] == [True]:
                    value = calculate("-", [value, 2**size])  # the highest bit is the sign
                return converted(value, text, size)
            case "<<":
                return self._shifted_left(*parts)
            case "call":
                return self._call(text, parts, use)
            case "omitted" | "range" | "cast":
                raise InputError("lacks a value")
            case "~":
                if not isinstance(bit := self.value(parts[0], Use.EITHER), bool | Measured):
                    raise InputError("`~` is supported only on one bit")
                return calculate("!", [bit])
        return calculate(kind, [self.value(part, Use.EITHER) for part in parts])

    def _call(self, name: str, arguments: tuple[Node, ...], use: Use) -> Value:
        if (result := self.call_routine(name, arguments)) is not None:
            return result
        values = [self.value(part, use if use is Use.REAL or name == "floor" else Use.EITHER) for part in arguments]
        if name == "sizeof" and len(values) in (1, 2):
            array = values[0]
            for _ in range(min(whole(values[1]), MAX_NESTING) if values[1:] else 0):
                array = array[0] if isinstance(array, list) and array else MEASURED
            if not isinstance(array, list):
                raise InputError("`sizeof` needs an array with that many dimensions")
            return len(array)
        return calculate(name, values)
