"""The options that choose runs, shared by every command that works on many."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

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
    "temperature": "Within 3 C of this, such as 23C; or a range, such as 20C..30C.",
    "since": "From this date, such as 2026-01-01.",
    "until": "Up to and including this date.",
}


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
        from ..workflows.run_filters import run_filter

        chosen = {parameter.name: given.pop(parameter.name) for parameter in added}
        command(**given, where=run_filter(**chosen))

    with_filter.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    with_filter.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return with_filter
