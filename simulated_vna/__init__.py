"""Simulated instruments on loopback, measuring coupons whose properties are known exactly."""

from .bench import Bench, FrontEnd
from .coupon import Coupon, Launch
from .faults import Fault, Faults
from .fixture import Conditions
from .models import MODELS
from .operator_setup import OperatorSetup
from .quirks import Quirk
from .sections import Microstrip, Stripline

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
