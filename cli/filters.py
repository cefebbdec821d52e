"""The options that choose runs, shared by every command that works on many."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from ..coupon.labels import FILTERS

_REPEATABLE = {
    **{name: f"Only runs with this {name}." for name in FILTERS},
    "coupon": "Only runs of the coupon with this name.",
    "label": "One of your own labels, such as order=4471.",
    "campaign": "A campaign's number.",
    "instrument": "An analyzer's model or serial number.",
    "status": "complete, captured, analysis-failed, interrupted, failed, capturing or void.",
    "verdict": "pass, marginal, fail or unknown.",
    "where": 'A bound on a result, such as "df@10GHz<0.01". Repeatable.',
}
_SINGLE = {
    "temperature": "Within 3 C of this, such as 23C; or a range, such as 20C..30C.",
    "since": "From this date: 2026-01-15, 2026-11 for a month, or 30d for 30 days ago.",
    "until": "Up to and including this date or month.",
}


def choosing_runs(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `where: RunFilter` parameter with the options that make one up.

    A filter whose name the command takes as a parameter of its own is left to it.
    """
    signature = inspect.signature(command)
    own = {name: parameter for name, parameter in signature.parameters.items() if name != "where"}

    def option(name: str, kind: Any, text: str) -> inspect.Parameter:
        annotation = Annotated[kind, Option(f"--{name}", metavar="TEXT", help=text)]
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    added = [
        option(name, kind, text)
        for kind, texts in ((list[str] | None, _REPEATABLE), (str | None, _SINGLE))
        for name, text in texts.items()
        if name not in own
    ]

    @wraps(command)
    def with_filter(**given: Any) -> None:
        from ..db.filters import run_filter

        chosen = {
            parameter.name: value
            for parameter in added
            if (value := given.pop(parameter.name)) not in (None, [])
        }
        command(**given, where=run_filter(**chosen))

    parameters = [*own.values(), *added]
    with_filter.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_filter.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_filter
