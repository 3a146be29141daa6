"""The report's HTML elements. All text passes through `escape`."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from ...link._settings import printable


def tag(name: str, text: object) -> str:
    """An element that holds the text as text, with any control character spelled out."""
    return f"<{name}>{escape(printable(' '.join(str(text).split())))}</{name}>"


def prose(text: str, name: str = "p") -> str:
    """A paragraph, or another element, in which the words between backquotes are set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", tag(name, text))


def table(heading: Sequence[str], rows: Iterable[Sequence[object]], style: str = "figures") -> str:
    """A table, with no heading row if `heading` is empty. `style` is a class of report.css."""
    lines = ["".join(tag("th", cell) for cell in heading), *("".join(tag("td", c) for c in row) for row in rows)]
    return f'<table class="{style}">' + "".join(f"<tr>{line}</tr>" for line in lines if line) + "</table>"


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(prose(item, "li") for item in items) + "</ul>"


def image(svg: bytes, description: str) -> str:
    """A picture that the page holds inside itself, with a description for those who cannot see it."""
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'
