"""Making each trigger of a PNA take one whole sweep of channel 1, whatever it was set to do."""

import logging
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import by_source, check_lengths
from ..driver import RunSweep
from ..errors import SetupError
from ..link import Link
from ..settings import Complex, Identity, Settings
from ..wire import Tick
from .scpi import NamedTraceDriver, integers

log = logging.getLogger(__name__)

WORDS = {
    "triggers_accepted": "SENS1:SWE:MODE",
    "trigger": "TRIG:SOUR",
    "trigger_scope": "TRIG:SCOP",
    "trigger_mode": "SENS1:SWE:TRIG:MODE",
    "point_trigger": "SENS1:SWE:TRIG:POIN",
}
OPTIONAL = frozenset({"trigger_scope", "trigger_mode", "point_trigger"})
# A trigger mode other than the whole channel forces the scope, so the scope is restored after it.
BORROWED = (
    "trigger_mode",
    "point_trigger",
    "trigger_scope",
    "other_channels",
    "triggers_accepted",
    "trigger",
)

HAS_CHANNEL_LIST = (8, 33)
HAS_POINT_AVERAGING = (8, 35)

TRIGGER = "INIT1:IMM;*OPC?"
OPERATION_COMPLETE = 1
# Judgements: how long to wait for channels that cannot be held, and a sweep too long to end unnoticed.
PATIENCE_IN_TIMEOUTS = 15
NOTICEABLE_S = 0.5
# A trigger that takes one source port of four leaves three quarters unchanged, and one of two leaves half.
LEAST_SHARE_REFRESHED = 0.9
# Triggers that go to each channel in turn come round within this many, on up to four channels.
TRIGGERS_IN_A_ROUND = 3
# Judgements: enough points for a line's echoes; and above single precision, but below any analyzer's noise.
PREDICTED_FROM, LEAST_NOISE = 12, 2e-6

# Triggers once, counting so many cycles towards the progress. Tells whether a sweep may have been taken.
Trigger = Callable[[int], bool]


class PnaTriggering(NamedTraceDriver):
    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self.point_averaging = self.power_was_cycled = False
        self._check = _WholeSweepCheck()
        self._polls: bool | None = None
        self._ended_at_once = self._has_warned = self._was_prompt = self._broke_off = False

    def has(self, first_revision: tuple[int, ...]) -> bool:
        return self.identity.revision >= first_revision

    def read(self, name: str) -> Any:
        if name == "other_channels":
            return self._other_channels() if self._lists_channels else None
        if name == "point_trigger" and self.read("trigger_mode") is not None:
            return None
        return super().read(name)

    def write(self, name: str, value: Any) -> None:
        if name == "other_channels":
            self._set_other_channels(value)
        else:
            super().write(name, value)

    def triggers(self, settings: Settings) -> int:
        return 1 if self.point_averaging else settings.averages

    def sweep(
        self, settings: Settings, run_sweep: RunSweep, read: Callable[[], list[Complex]]
    ) -> list[Complex]:
        """Manual triggers, one for each average, work on all firmware; group sweeps may not."""
        scope, mode = self._aim_triggers()
        self.link.send("TRIG:SOUR MAN;:SENS1:SWE:MODE CONT;:ABOR;:SENS1:AVER:CLE")

        def trigger(cycles: int) -> bool:
            run_sweep(TRIGGER, cycles)
            return not self._ended_at_once or settings.sweep_time_s * settings.ports < NOTICEABLE_S

        traces: list[Complex] = []
        for _ in range(self.triggers(settings)):
            if (scope and mode) or self._check.has_passed:
                if self._was_prompt and not self._broke_off:
                    self._polls = False  # no slow channel is running, and polls cost time
                trigger(1)
                traces = []
            else:
                traces = self._check.take_sweep(traces or read(), trigger, read, settings, shared=not scope)
        return traces or read()

    def await_sweep(self, message: str, duration_s: float, tick: Tick) -> None:
        """Where other channels cannot be held, a poll tells a slow sweep from a dead analyzer."""
        if self._polls is None:
            self._polls = not self._lists_channels and self._is_complete("*OPC;*ESR?", 0)
        if self._polls:
            self._poll(message.removesuffix("?"), duration_s, tick)
            message = "*OPC?"
        self.link.wait_for(message, duration_s, (lambda _: None) if self._polls else tick)

    def abort(self) -> None:
        """A channel may have been started meanwhile, so from now on every sweep that can be is polled."""
        self._polls, self._broke_off = None, True
        self.link.send("ABOR")

    @cached_property
    def _lists_channels(self) -> bool:
        return self.has(HAS_CHANNEL_LIST) and self.enquiry.if_known("SYST:CHAN:CAT?") is not None

    def _aim_triggers(self) -> tuple[bool, bool]:
        """Tell whether the firmware confirms the scope of a trigger, and its mode."""
        scope, mode = self.read("trigger_scope"), self.read("trigger_mode")
        if mode not in (None, "CHAN"):
            self.write("trigger_mode", "CHAN")
        if not self._lists_channels:
            # With no list of channels, only a trigger to all of them is sure to reach ours.
            wanted = "ALL"
            self.ensure(point_trigger="0")
        else:
            wanted = "ALL" if scope == "ALL" else "CURR"
            self._set_other_channels({})
        if scope not in (None, wanted):
            self.write("trigger_scope", wanted)
        return scope is not None or self._lists_channels, mode is not None

    def _other_channels(self) -> dict[int, str]:
        numbers = integers(self.link.query("SYST:CHAN:CAT?"))
        return {number: self.link.query(f"SENS{number}:SWE:MODE?") for number in numbers if number != 1}

    def _set_other_channels(self, modes: Mapping[int, str]) -> None:
        """Those that are not named are held."""
        for number, mode in self._other_channels().items():
            if mode != (wanted := modes.get(number, "HOLD")):
                self.link.send(f"SENS{number}:SWE:MODE {wanted}")

    def _poll(self, message: str, duration_s: float, tick: Tick) -> None:
        # Time is counted in pauses, so that a replay takes the same course.
        waited_s, longest_s = 0.0, duration_s + PATIENCE_IN_TIMEOUTS * self.link.timeout_s
        complete = self._is_complete(f"{message};*ESR?", duration_s)
        self._ended_at_once = complete
        while not complete:
            if waited_s > longest_s:
                raise SetupError(
                    f"{self.link.resource} had not finished `{message}` after {waited_s:.0f} s.",
                    "Put the analyzer's other channels on hold, or allow more time with --timeout "
                    "(`timeout` in a plan).",
                )
            if waited_s > duration_s and not self._has_warned:
                log.warning("The sweep is slow to end. If another channel is running, put it on hold.")
                self._has_warned = True
            tick(waited_s)
            self.link.wire.pause(pause_s := min(max(0.02 * waited_s, 0.005), 0.1))
            waited_s += pause_s
            complete = self._is_complete("*ESR?", duration_s)
        self._was_prompt = waited_s <= duration_s / 2

    def _is_complete(self, message: str, duration_s: float) -> bool:
        events = self.link.query_slowly(message, duration_s)
        self.power_was_cycled |= self.powered_on(events)
        return bool(int(self.link.number(events)) & OPERATION_COMPLETE)


