"""The ways to be awkward: faults on the analyzer's replies, at random or one at a time, and quirks."""

import random
from collections import Counter
from collections.abc import Iterable
from enum import StrEnum


class Fault(StrEnum):
    TIMEOUT = "timeout"
    DROP = "drop"
    LATE_REPLY = "late-reply"
    SHORT_BLOCK = "short-block"
    SHORT_TRACE = "short-trace"
    RESTART = "restart"


PASSING_FAULTS = tuple(fault for fault in Fault if fault is not Fault.RESTART)
TRACES_IN_A_CAPTURE = 4


class Faults:
    """`rate` is the share of two-port captures that meet a fault. A late reply is `late_s` late."""

    def __init__(
        self,
        rate: float = 0.0,
        kinds: Iterable[Fault | str] = PASSING_FAULTS,
        seed: int = 0,
        late_s: float = 8.0,
    ) -> None:
        if not 0 <= rate <= 1:
            raise ValueError(f"A fault rate lies between 0 and 1, not at {rate}.")
        self.rate = rate
        self.late_s = late_s
        self.struck: Counter[Fault] = Counter()
        self._kinds = [Fault(kind) for kind in kinds]
        self._random = random.Random(seed)
        self._planned: list[tuple[Fault, str | None, int]] = []

    def inject(self, fault: Fault | str, *, on: str | None = None, after: int = 0) -> None:
        """Spoil the next trace, or the next reply to a message with `on` in it; spare `after` first."""
        self._planned.append((Fault(fault), on, after))

    def for_trace(self) -> Fault | None:
        fault = self._next_planned(None)
        if not fault and self._random.random() >= (1 - self.rate) ** (1 / TRACES_IN_A_CAPTURE):
            fault = self._random.choice(self._kinds)
            self.struck[fault] += 1
        return fault

    def for_message(self, message: str) -> Fault | None:
        return self._next_planned(message)

    def _next_planned(self, message: str | None) -> Fault | None:
        if not self._planned:
            return None
        fault, on, after = self._planned[0]
        if not (on is None if message is None else on is not None and on in message):
            return None
        if after:
            self._planned[0] = (fault, on, after - 1)
            return None
        del self._planned[0]
        self.struck[fault] += 1
        return fault


class Quirk(StrEnum):
    """Behaviours that no manual at hand settles. Each turns on the alternative to the usual reading."""

    # Any analyzer
    SPLIT_REPLIES = "split-replies"
    GRACEFUL_DROP = "graceful-drop"
    RANGE_ERRORS = "range-errors"
    CORRECTION_OFF_ERROR = "correction-off-error"
    OTHER_INTERPOLATION_DEFAULT = "other-interpolation-default"
    OTHER_MAKER = "other-maker"
    CLEAR_SPARES_SWEEP = "clear-spares-sweep"
    EARLY_COMMANDS = "early-commands"
    EXTRAPOLATES = "extrapolates"
    PORT_EXTENSIONS = "port-extensions"
    # Any SCPI analyzer
    SNAP_ERROR = "snap-error"
    PADDED_COUNT = "padded-count"
    SILENT_INIT = "silent-init"
    SWEEP_TIME_STAYS_AUTOMATIC = "sweep-time-stays-automatic"
    READ_ONLY_DISK = "read-only-disk"
    # PNA
    UNSIGNED_FORMAT = "unsigned-format"
    DELETE_KEEPS_CORRECTION = "delete-keeps-correction"
    SILENT_SELECTION = "silent-selection"
    # PNA with old firmware
    FIRMWARE_A06 = "firmware-a06"
    FEW_POINTS = "few-points"
    NO_STIMULUS_QUERY = "no-stimulus-query"
    NO_GROUP_SWEEP = "no-group-sweep"
    NO_RECEIVER_RATIOS = "no-receiver-ratios"
    GUID_ONLY = "guid-only"
    OLD_RAW_DATA = "old-raw-data"
    SOURCE_PORT_COMMAND = "source-port-command"
    HIDDEN_TRIGGER_MODE = "hidden-trigger-mode"
    HIDDEN_TRIGGER_SCOPE = "hidden-trigger-scope"
    # E5080, Streamline and PXI
    LISTED_COMMANDS_ONLY = "listed-commands-only"
    # ENA
    FEW_TRACES = "few-traces"
    SHORT_CALIBRATION_TYPE = "short-calibration-type"
    # Rohde & Schwarz
    OTHER_LABELS = "other-labels"
    SWITCH_ON_UNCALIBRATED = "switch-on-uncalibrated"
    RECALL_BRINGS_STIMULUS = "recall-brings-stimulus"
    CHANNELS_RUN_APART = "channels-run-apart"
    # 8720 family
    POINTS_ROUND_UP = "points-round-up"
    BANDWIDTH_ROUNDS_DOWN = "bandwidth-rounds-down"
    WIDE_MANTISSA = "wide-mantissa"
    QUEUED_REPLIES = "queued-replies"
    PADDED_ERRORS = "padded-errors"
    GROUPS_KEEP_AVERAGE = "groups-keep-average"
    GROUPS_RESUME = "groups-resume"
    SINGLE_IS_ONE_WAY = "single-is-one-way"
    STALE_IN_HOLD = "stale-in-hold"
    TRAILING_OPC_ANSWERS = "trailing-opc-answers"
    SLOW_RETRACE = "slow-retrace"
    SLOW_INTERPOLATION = "slow-interpolation"
    STALE_LIMIT_LIST = "stale-limit-list"
    # Prologix adapter
    NO_SAVECFG = "no-savecfg"
    PLUS_PASSES = "plus-passes"
    ADAPTER_FORGETS = "adapter-forgets"
    # SCPI switch
    RELAY_CARD = "relay-card"
    # Mini-Circuits switch
    QUIET_SWITCH = "quiet-switch"
    # Chamber
    NO_UNIT_QUERY = "no-unit-query"
    CASCADE = "cascade"
    ERROR_LINES = "error-lines"
