"""The top of a page as plain text, for a notebook."""

import textwrap
from collections.abc import Iterator

from ..text import visible
from .parts import Cell, Page, Table, Warnings

_WIDTH, _MOST_ROWS = 100, 20


def as_text(page: Page) -> str:
    """The verdict, the tables and the warnings."""
    heading = ": ".join(filter(None, [page.title, page.subtitle]))
    parts = ["\n".join(map(_wrapped, [heading, f"{page.verdict.text.upper()}. {page.summary}"]))]
    for block in (block for section in page.sections for block in section.blocks):
        if isinstance(block, Table) and block.rows:
            parts.append("\n".join(_table(block)))
        elif isinstance(block, Warnings):
            parts.append("\n".join(_wrapped(f"Warning [{x.code}]: {x.message}") for x in block.notices))
    return "\n\n".join(parts)


def _table(table: Table) -> Iterator[str]:
    rows = [list(map(_text, row)) for row in (table.headings, *table.rows[:_MOST_ROWS])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    if len(table.rows) > _MOST_ROWS:
        yield f"and {len(table.rows) - _MOST_ROWS} more"


def _text(cell: Cell) -> str:
    return "-" if cell is None else visible(cell if isinstance(cell, str) else cell.text)


def _wrapped(text: str) -> str:
    return textwrap.fill(visible(text), _WIDTH, subsequent_indent="  ")
