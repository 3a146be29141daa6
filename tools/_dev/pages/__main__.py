"""Puts new tables in the pages of results in the given folder, and draws their figure. Their text is left as it is."""

from __future__ import annotations

import re
from pathlib import Path

import click

from ..._cli.console import note
from . import adaptive_page, measured_page, paper_page, shots_page, steered_page

_PAGES = {
    "paper": ("results.md", paper_page.SECTIONS),
    "adaptive": ("adaptive-results.md", adaptive_page.SECTIONS),
    "measured": ("measured-results.md", measured_page.SECTIONS),
    "shots": ("shots-results.md", shots_page.SECTIONS),
    "steered": ("steered-results.md", steered_page.SECTIONS),
}
_TABLE = re.compile(r"^\|.*(?:\n\|.*)*", re.MULTILINE)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("pages", nargs=-1, type=click.Choice(list(_PAGES)))
def main(folder: Path, pages: tuple[str, ...]) -> None:
    for page in pages or _PAGES:
        name, sections = _PAGES[page]
        text, *texts_after = _TABLE.split((folder / name).read_text(encoding="utf-8"))
        tables: list[str] = []
        for section in sections:
            note(f"running {page}: {section.__name__.strip('_')}")
            tables += section()
        text += "".join(table + after for table, after in zip(tables, texts_after, strict=True))
        (folder / name).write_text(text, encoding="utf-8")
        if page == "paper":
            (folder / "acceptance.png").write_bytes(paper_page.acceptance_picture())


if __name__ == "__main__":
    main()
