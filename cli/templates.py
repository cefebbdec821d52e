"""The command that writes a file to fill in."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..analysis.notices import InputError
from .output import note


def init(
    path: Annotated[
        Path | None, Argument(metavar="[FILE.toml]", help="Default: coupon.toml, plan.toml or spec.toml.")
    ] = None,
    plan: Annotated[bool, Option("--plan", help="Write a campaign plan.")] = False,
    spec: Annotated[bool, Option("--spec", help="Write a specification: a file of limits.")] = False,
) -> None:
    """Write a commented coupon file, plan or specification to fill in.

    \b
    Examples:
      couponbench init a17.toml
      couponbench init --plan
      couponbench init --spec customer.toml
    """
    from ..coupon.template import COUPON_TEMPLATE, PLAN_TEMPLATE, SPECIFICATION_TEMPLATE

    if plan and spec:
        raise InputError("A plan and a specification are two files. Give --plan or --spec.")
    if plan:
        name, text, trial = "plan", PLAN_TEMPLATE, "campaign run {} --dry-run"
    elif spec:
        name, text, trial = "spec", SPECIFICATION_TEMPLATE, "analyze COUPON.toml --spec {}"
    else:
        name, text, trial = "coupon", COUPON_TEMPLATE, "measure {} --vna sim:E8363A"
    path = path or Path(f"{name}.toml")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and was left alone. Give another name.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Give a path in an existing folder."
        ) from None
    note(f"Wrote {path}. Edit it, then try `couponbench {trial.format(path)}`.")
