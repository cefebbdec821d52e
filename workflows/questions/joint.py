"""Fit one laminate to several coupons, from the archive or from files."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...analysis.fit.joint import JointCoupon, JointFit, fit_jointly
from ...analysis.notices import InputError
from ...coupon.record import Coupon
from ...db import RawSweep, RunRef
from ..extraction.analysing import lines_of, options_of

if TYPE_CHECKING:
    from ...db.archive import Archive

MOST_COUPONS = 6


def stored_coupon(archive: "Archive", name: RunRef) -> tuple[str, Coupon, Sequence[RawSweep]]:
    run = archive.run(name)
    if run.status == "void":
        raise InputError(
            f"Run {run.id} is void ({run.reason}), so it counts in no fit. Leave it out, or put it back with "
            f"`couponbench void {run.id} --undo`."
        )
    return f"run {run.id}", run.coupon, archive.sweeps(run)


def joint_fit(coupons: Sequence[tuple[str, Coupon, Sequence[RawSweep]]]) -> JointFit:
    """Each coupon comes with a name for messages, and with its sweeps."""
    if not 2 <= len({name for name, _, _ in coupons}) == len(coupons) <= MOST_COUPONS:
        raise InputError(f"A joint fit takes 2 to {MOST_COUPONS} different runs or coupon files.")
    if len(materials := {coupon.labels.material for _, coupon, _ in coupons} - {None}) > 1:
        names = " and ".join(sorted(map(str, materials)))
        raise InputError(f"A joint fit needs coupons of one laminate, and these are of {names}.")
    return fit_jointly(
        [
            JointCoupon(
                name,
                lines_of(coupon, sweeps)[0],
                coupon.geometry(),
                options_of(coupon, sweeps),
                coupon.labels.foil,
            )
            for name, coupon, sweeps in coupons
        ]
    )
