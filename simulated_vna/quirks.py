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
