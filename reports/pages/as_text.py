"""Set a page as text, for a terminal or a notebook.

Text is for a glance. It leaves out the charts, the tiles, and the blocks' own titles and captions.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from rich.cells import cell_len

from ..text import WIDEST_PROSE, visible, warning_text, wrapped
from .parts import Badge, Block, Cell, Facts, Page, Section, Table, Text, Tone, Verbatim, Warnings, plain

_LABEL_COLUMNS = 11


class Passage(NamedTuple):
    """Whole lines that are safe to print. An aside is not wrapped, so that a log can hold it as one line."""

    text: str
    look: Tone | Literal["heading"] = "neutral"
    is_aside: bool = False


def as_text(page: Page, width: int = WIDEST_PROSE) -> str:
    return "\n".join(wrapped(x.text, width, 2) if x.is_aside else x.text for x in passages(page, width))


def passages(page: Page, width: int) -> Iterator[Passage]:
    """A blank line parts the sections. The first follows the title directly, unless a verdict is between."""
    head = list(_head(page, width))
    yield from head
    has_begun = bool(head)
    for index, section in enumerate(page.sections):
        found = list(_section(section, width))
        if any(not passage.is_aside for passage in found):
            if has_begun and (index or page.verdict or page.summary):
                yield Passage("")
            has_begun = True
        yield from found


def _head(page: Page, width: int) -> Iterator[Passage]:
    if title := ": ".join(filter(None, [page.title, page.subtitle])):
        yield Passage(wrapped(title, width, 2), "heading")
    if page.verdict:
        yield from _labelled([(Badge(page.verdict.text.upper(), page.verdict.tone), page.summary)], width)
    elif page.summary:
        yield Passage(wrapped(page.summary, width))


def _section(section: Section, width: int) -> Iterator[Passage]:
    if section.title and not any(isinstance(block, Warnings) for block in section.blocks):
        yield Passage(wrapped(section.title, width, 2), "heading")
    if section.text:
        yield Passage(wrapped(section.text, width))
    for block in section.blocks:
        yield from _block(block, width)


def _block(block: Block, width: int) -> Iterable[Passage]:
    match block:
        case Table(as_lines=True):
            return _labelled([(label, ": ".join(map(plain, rest))) for label, *rest in block.rows], width)
        case Table() if block.rows:
            return _table(block, width)
        case Facts():
            return _labelled(block.rows, width)
        case Text(text, tone, is_aside):
            is_whole = is_aside or isinstance(text, Verbatim)
            return [Passage(visible(text) if is_whole else wrapped(text, width, 2), tone, is_aside)]
        case Warnings(notices):
            return [Passage(visible(warning_text(notice)), "doubtful", is_aside=True) for notice in notices]
    return []


def _labelled(rows: Sequence[tuple[Cell, str | None]], width: int) -> Iterator[Passage]:
    longest = max((len(plain(label)) for label, _ in rows), default=0)
    hang = _LABEL_COLUMNS if longest < _LABEL_COLUMNS else longest + 2
    for label, text in rows:
        if text is not None:
            line = plain(label).ljust(hang) + plain(text)
            yield Passage(
                visible(line) if isinstance(text, Verbatim) else wrapped(line, width, hang),
                label.tone if isinstance(label, Badge) else "neutral",
            )


def _table(table: Table, width: int) -> list[Passage]:
    """A column with nothing in it is left out. A name is never cut or folded."""
    cells = [[visible(plain(cell)) for cell in row] for row in (table.headings, *table.rows)]
    columns = [column for column in zip(*cells, strict=True) if set(column[1:]) != {"-"}]
    widths = [max(map(cell_len, column)) for column in columns]
    if table.spare and table.spare in table.headings and sum(widths) + len(widths) > width:
        return _table(table.without(table.spare), width)
    gap = "  " if sum(widths) + 2 * len(widths) - 2 <= width else " "
    headings, *rows = (
        gap.join(
            cell + " " * (room - cell_len(cell)) for cell, room in zip(row, widths, strict=True)
        ).rstrip()
        for row in zip(*columns, strict=True)
    )
    return [Passage(headings, "heading"), Passage("\n".join(rows))]
