"""What a page is made of. `as_html` sets it for a browser, and `as_text` for a terminal or a notebook.

None of the text here is ever read as markup.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal, Self

from ...analysis.basics.arrays import Real
from ...analysis.basics.spectra import Interval, Quantity, Spectra
from ...analysis.notices import Notice
from ..figures import DISPLAYS, shown

Tone = Literal["good", "doubtful", "bad", "neutral"]
# `faint` is measured data behind a fit, `noisy` a curve whose spikes may leave the plot.
Style = Literal["line", "dashed", "noisy", "faint", "points", "crosses", "maximum", "minimum"]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, GOLD = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
INK, GREY, RED = "#1c2430", "#98a1ad", "#c0262d"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, GOLD, "#6a4c9c", INK)

VERDICT_TONES: dict[str, Tone] = {
    "pass": "good",
    "marginal": "doubtful",
    "unknown": "doubtful",
    "fail": "bad",
}


class Typeset(str):
    """Text as a browser shows it. A terminal shows `plain`, which spells its symbols out or is shorter."""

    plain: str

    def __new__(cls, text: str, plain: str = "") -> Self:
        made = super().__new__(cls, text)
        made.plain = plain or text
        return made


class Verbatim(str):
    """A path or a command, which is there to be copied and so is never wrapped."""


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: Real
    y: Real
    colour: str = BLUE
    style: Style = "line"
    interval: tuple[Real, Real] | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """`name` ends the plot's file name. `x` is "frequency" (in GHz), "time" (days since 1970) or a label.

    With `categories`, x counts them from 0.
    """

    name: str
    title: str
    series: Sequence[Series]
    caption: str = ""
    x: str = "frequency"
    untrusted: Sequence[tuple[float, float]] = ()
    categories: Sequence[str] = ()
    from_zero: bool = False
    wide: bool = False


@dataclass(frozen=True)
class Badge:
    text: str
    tone: Tone


@dataclass(frozen=True)
class Bar:
    text: str
    share: float


Cell = str | Badge | Bar | None


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and the others figures.

    As text, the column headed `spare` gives way where the table is too wide; and with `as_lines` each row is
    a labelled sentence, "FIRST  second: third", in place of columns.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    labels: int = 1
    wide: bool = False
    spare: str | None = None
    as_lines: bool = False

    def without(self, *headings: str) -> Self:
        kept = [index for index, heading in enumerate(self.headings) if heading not in headings]
        return replace(
            self,
            headings=[self.headings[index] for index in kept],
            rows=[[row[index] for index in kept] for row in self.rows],
            labels=sum(index < self.labels for index in kept),
        )


Fact = tuple[str | Badge, str | None]


@dataclass(frozen=True)
class Facts:
    """A fact that is None is left out."""

    title: str
    rows: Sequence[Fact]
    wide: bool = False


@dataclass(frozen=True)
class Text:
    """A paragraph. An aside is no part of the result, so a command prints it on standard error."""

    text: str
    tone: Tone = "neutral"
    is_aside: bool = False


@dataclass(frozen=True)
class Warnings:
    notices: Sequence[Notice]


Block = Chart | Table | Facts | Text | Warnings


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()
    text: str = ""


@dataclass(frozen=True)
class Tile:
    name: str
    figure: str
    detail: str = ""


@dataclass(frozen=True)
class Letterhead:
    """It makes a page a certificate, with a line to sign. `logo` is a data URL."""

    lab: str | None = None
    logo: str | None = None
    customer: str | None = None
    part_number: str | None = None


@dataclass(frozen=True)
class Page:
    kind: str = ""
    title: str = ""
    subtitle: str = ""
    verdict: Badge | None = None
    summary: str = ""
    tiles: Sequence[Tile] = ()
    sections: Sequence[Section] = ()
    letterhead: Letterhead | None = None

    @property
    def charts(self) -> list[Chart]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Chart)]


def short_page(title: str, *sections: Sequence[Block], notices: Sequence[Notice] = ()) -> Page:
    """What a command prints: a title, groups of blocks with a gap between them, and the warnings."""
    return Page(title=title, sections=[*(Section("", x) for x in sections), *warnings_section(notices)])


def warnings_section(notices: Sequence[Notice]) -> list[Section]:
    return [Section("Warnings", [Warnings(notices)])] if notices else []


def plain(cell: Cell) -> str:
    """As a terminal shows it."""
    if isinstance(cell, Badge | Bar):
        cell = cell.text
    if isinstance(cell, Typeset):
        return cell.plain
    return "-" if cell is None else cell


def typeset(text: str) -> Typeset:
    """With the symbols that a terminal spells out. Not for users' text, in which "ohm" may be a name."""
    return Typeset(text.replace("eps_eff", "εeff").replace("ohm", "Ω"), text)


def name_of(quantity: Quantity) -> Typeset:
    return typeset(DISPLAYS[quantity].name)


def heading(quantity: Quantity) -> Typeset:
    display = DISPLAYS[quantity]
    return Typeset(
        name_of(quantity) + (f" ({typeset(display.unit)})" if display.unit else ""), display.heading
    )


def figure(quantity: Quantity, interval: Interval | None) -> Cell:
    return shown(quantity, interval) if interval else None


def when(moment: datetime) -> Typeset:
    """A report may be read anywhere, so it gives UTC. A terminal gives the local time."""
    return Typeset(f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC", f"{moment.astimezone():%Y-%m-%d %H:%M}")


def day(moment: datetime) -> Typeset:
    """As `when`, but a terminal has room for the date alone."""
    return Typeset(when(moment), f"{moment.astimezone():%Y-%m-%d}")


def verdict_badge(verdict: str | None) -> Badge | None:
    return Badge(verdict, VERDICT_TONES[verdict]) if verdict else None


def verdict_label(verdict: str | None) -> Badge:
    """To begin a line with, so in a terminal it is in capitals."""
    badge = verdict_badge(verdict) or Badge("measured", "neutral")
    return replace(badge, text=Typeset(badge.text, badge.text.upper()))


def band_series(spectra: Spectra, quantity: Quantity, label: str, colour: str = BLUE) -> list[Series]:
    """Empty where the data does not give the quantity."""
    if (band := spectra.bands.get(quantity)) is None:
        return []
    value, low, high = (curve * DISPLAYS[quantity].scale for curve in (band.value, band.low, band.high))
    return [Series(label, spectra.frequency_hz / 1e9, value, colour, interval=(low, high))]
