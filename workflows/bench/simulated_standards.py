"""What the simulated switch leads to after the lines: each coupon's reflect, then any reversed lines."""

from collections.abc import Sequence

from ...coupon.record import Coupon
from ...simulated_vna.fixture import Network
from ...simulated_vna.standards import reflect_standard, reversed_line
from .simulated_coupon import simulated_coupon


def simulated_standards(coupons: Sequence[Coupon], reversed_lines: Sequence[int] = ()) -> list[Network]:
    """`reversed_lines` count the first coupon's lines from 1."""
    reflects = [
        reflect_standard(simulated_coupon(coupon), reflect.kind, reflect.offset or 0.0)
        for coupon in coupons
        if (reflect := coupon.tables.reflect)
    ]
    return [*reflects, *(reversed_line(simulated_coupon(coupons[0]), line - 1) for line in reversed_lines)]
