"""Draw a chart with matplotlib, with no pyplot and no change to the caller's settings."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import dates, rc_context, rcdefaults
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWN, CARETUP
from matplotlib.ticker import MaxNLocator

from ...analysis.basics.arrays import Mask, Real
from ...analysis.basics.numerics import thinned
from ..text import clipped, one_line
from .parts import INK, Chart, Series, Style

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 8.5,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    "axes.edgecolor": "#7c8694",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 7),
    "grid.color": "#dfe3e8",
    "grid.linewidth": 0.5,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.1,
    "legend.labelspacing": 0.3,
    "legend.borderaxespad": 0.1,
    "timezone": "UTC",
}
_LINES: dict[Style, dict[str, Any]] = {
    "line": {"linewidth": 1.5, "zorder": 3},
    "dashed": {"linewidth": 1.2, "linestyle": (0, (4, 2)), "zorder": 3.5},
    "noisy": {"linewidth": 0.8, "zorder": 2.5},
    "faint": {"linewidth": 0.6, "zorder": 2.2},
    "points": {"linestyle": "none", "marker": "o", "markersize": 3.5, "zorder": 3},
    "crosses": {"linestyle": "none", "marker": "x", "markersize": 6, "zorder": 4},
    "maximum": {"linestyle": "none", "marker": CARETDOWN, "markersize": 7, "zorder": 4},
    "minimum": {"linestyle": "none", "marker": CARETUP, "markersize": 7, "zorder": 4},
}
_VEIL: dict[str, Any] = {"facecolor": "#e6e0d3", "alpha": 0.65, "zorder": 2.8}
_X_LABELS = {"frequency": "Frequency (GHz)", "time": "Measured (UTC)"}
_HEIGHT_IN, _WIDTH_IN, _WIDE_IN = 2.75, 4.5, 9.3
_LEGEND_ROW_IN = 0.17
_BUCKETS = 300
_MOST_VECTOR_POINTS = 600
_MOST_LABEL = 28


def draw(chart: Chart, file_format: str, titled: bool = True) -> bytes:
    """As a PNG or SVG file."""
    stream = BytesIO()
    with _own_settings(chart):
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type")) if file_format == "svg" else None
        _figure(chart, titled).savefig(stream, format=file_format, dpi=200, metadata=blank)
    return stream.getvalue()


def figure_of(chart: Chart) -> Figure:
    """For a notebook, which shows it whether or not pyplot was imported."""
    with _own_settings(chart):
        figure = _figure(chart, titled=True)
    vars(figure)["_repr_png_"] = partial(draw, chart, "png")
    return figure


@contextmanager
def _own_settings(chart: Chart) -> Iterator[None]:
    with rc_context(), warnings.catch_warnings():
        rcdefaults()
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with rc_context(_SETTINGS | {"svg.hashsalt": chart.name}):
            yield


def inline_svg(chart: Chart) -> str:
    """An element for an HTML page: no prolog, no namespaces, and no ids that the next chart would repeat."""
    opening, _, body = draw(chart, "svg", titled=False).decode().partition("<svg ")[2].partition(">")
    view_box = re.findall(r'viewBox="[^"]*"', opening)[0]
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r' d="[-\d\s.MLCQz]*"', lambda path: re.sub(r"(?<=\.\d\d)\d+|\n", "", path[0]), body)
    return f"<svg {view_box}>" + re.sub(r">\n\s*<", "><", body)


def envelope(x: Real, y: Real) -> tuple[Real, Real]:
    """Thin a curve to the lowest and highest point in each slice of the axis, so that no spike is lost."""
    if len(x) <= 2 * _BUCKETS:
        return x, y
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], _BUCKETS, endpoint=False)))
    low, high = (np.where(np.isfinite(y), y, fill) for fill in (np.inf, -np.inf))
    kept = [0, len(x) - 1]
    for start, end in zip(starts, [*starts[1:], len(x)], strict=True):
        kept += [start + low[start:end].argmin(), start + high[start:end].argmax()]
    return x[np.unique(kept)], y[np.unique(kept)]


def _figure(chart: Chart, titled: bool) -> Figure:
    """Margins are fixed, because a layout engine would draw everything twice."""
    width = _WIDE_IN if chart.wide else _WIDTH_IN
    labels = [_short(each.label) for each in chart.series if each.label]
    if chart.untrusted:
        labels.append("untrusted")
    columns = _legend_columns(labels, width - 0.5)
    slanted = sum(len(_short(name)) + 2 for name in chart.categories) > 13 * width
    top = 0.1 + _LEGEND_ROW_IN * -(-len(labels) // columns) + 0.25 * titled
    bottom = 0.95 if slanted else 0.42
    height = _HEIGHT_IN + 0.25 * titled + 0.4 * slanted
    figure = Figure((width, height))
    axes = figure.add_axes((0.55 / width, bottom / height, 1 - 0.68 / width, 1 - (top + bottom) / height))

    handles = [artist for each in chart.series if (artist := _plot(axes, each)) and each.label]
    if chart.untrusted:
        spans = [(start, end - start) for start, end in chart.untrusted]
        along_x = axes.get_xaxis_transform()
        handles.append(axes.broken_barh(spans, (0, 1), transform=along_x, **_VEIL))
    if labels:
        axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)
    if titled:
        figure.text(0.02, 1 - 0.2 / height, one_line(chart.title), fontsize=10, fontweight="bold")
    _set_x_axis(axes, chart, slanted)
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.set_ylim(_y_range(chart))
    return figure


def _legend_columns(labels: list[str], width_in: float) -> int:
    def needed_in(columns: int) -> float:
        return sum(0.36 + 0.056 * max(part) for part in np.array_split([len(x) for x in labels], columns))

    return next((count for count in range(len(labels), 1, -1) if needed_in(count) <= width_in), 1)


def _plot(axes: Axes, series: Series) -> Artist:
    scattered = "marker" in _LINES[series.style]
    x, y = (series.x, series.y) if scattered else envelope(series.x, series.y)
    shared: dict[str, Any] = {
        "color": series.colour,
        "rasterized": scattered and len(x) > _MOST_VECTOR_POINTS,
    }
    if series.interval and scattered:
        bars = np.column_stack([*series.interval, np.full(len(x), np.nan)]).ravel()
        axes.plot(np.repeat(x, 3), bars, linewidth=1, alpha=0.6 if len(x) < 30 else 0.2, **shared)
    elif series.interval:
        kept = thinned(len(series.x), _BUCKETS)
        low, high = (edge[kept] for edge in series.interval)
        axes.fill_between(series.x[kept], low, high, alpha=0.17, linewidth=0, zorder=2, **shared)
    return axes.plot(x, y, **_LINES[series.style], **shared)[0]


def _set_x_axis(axes: Axes, chart: Chart, slanted: bool) -> None:
    every_x = np.concatenate([each.x for each in chart.series])
    if chart.categories:
        names = [_short(name, 16 if slanted else _MOST_LABEL) for name in chart.categories]
        ticks = range(0, len(names), len(names) // 40 + 1)
        slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axes.set_xticks(ticks, [names[tick] for tick in ticks], **slant)
        axes.set_xlim(-0.5, len(names) - 0.5)
        return
    axes.set_xlabel(_X_LABELS.get(chart.x, chart.x))
    if chart.x == "time":
        margin = max(0.03 * float(np.ptp(every_x)), 5 / 86_400)
        axes.set_xlim(every_x.min() - margin, every_x.max() + margin)
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    if chart.x == "frequency":
        every_x = np.append(every_x, chart.untrusted)
        if (low := every_x.min()) < (high := every_x.max()):
            axes.set_xlim(0 if low < 0.1 * high else low, 1.01 * high)


def _y_range(chart: Chart) -> tuple[float, float]:
    """Frame what is trusted. Spikes, and the steep rise of many curves toward 0 Hz, may leave the plot."""
    framed = [np.zeros(int(chart.from_zero))]
    for series in chart.series:
        kept = _worth_framing(chart, series)
        values = np.concatenate([curve[kept] for curve in (series.y, *(series.interval or ()))])
        values = values[np.isfinite(values)]
        trimmed = {"noisy": 0.01, "faint": 0.05}.get(series.style, 0)
        framed.append(np.quantile(values, [trimmed, 1 - trimmed]) if len(values) else values)
    if not len(values := np.concatenate(framed)):
        return 0, 1
    low, high = float(values.min()), float(values.max())
    margin = max(0.1 * (high - low), 1e-3 * abs(high)) or 1.0
    return 0 if chart.from_zero and low == 0 else low - margin, high + margin


def _worth_framing(chart: Chart, series: Series) -> Mask:
    if chart.x != "frequency" or series.style in ("maximum", "minimum") or not len(series.x):
        return np.ones(len(series.x), bool)
    shaded = np.searchsorted(np.ravel(chart.untrusted), series.x) % 2 == 1
    return ~shaded & (series.x >= 0.02 * series.x[-1])


def _short(label: str, most: int = _MOST_LABEL) -> str:
    return clipped(one_line(label), most)
