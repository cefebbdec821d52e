"""The command that fits one laminate to several coupons."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from .. import options
from ..options import At, Db, Json
from ..output import print_json, show, warn

if TYPE_CHECKING:
    from ...coupon.record import Coupon
    from ...db import RawSweep


def joint(
    coupons: Annotated[list[str], Argument(metavar="RUN|COUPON.toml...", help="Coupons of one laminate.")],
    at: At = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Fit one laminate to coupons of different trace width or foil.

    This separates copper from dielectric loss better than one coupon can. Coupons that name the same foil
    share their roughness. Nothing is stored.

    \b
    Examples:
      couponbench joint 17 18
      couponbench joint narrow.toml wide.toml --at 28GHz
    """
    from ...reports.documents.material import joint_document
    from ...workflows.intake.importing import gather_files
    from ...workflows.questions.joint import joint_fit, stored_coupon

    at_hz = options.frequencies(at)
    gathered: list[tuple[str, Coupon, Sequence[RawSweep]]] = []
    for name in coupons:
        if Path(name).suffix:
            coupon = options.coupon_from(Path(name), None, None)
            gathered.append((name, coupon, gather_files(coupon).sweeps))
        else:
            with options.open_archive(db, if_absent="refuse") as archive:
                gathered.append(stored_coupon(archive, name))
    fit = joint_fit(gathered)
    at_hz = at_hz or fit.spectra.default_spots()
    if as_json:
        print_json(joint_document(fit, at_hz))
    else:
        from ...reports.pages.parts import Page, Section
        from ...reports.pages.run_summary import material_facts, spots

        each = (Section(name, [material_facts(x)]) for name, x in zip(fit.names, fit.materials, strict=True))
        show(Page(sections=[Section("", [spots(fit.spectra, at_hz)]), *each]))
    warn(fit.notices)
