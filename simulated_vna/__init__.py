"""Simulated instruments on loopback, measuring coupons whose properties are known exactly."""

from .bench import Bench, FrontEnd
from .common.faults import Fault, Faults, Quirk
from .common.models import MODELS, OperatorSetup
from .coupons.coupon import Coupon, Launch
from .coupons.fixture import Conditions
from .coupons.sections import Microstrip, Stripline

__all__ = [
    "MODELS",
    "Bench",
    "Conditions",
    "Coupon",
    "Fault",
    "Faults",
    "FrontEnd",
    "Launch",
    "Microstrip",
    "OperatorSetup",
    "Quirk",
    "Stripline",
]
