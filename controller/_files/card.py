"""How our objects show themselves in a notebook. Every string is escaped here, so users' text stays text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from ...link._settings import printable

NO_TESTS = "the protocol has no tests, so it trusts the server"

_LEFT = 'style="text-align:left"'  # a notebook aligns cells to the right


def card(headline: str, facts: Mapping[str, object], details: Mapping[str, Sequence[str]]) -> str:
    """A headline, a table of facts, and lists that unfold, as HTML. Empty facts and lists are left out."""
    rows = "".join(
        f"<tr><th {_LEFT}>{_text(name)}</th><td {_LEFT}>{_text(fact)}</td></tr>"
        for name, fact in facts.items()
        if fact not in (None, "")
    )
    folded = "".join(
        f'<details><summary>{_text(title)}</summary><pre style="white-space:pre-wrap">{_lines(lines)}</pre></details>'
        for title, lines in details.items()
        if lines
    )
    # The classes keep MathJax from typesetting what stands between a user's dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{_text(headline)}</strong></p>'
        f"<table>{rows}</table>{folded}</div>"
    )


def yes_or_no(answer: bool, why_not: Sequence[str] = ()) -> str:
    """An answer, with the reasons if it is no."""
    return "yes" if answer else f"NO: {'; '.join(why_not)}" if why_not else "NO"


def lacking(**promises: bool) -> str:
    """What must follow a headline, as in " (not secure, not blind)". It is empty if all are kept."""
    broken = ", ".join(f"not {name}" for name, is_kept in promises.items() if not is_kept)
    return broken and f" ({broken})"


def _text(value: object) -> str:
    return escape(printable(value))


def _lines(lines: Iterable[str]) -> str:
    return "\n".join(map(_text, lines))