class _WholeSweepCheck:
    """Whether a trigger took a whole sweep, judged by the data, on firmware that cannot say.

    Noise makes every fresh reading differ from the one before. A reading that is the same bit for bit was not
    taken, unless the source of the data has no noise at all; and then further triggers change nothing either.
    Once the check `has_passed`, there is no more need to look.
    """

    def __init__(self) -> None:
        self.has_passed = False
        self._noiseless = False

    def take_sweep(
        self,
        held: list[Complex],
        trigger: Trigger,
        read: Callable[[], list[Complex]],
        settings: Settings,
        shared: bool,
    ) -> list[Complex]:
        """Trigger, and give the traces that replace those `held`. Triggers may be `shared` among channels."""
        if any(len(trace) != settings.points for trace in held):  # left from another sweep
            trigger(0)
            held = read()
        swept, fresh = trigger(1), read()
        share = _share_changed(held, fresh, settings)
        if share >= LEAST_SHARE_REFRESHED:
            self.has_passed = not shared
        elif share or shared or not self._noiseless:
            for _ in range(TRIGGERS_IN_A_ROUND if shared else 1):
                swept |= trigger(0)
                if _share_changed(fresh, read(), settings):
                    raise _refusal()
            if not swept and _holds_noise(by_source(fresh, settings.ports)[1, 0]):
                raise _refusal()
            self._noiseless = True
        return fresh


def _share_changed(before: list[Complex], after: list[Complex], settings: Settings) -> float:
    """Of the readings, one for each source port at each point."""
    check_lengths([*before, *after], settings)
    return float(np.mean((by_source(before, settings.ports) != by_source(after, settings.ports)).any(axis=0)))


def _holds_noise(trace: Complex) -> bool:
    """A line's response is a few echoes, so each point follows from those before it, but for the noise."""
    if len(trace) < 3 * PREDICTED_FROM:
        return True
    rows = np.lib.stride_tricks.sliding_window_view(trace, PREDICTED_FROM + 1)
    weights = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return bool(np.median(np.abs(rows[:, :-1] @ weights - rows[:, -1])) > LEAST_NOISE)


def _refusal() -> SetupError:
    return SetupError(
        "A trigger did not refresh the whole sweep, and this firmware cannot be asked why.",
        "On the analyzer, set the trigger scope to Global and channel 1's trigger mode to Channel, "
        "or put the other channels on hold. Then measure again.",
    )
