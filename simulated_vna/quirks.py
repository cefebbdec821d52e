"""Behaviours that no manual at hand settles. Each quirk turns on the alternative to the usual reading."""

from enum import StrEnum


class Quirk(StrEnum):
    # Any analyzer
    SPLIT_REPLIES = "split-replies"
    GRACEFUL_DROP = "graceful-drop"
    RANGE_ERRORS = "range-errors"
    CORRECTION_OFF_ERROR = "correction-off-error"
    OTHER_INTERPOLATION_DEFAULT = "other-interpolation-default"
    OTHER_MAKER = "other-maker"
    CLEAR_SPARES_SWEEP = "clear-spares-sweep"
    # PNA
    SNAP_ERROR = "snap-error"
    PADDED_COUNT = "padded-count"
    UNSIGNED_FORMAT = "unsigned-format"
    SILENT_INIT = "silent-init"
    DELETE_KEEPS_CORRECTION = "delete-keeps-correction"
    SWEEP_TIME_STAYS_AUTOMATIC = "sweep-time-stays-automatic"
    PORT_EXTENSIONS = "port-extensions"
    # PNA with old firmware
    FIRMWARE_A06 = "firmware-a06"
    FEW_POINTS = "few-points"
    NO_STIMULUS_QUERY = "no-stimulus-query"
    NO_GROUP_SWEEP = "no-group-sweep"
    NO_RECEIVER_RATIOS = "no-receiver-ratios"
    GUID_ONLY = "guid-only"
    OLD_RAW_DATA = "old-raw-data"
    # 8720 family
    POINTS_ROUND_UP = "points-round-up"
    BANDWIDTH_ROUNDS_DOWN = "bandwidth-rounds-down"
    WIDE_MANTISSA = "wide-mantissa"
    QUEUED_REPLIES = "queued-replies"
    PADDED_ERRORS = "padded-errors"
    EXTRAPOLATES = "extrapolates"
    GROUPS_KEEP_AVERAGE = "groups-keep-average"
    GROUPS_RESUME = "groups-resume"
    SINGLE_IS_ONE_WAY = "single-is-one-way"
    STALE_IN_HOLD = "stale-in-hold"
    TRAILING_OPC_ANSWERS = "trailing-opc-answers"
    # Prologix adapter
    PLUS_PASSES = "plus-passes"
    ADAPTER_FORGETS = "adapter-forgets"
    # SCPI switch
    RELAY_CARD = "relay-card"
    # Mini-Circuits switch
    QUIET_SWITCH = "quiet-switch"
