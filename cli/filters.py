"""The options that choose runs, shared by every command that works on many."""

import inspect
import re
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..workflows.errors import InputError
from .options import moment, parse

if TYPE_CHECKING:
    from ..db import ResultRange, RunFilter

_TEXT_FILTERS = {
    "material": "The laminate's name, exactly.",
    "lot": "The lot.",
    "coupon": "The coupon's name.",
    "tag": "One of the coupon's tags.",
    "layer": "The layer.",
    "direction": "The routing direction.",
    "foil": "The copper foil.",
    "campaign": "A campaign's number.",
    "instrument": "An analyzer's model or serial number.",
    "status": "complete, captured, analysis-failed, interrupted, failed, capturing or void.",
    "verdict": "pass, marginal, fail or unknown.",
    "since": "From this date, such as 2026-01-01.",
    "until": "Up to and including this date.",
}
_RANGE = re.compile(r"([^@]+)@([^<>]+)([<>])=?(.+)")


def choosing_runs(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `where: RunFilter` parameter with the options that make one up."""
    signature = inspect.signature(command)
    own = [parameter for parameter in signature.parameters.values() if parameter.name != "where"]

    def option(name: str, kind: Any, text: str) -> inspect.Parameter:
        annotation = Annotated[kind, Option(f"--{name}", help=text)]
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    added = [option(name, str | None, text) for name, text in _TEXT_FILTERS.items()]
    added.append(
        option("where", list[str] | None, 'A bound on a result, such as "df@10GHz<0.01". Repeatable.')
    )

    @wraps(command)
    def with_filter(**given: Any) -> None:
        chosen = {parameter.name: given.pop(parameter.name) for parameter in added}
        command(**given, where=_run_filter(**chosen))

    with_filter.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    with_filter.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return with_filter


def _run_filter(where: list[str] | None, since: str | None, until: str | None, **text: Any) -> "RunFilter":
    from ..db import STATUSES, RunFilter

    for name, known in (("status", STATUSES), ("verdict", ("pass", "marginal", "fail", "unknown"))):
        if text[name] not in (None, *known):
            raise InputError(f"--{name}: {text[name]!r} is unknown. Choose from {', '.join(known)}.")
    whole_day = timedelta(days=1 if until and len(until.strip()) <= len("2026-03-31") else 0)
    return RunFilter(
        **text,
        since=moment("--since", since) if since else None,
        until=moment("--until", until) + whole_day if until else None,
        ranges=tuple(parse("--where", bound, _result_range) for bound in where or ()),
    )


def _result_range(text: str) -> "ResultRange":
    from ..db import ResultRange
    from ..workflows.files.quantities import parse_frequency, parse_quantity_name, parse_quantity_value

    if not (match := _RANGE.fullmatch(text)):
        raise InputError(
            f'{text!r} is not a bound. Write it in quotes, as "df@10GHz<0.01" or "loss@4GHz>0.4dB/in".'
        )
    quantity = parse_quantity_name(match[1])
    bound = parse_quantity_value(quantity, match[4])
    return ResultRange(
        quantity, parse_frequency(match[2]), *((None, bound) if match[3] == "<" else (bound, None))
    )
