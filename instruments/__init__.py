"""Analyzer, switch and chamber drivers over PyVISA."""

from .address import parse_address
from .analyzer import Analyzer, open_analyzer, replay
from .chamber import Chamber, open_chamber
from .doctor import Step, diagnose, replay_diagnosis
from .errors import (
    BusyError,
    CalibrationLostError,
    InstrumentError,
    ReplayError,
    ResourceError,
    SetupError,
    StateChangedError,
    TransientError,
    UnreachableError,
)
from .settings import Capture, Configuration, Identity, Notice, Settings, SweepRequest, SwitchTerms
from .switch import Switch, SwitchTemplates, open_switch

__all__ = [
    "Analyzer",
    "BusyError",
    "CalibrationLostError",
    "Capture",
    "Chamber",
    "Configuration",
    "Identity",
    "InstrumentError",
    "Notice",
    "ReplayError",
    "ResourceError",
    "Settings",
    "SetupError",
    "StateChangedError",
    "Step",
    "SweepRequest",
    "Switch",
    "SwitchTemplates",
    "SwitchTerms",
    "TransientError",
    "UnreachableError",
    "diagnose",
    "open_analyzer",
    "open_chamber",
    "open_switch",
    "parse_address",
    "replay",
    "replay_diagnosis",
]
