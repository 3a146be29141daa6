"""What an expression can stand for, and the arithmetic on it."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from .....link._errors import InputError
from ...free import Angle, Free
from ...gates import MID_CIRCUIT


class Qubit(NamedTuple):
    number: int


class Measured:
    """A bit that only a run could tell, or anything computed from one."""


MEASURED = Measured()

# A list is a register of qubits or bits, lowest first, or an array. Slices are copies.
Value = float | Free | Measured | Qubit | list["Value"]


def _power(base: float, exponent: float) -> float:
    value = math.pow(base, exponent)
    exact = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0 and abs(value) < 2.0**64
    return base**exponent if exact else value


_OF_ONE: dict[str, Callable[..., float]] = {
    "negative": operator.neg, "!": operator.not_, "sin": math.sin, "cos": math.cos, "tan": math.tan,
    "arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "asin": math.asin, "acos": math.acos,
    "atan": math.atan, "exp": math.exp, "log": math.log, "ln": math.log, "sqrt": math.sqrt, "abs": abs,
    "floor": math.floor, "ceiling": math.ceil, "popcount": int.bit_count,
}  # fmt: skip
_OF_TWO: dict[str, Callable[..., float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod,
    "mod": operator.mod, "**": _power, "pow": _power, "==": operator.eq, "!=": operator.ne, "<": operator.lt,
    "<=": operator.le, ">": operator.gt, ">=": operator.ge, "&": operator.and_, "|": operator.or_,
    "<<": lambda bits, count: bits << min(count, 1100), ">>": operator.rshift,
}  # fmt: skip
_FUNCTIONS = {1: _OF_ONE, 2: _OF_TWO}
_ON_BITS = ("<<", ">>", "&", "|", "popcount")
_ANGLE_HAS_NO_BITS = "an `angle` is kept in radians, not as bits; multiply or divide instead"


def calculate(name: str, arguments: list[Value]) -> Value:
    """Applies an operator or a function. The result is free, or measured, if an argument is."""
    function = _FUNCTIONS.get(len(arguments), {}).get(name)
    if function is None:
        if name == "^":
            raise InputError("`^` is exclusive or in OpenQASM 3, which is not supported; for a power, write `**`")
        raise InputError(f"`{name}` is not a known function of {counted(len(arguments), 'argument')}")
    numbers, free = [], False
    for argument in arguments:
        if not isinstance(argument, float | int):
            if (argument := scalar(argument)) is MEASURED:
                return MEASURED
            free |= isinstance(argument, Free)
        numbers.append(argument)
    if name in _ON_BITS and not all(isinstance(number, int) for number in numbers):
        raise InputError(f"`{name}` needs whole numbers or bits, and {_ANGLE_HAS_NO_BITS}")
    if free:
        return Free(function, *map(real, numbers))
    try:
        value = function(*numbers)
        return float(value) if abs(value) > 2**64 else value
    except ZeroDivisionError:
        raise InputError("divides by zero") from None
    except (ArithmeticError, ValueError, TypeError):
        raise InputError(f"`{name}` has no finite real value for {', '.join(map(str, numbers))}") from None


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def scalar(value: Value) -> float | Free | Measured:
    """The value as one number. A register of bits counts as the whole number that it spells."""
    if isinstance(value, list) and all(isinstance(bit, bool | Measured) for bit in value):
        return MEASURED if MEASURED in value else int("0" + "".join("01"[bit is True] for bit in reversed(value)), 2)
    if isinstance(value, list | Qubit):
        raise InputError("has qubits or a list where a number is due")
    return value


def real(value: Value) -> Angle:
    """The value as an angle, which may be free. One that depends on a measurement is refused."""
    number = value if isinstance(value, float) else scalar(value)
    if isinstance(number, Measured):
        raise InputError(f"{MID_CIRCUIT}: this depends on a measured bit, or on a variable that has no value")
    return float(max(-1e300, min(number, 1e300))) if isinstance(number, int) else number


def known(value: Value) -> float:
    """The value as a number that is known now, as it must be to decide which gates there are."""
    if isinstance(value, int):
        return value
    if isinstance(number := real(value), Free):
        raise InputError("an `input` may only set angles, so that the graph does not depend on it; make it a `const`")
    return number


def whole(value: Value) -> int:
    """The value as a whole number that is known now."""
    number = known(value)
    if not abs(number) <= 2**64 or number != int(number):
        raise InputError(f"needs a whole number, not {number:g}")
    return int(number)


def converted(value: Value, kind: str, size: int) -> Value:
    """The value as a variable of this type and size holds it. What the language would round or wrap is refused."""
    if kind == "bit" and size and isinstance(value, list) and len(value) == size:
        return list(value)
    number = scalar(value)
    if isinstance(number, Measured):
        return [number] * size if kind == "bit" and size else number
    if (kind == "angle" and isinstance(value, list)) or (kind == "bit" and size and not isinstance(number, int)):
        raise InputError(f"converts between bits and a real number, but {_ANGLE_HAS_NO_BITS}")
    if kind in ("float", "angle"):
        if kind == "angle" and 0 < size < 16 and not _fits_angle(number, size):
            raise InputError(f"an angle[{size}] would round this value; declare it as a `float`")
        return real(number)
    if kind == "bool":
        return bool(known(number))
    number, bits = whole(number), size or (1 if kind == "bit" else 64)
    low = -(1 << (bits - 1)) if kind == "int" else 0
    if not low <= number < low + (1 << bits):
        raise InputError(f"{number} does not fit in `{kind}{f'[{size}]' if size else ''}`")
    if kind == "bit":
        return [bool(number >> place & 1) for place in range(size)] if size else bool(number)
    return number


def _fits_angle(radians: Angle, bits: int) -> bool:
    return (
        not isinstance(radians, Free) and abs(radians) < 1e6 and abs(math.remainder(radians, math.tau / 2**bits)) < 1e-9
    )
