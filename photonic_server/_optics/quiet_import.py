"""Importing an optics library without letting it change the user's process."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ...link._errors import InputError
from ...link._extras import needs_extra


@contextmanager
def quiet_import(extra: str) -> Iterator[None]:
    """Hides the import's warnings, undoes what it sets globally, and names the `extra` to install if it is missing.

    Strawberry Fields replaces the format of every warning, and Perceval the handler of uncaught exceptions.
    """
    before = warnings.formatwarning, sys.excepthook
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ModuleNotFoundError as error:
        raise InputError(f"lacks {error.name}, and so {needs_extra(extra)}") from None
    finally:
        warnings.formatwarning, sys.excepthook = before
