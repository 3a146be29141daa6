"""Matplotlib figures, with no window and no global state."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...link._extras import needs_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_PLOTS = f"plotting {needs_extra('plot')}"

_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "vbpec",
    "text.parse_math": False,  # a user's `$` stays a `$`
}


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """Draw and render inside the block, where our style holds."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        yield Figure((width, height))


def render(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    unsigned = {"Software": None} if kind == "png" else dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(image, format=kind, dpi=130, metadata=unsigned)
    return image.getvalue()
