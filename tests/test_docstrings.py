"""Whatever the four packages export says what it is, and names its arguments or fields."""

import dataclasses
import importlib
import inspect
import re
from functools import cached_property

import pytest

PACKAGES = [importlib.import_module(f"vbpec.{name}") for name in ("controller", "link", "photonic_server", "tools")]
PUBLIC = {f"{package.__name__}.{name}": getattr(package, name) for package in PACKAGES for name in package.__all__}


def unnamed(place, doc, names):
    if not doc:
        return [f"{place} has no docstring"]
    return [f"{place} does not name {name}" for name in names if not re.search(rf"(?m)^\s*\**{name}:|`{name}`", doc)]


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def gaps_in_class(place, cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("vbpec.")]
    members = {name: member for base in reversed(ours) for name, member in vars(base).items()}
    if dataclasses.is_dataclass(cls):
        names = [field.name for field in dataclasses.fields(cls)]
    else:
        names = getattr(cls, "_fields", None) or (arguments(members["__init__"]) if "__init__" in members else [])
    made_up = cls.__doc__ and cls.__doc__.startswith(f"{cls.__name__}(")  # by `dataclass`, for want of one
    doc = "" if made_up else "\n".join(filter(None, (cls.__doc__, getattr(members.get("__init__"), "__doc__", ""))))
    gaps = unnamed(place, doc, [name for name in names if not name.startswith("_")])
    for name, member in members.items():
        if name.startswith("_") or name in names:
            continue
        if isinstance(member, property | cached_property):
            gaps += unnamed(f"{place}.{name}", inspect.getdoc(getattr(cls, name)), [])
        elif inspect.isroutine(method := getattr(cls, name)):
            gaps += unnamed(f"{place}.{name}", inspect.getdoc(method), arguments(method))
    return gaps


@pytest.mark.parametrize("place", PUBLIC)
def test_a_docstring_names_every_argument_and_field(place):
    thing = PUBLIC[place]
    gaps = gaps_in_class(place, thing) if inspect.isclass(thing) else unnamed(place, thing.__doc__, arguments(thing))
    assert not gaps, "\n".join(gaps)
