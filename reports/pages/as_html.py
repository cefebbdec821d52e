"""Set a page as one HTML file that needs no network and no script."""

from datetime import UTC, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ... import reports
from ...db.records import software_version
from ..text import visible
from .drawing import inline_svg
from .parts import Page, when

_MOST_ROWS = 200


def render(page: Page) -> str:
    environment = Environment(
        loader=PackageLoader(reports.__name__),
        autoescape=True,
        finalize=_printable,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda part: type(part).__name__
    environment.filters["svg"] = lambda chart: Markup(inline_svg(chart))  # matplotlib escapes its own text
    return environment.get_template("page.html").render(
        page=page, most_rows=_MOST_ROWS, version=software_version(), written=when(datetime.now(UTC))
    )


def _printable(value: object) -> object:
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    return visible(" ".join(value.splitlines()))
