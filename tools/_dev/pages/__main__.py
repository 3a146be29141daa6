"""Writes the pages of results, with their figures, into the given folder."""

from __future__ import annotations

import textwrap
from pathlib import Path

import click

from ..._cli.console import note
from . import adaptive_page, measured_page, paper_page

_PAGES = {
    "paper": ("results.md", paper_page.HEADING, paper_page.SECTIONS),
    "adaptive": ("adaptive-results.md", adaptive_page.HEADING, adaptive_page.SECTIONS),
    "measured": ("measured-results.md", measured_page.HEADING, measured_page.SECTIONS),
}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("pages", nargs=-1, type=click.Choice(list(_PAGES)))
def main(folder: Path, pages: tuple[str, ...]) -> None:
    for page in pages or _PAGES:
        name, heading, sections = _PAGES[page]
        blocks = list(heading)
        for section in sections:
            note(f"running {page}: {section.__name__.strip('_')}")
            blocks += section(folder)
        wrapped = (
            block if block.startswith("|") else textwrap.fill(block, 120, break_on_hyphens=False) for block in blocks
        )
        (folder / name).write_text("\n\n".join(wrapped) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
