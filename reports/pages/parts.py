"""What a page is made of. All text here is plain; none of it is ever read as markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from ...analysis.basics.arrays import Real
from ...analysis.basics.spectra import Interval, Quantity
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
MOST_ROWS = 200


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
    """The first `labels` columns hold words, and the others figures."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    labels: int = 1
    wide: bool = False


@dataclass(frozen=True)
class Facts:
    """A fact that is None is left out."""

    title: str
    rows: Sequence[tuple[str, str | None]]
    wide: bool = False


@dataclass(frozen=True)
class Warnings:
    notices: Sequence[Notice]


Block = Chart | Table | Facts | Warnings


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
    kind: str
    title: str
    subtitle: str
    verdict: Badge
    summary: str
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    letterhead: Letterhead | None = None

    @property
    def charts(self) -> list[Chart]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Chart)]


def name_of(quantity: Quantity) -> str:
    return typeset(DISPLAYS[quantity].name)


def heading(quantity: Quantity) -> str:
    unit = DISPLAYS[quantity].unit
    return name_of(quantity) + (f" ({typeset(unit)})" if unit else "")


def figure(quantity: Quantity, interval: Interval | None) -> Cell:
    return shown(quantity, interval) if interval else None


def typeset(text: str) -> str:
    """The symbols that a terminal spells out."""
    return text.replace("eps_eff", "εeff").replace("ohm", "Ω")


def when(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def verdict_badge(verdict: str | None) -> Badge | None:
    return Badge(verdict, VERDICT_TONES[verdict]) if verdict else None


def warnings_section(notices: Sequence[Notice]) -> list[Section]:
    return [Section("Warnings", [Warnings(notices)])] if notices else []
