"""A PNA's state beyond its channels: measurements and triggering."""

import math
import uuid
from dataclasses import dataclass, replace
from typing import Any

from ..common.analyzer import CommandError
from ..common.channel import Calibration, Channel, Stimulus
from ..common.faults import Quirk
from ..common.models import OperatorSetup
from ..common.scpi_analyzer import ScpiAnalyzer

# The firmware from which the simulator offers commands whose first release is not on record.
MODERN = (9,)
TRIGGER_UNITS = {"CHAN": "channel", "SWE": "port", "POIN": "point"}


@dataclass(frozen=True)
class Measurement:
    """`receiver` and `source` count from 0. A switch term is a/b at the receiver's port."""

    parameter: str
    receiver: int
    source: int
    number: int
    is_switch_term: bool = False
    display_format: str = "MLOG"


@dataclass
class Triggering:
    """Of one channel. `taken` counts the triggers since its sweep was last restarted."""

    mode: str = "CONT"
    unit: str = "CHAN"
    group_count: int = 1
    taken: int = 0


class PnaState(ScpiAnalyzer):
    other_maker = "Keysight Technologies"

    def preset(self) -> None:
        super().preset()
        self.channel.shows_extensions = Quirk.PORT_EXTENSIONS in self.quirks
        self.measurements = {"CH1_S11_1": Measurement("S11", 0, 0, 1)}
        self.traces = {1: "CH1_S11_1"}
        self.selected: str | None = None if self.is_pna else "CH1_S11_1"
        self.snp_format, self.trigger_source, self.trigger_scope = "AUTO", "IMM", "ALL"
        self.triggering = {1: Triggering()}
        self.active_channel = self.last_triggered = self.source_port = 1
        self.plan_sweep()

    def set_up(self, setup: OperatorSetup) -> None:
        super().set_up(setup)
        whole_range = Stimulus(*self.model.frequency_hz, self.snap_points(1601))
        self.calibrations["WIDE"] = Calibration("WIDE", whole_range, self.channel.fixture.used_ports)
        self.measurements["CH1_S21_2"] = Measurement("S21", 1, 0, 2)
        self.traces[2] = "CH1_S21_2"
        if not self.has_fixture_simulator:
            self.channel.processing = replace(self.channel.processing, fixture_simulation=False)
        self.channel.point_averaging = setup.averages_in_one_trigger and self.model.revision >= (8, 35)
        self.triggering = {number: Triggering() for number in self.channels}
        self.triggering[1].mode = "CONT" if setup.continuous else "HOLD"
        self.trigger_source = {"internal": "IMM", "manual": "MAN", "external": "EXT"}[setup.trigger_source]
        self.trigger_scope = {"all": "ALL", "next": "CURR", "active": "ACT"}[setup.trigger_scope]
        if self.trigger_scope == "ACT" and self.model.revision < MODERN:
            self.trigger_scope = "CURR"
        unit = next(word for word, each in TRIGGER_UNITS.items() if each == setup.trigger_unit)
        by_port = self.has_trigger_mode or Quirk.HIDDEN_TRIGGER_MODE in self.quirks
        self.set_trigger_unit(1, "POIN" if unit == "SWE" and not by_port else unit)
        self.active_channel = max(self.channels)
        self.plan_sweep()
        self.arm(*self.channels)

    def front_panel(self) -> dict[str, Any]:
        each = {n: (self.sweep_mode(n), it.unit, it.group_count) for n, it in self.triggering.items()}
        return super().front_panel() | {
            "measurements": dict(self.measurements),
            "traces": dict(self.traces),
            "selected": self.selected,
            "snp_format": self.snp_format,
            "source_port": self.source_port,
            "trigger": (self.trigger_source, self.trigger_scope, each),
        }

    def calibration_name(self, path: int | None) -> str:
        return "CH1_CALREG" if path is None else f"PATH{path}"

    @property
    def is_pna(self) -> bool:
        """The others that share its commands are the E5080, Streamline and PXI analyzers."""
        return self.model.name.startswith(("E83", "N52"))

    def has_old_quirk(self, quirk: Quirk) -> bool:
        return quirk in self.quirks and self.model.revision < (7,)

    @property
    def has_fixture_simulator(self) -> bool:
        return self.model.revision >= (6,) or Quirk.EARLY_COMMANDS in self.quirks

    @property
    def has_trigger_mode(self) -> bool:
        return self.model.revision >= (7,) or Quirk.EARLY_COMMANDS in self.quirks

    @property
    def point_limits(self) -> tuple[int, int]:
        return 1, 1601 if self.has_old_quirk(Quirk.FEW_POINTS) else self.model.max_points

    # Measurements

    def measurement(self) -> Measurement:
        if self.selected is None:
            raise CommandError(103, "CALC measurement selection set to none")
        return self.measurements[self.selected]

    def modify(self, **changes: Any) -> None:
        changed = replace(self.measurement(), **changes)
        self.measurements[str(self.selected)] = changed

    @property
    def other_numbers(self) -> list[int]:
        """Measurements are numbered across channels. Each further channel has one, after the first's two."""
        return [number + 1 for number in self.channels if number > 1]

    def plan_sweep(self) -> None:
        self.drive(self.channel, {measurement.source for measurement in self.measurements.values()})
        if self.trigger_source == "IMM":
            self.take_turns(self._running().values())

    # Triggering

    def sweep_mode(self, number: int) -> str:
        triggering = self.triggering[number]
        counting = triggering.mode in {"GRO", "SING"} and self.trigger_source == "IMM"
        if counting and self.channels[number].remaining_s() is None:
            triggering.mode = "HOLD"
        return triggering.mode

    def set_trigger_unit(self, number: int, unit: str) -> None:
        self.triggering[number].unit = unit
        if unit != "CHAN":
            self.trigger_scope = "CURR"

    def arm(self, *numbers: int) -> None:
        for number in numbers:
            triggering = self.triggering[number]
            sweeps = {"HOLD": 0, "CONT": math.inf, "SING": 1, "GRO": triggering.group_count}[triggering.mode]
            self.channels[number].trigger(sweeps if self.trigger_source == "IMM" else 0)

    def abort(self) -> None:
        super().abort()
        for triggering in self.triggering.values():
            triggering.taken = 0

    def trigger_by_hand(self, named: int) -> None:
        """The channel that the command names gets a turn only if no other is running."""
        running = self._running() or {named: self.channel_at(named)}
        if self.trigger_scope == "CURR":
            self.last_triggered = min((n for n in running if n > self.last_triggered), default=min(running))
            running = {self.last_triggered: running[self.last_triggered]}
        elif self.trigger_scope == "ACT":
            running = {n: channel for n, channel in running.items() if n == self.active_channel}
        self.take_turns(running.values())
        for number, channel in running.items():
            triggering = self.triggering[number]
            channel.trigger(1, channel.part(TRIGGER_UNITS[triggering.unit], triggering.taken))
            triggering.taken += 1

    def _running(self) -> dict[int, Channel]:
        return {n: channel for n, channel in self.channels.items() if self.triggering[n].mode != "HOLD"}


def guid(calibration_name: str) -> str:
    return f"{{{str(uuid.uuid5(uuid.NAMESPACE_OID, calibration_name)).upper()}}}"
