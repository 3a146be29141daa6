"""Loads the attack that a job names as FILE.py:NAME or MODULE:NAME, and gives it the job's settings."""

from __future__ import annotations

import copy
from inspect import isfunction
from numbers import Real
from typing import Any

from ...link._errors import InputError
from ...link._settings import Settings, is_list, nearest, printable, shown
from ...link._users_code import FAILURES, load_code, place_of, require_subclass
from .attack import Attack, overrides
from .moves import HOOKS


def load_attack(named: str, settings: Settings) -> type[Attack]:
    """Imports the class, and refuses one that would not do what its writer means. `settings` is its table."""
    try:
        kind: type[Attack] = require_subclass(named, load_code(named), Attack)
    except InputError as error:
        settings.fail("kind", str(error))
    for name, value in _members(kind).items():
        if name == "kind" or (hasattr(Attack, name) and not (name in HOOKS and callable(value))):
            settings.fail("kind", f"{named}: `{name}` has a meaning to every attack; give yours another name")
        if isfunction(value) and name not in HOOKS:
            hint = f"Did you mean {close}()? " if (close := nearest(name, HOOKS)) else ""
            cause = f"the server would never call {name}(). {hint}Start a helper's name with an underscore"
            settings.fail("kind", f"{place_of(None, value)}: {cause}")
    if not overrides(kind, *HOOKS):
        settings.fail("kind", f"{named}: would do nothing, as it has none of the methods {', '.join(HOOKS)}")
    _read_settings(kind, settings)
    return kind


def users_attack(kind: type[Attack], settings: Settings) -> Attack:
    """A new attack of that class, with its settings as the table gives them."""
    try:
        attack = kind()
        for name, value in _read_settings(kind, settings).items():
            setattr(attack, name, copy.deepcopy(value))  # so that no run can change a list for the next
    except FAILURES as error:
        place = place_of(error, kind.__init__) or kind.__name__
        raise InputError(printable(f"simulator.attack: {place}: {type(error).__name__}: {error}")) from error
    return attack


def _members(kind: type[Attack]) -> dict[str, Any]:
    """All that the class has of its own, under public names."""
    classes = [each for each in reversed(kind.__mro__) if each not in Attack.__mro__]
    return {name: value for each in classes for name, value in vars(each).items() if not name.startswith("_")}


def _read_settings(kind: type[Attack], settings: Settings) -> dict[str, Any]:
    """Each class attribute, with the table's value if it gives one. That must be of the same sort as the default."""
    defaults = {name: value for name, value in _members(kind).items() if not hasattr(value, "__get__")}
    if not defaults and (unknown := [key for key in settings.values if key != "kind"]):
        settings.fail("", f"unknown key {shown(unknown[0])}; a setting needs a default in the class, like `rate = 0.1`")
    settings.allow("kind", *defaults)
    for name in defaults.keys() & settings.values.keys():
        default = defaults[name]
        if isinstance(default, bool):
            settings.flag(name, default)
        elif isinstance(default, Real):
            settings.number(name)
        elif isinstance(default, str):
            settings.text(name)
        elif is_list(default):
            settings.items(name)
    return {name: settings.values.get(name, default) for name, default in defaults.items()}
