"""Makes and renders Matplotlib figures in our style, with no window and no lasting change to its settings."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...link._extras import needs_extra
from ...link._settings import printable, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NO_PLOTS = f"plotting {needs_extra('plot')}"

_DOTS_AN_INCH = 130  # a figure is then about 1,000 pixels wide
# What Matplotlib would write of itself and of the day, in each kind of file.
_SIGNATURES = {
    "png": ("Software",),
    "pdf": ("Creator", "Producer", "CreationDate"),
    "svg": ("Creator", "Date", "Format", "Type"),
}
_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, as journals refuse Matplotlib's usual Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "vbpec",
    "text.parse_math": False,  # a user's `$` stays a `$`
}


def can_plot() -> bool:
    """Whether Matplotlib is installed. It is not imported."""
    return find_spec("matplotlib") is not None


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """A figure of this size in inches. Draw and render it inside the block, where our style holds."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        yield Figure((width, height))


def label(text: str) -> str:
    """A user's text for an axis or a legend, with any control character spelled out."""
    # A legend would leave out a label that starts with an underscore.
    return " " * text.startswith("_") + printable(text)


def make_logarithmic(axes: Axes, letter: str) -> None:
    """Makes the "x" or the "y" axis logarithmic. Its usual numbers are TeX, which is off, so these are plain."""
    from matplotlib.ticker import LogFormatter

    class Plain(LogFormatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            return super().__call__(x, pos) and f"{x:g}"

    axes.set(**{f"{letter}scale": "log"})
    getattr(axes, f"{letter}axis").set(major_formatter=Plain(), minor_formatter=Plain())


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a "png", "pdf" or "svg" file, which is the same on every run.

    An SVG holds its labels as text, which the browser draws with its own fonts. The others are drawn with this
    machine's, and get one warning if they lack some letters.
    """
    image = io.BytesIO()
    if kind != "svg" and (missing := _add_fonts(figure)):
        warnings.warn(f"the plot shows boxes for {shown(missing)}, as no installed font has them", stacklevel=1)
    with warnings.catch_warnings():
        # Matplotlib warns once for each letter that its own font lacks.
        warnings.filterwarnings("ignore", "Glyph |Matplotlib currently does not support", UserWarning)
        figure.savefig(image, format=kind, dpi=_DOTS_AN_INCH, metadata=dict.fromkeys(_SIGNATURES[kind]))
    return image.getvalue()


def _add_fonts(figure: Figure) -> str:
    """Gives the figure's text installed fonts for the letters that its own lacks. Returns those that none has."""
    from matplotlib import font_manager, rcParams
    from matplotlib.text import Text

    def letters_of(file: str) -> set[str]:
        with suppress(OSError, RuntimeError):  # a font may have gone since Matplotlib listed it
            return set(map(chr, font_manager.get_font(file).get_charmap()))
        return set()

    texts, families = figure.findobj(Text), list(rcParams["font.family"])
    missing = {letter for text in texts for letter in text.get_text() if not letter.isascii()}
    missing -= letters_of(font_manager.findfont(font_manager.FontProperties()))
    for font in font_manager.fontManager.ttflist:
        is_box_font = font.name.startswith("Last Resort")  # it has a box for every letter
        if missing and font.style == "normal" and not is_box_font and (found := missing & letters_of(font.fname)):
            families.append(font.name)
            missing -= found
    for text in texts:
        text.set_fontfamily(families)
    return "".join(sorted(missing))
