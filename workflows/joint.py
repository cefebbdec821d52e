"""Fit one laminate to several coupons, from the archive or from files."""

from collections.abc import Sequence

from ..analysis.material.joint import JointCoupon, JointFit, fit_jointly
from ..analysis.notices import InputError
from ..coupon.record import Coupon
from ..db import RawSweep
from .analysing import lines_of, options_of

MOST_COUPONS = 6


def joint_fit(coupons: Sequence[tuple[str, Coupon, Sequence[RawSweep]]]) -> JointFit:
    """Each coupon comes with a name for messages, and with its sweeps."""
    if not 2 <= len({name for name, _, _ in coupons}) == len(coupons) <= MOST_COUPONS:
        raise InputError(f"A joint fit takes 2 to {MOST_COUPONS} different runs or coupon files.")
    if len(materials := {coupon.material for _, coupon, _ in coupons} - {None}) > 1:
        names = " and ".join(sorted(map(str, materials)))
        raise InputError(f"A joint fit needs coupons of one laminate, and these are of {names}.")
    return fit_jointly(
        [
            JointCoupon(
                name, lines_of(coupon, sweeps)[0], coupon.geometry(), options_of(coupon, sweeps), coupon.foil
            )
            for name, coupon, sweeps in coupons
        ]
    )
