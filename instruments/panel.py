"""The operator's front panel: remembered on arrival, changed for a measurement, put back on leaving."""

from collections.abc import Iterable, Mapping
from typing import Any

from .driver import Driver
from .settings import SweepRequest

EDGES = ("start_hz", "stop_hz", "points")
STIMULUS = (*EDGES, "spacing")
# In the order of restoring: correction comes last, since it holds only on a stimulus that it fits.
MEASURING = (
    *STIMULUS,
    "if_bandwidth_hz",
    "power_dbm",
    "averages",
    "averaging",
    "interpolation",
    "correction",
)
PLAIN_SPACINGS = ("linear", "log")


class Panel:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._found: dict[str, Any] = {}

    def remember(self) -> None:
        self._remember(self._driver.borrowed)
        self._driver.take_over()
        self._remember(["spacing"])
        plain = self._found["spacing"] in PLAIN_SPACINGS
        self._remember(name for name in MEASURING if plain or name not in EDGES)

    @property
    def was_corrected(self) -> bool:
        return bool(self._found["correction"])

    def recall(self, calibration: str) -> None:
        if "calibration" not in self._found:
            self._found["calibration"] = self._driver.set_calibration_aside()
        self._expose_edges()
        self._driver.recall(calibration)

    def apply(self, request: SweepRequest) -> None:
        wanted = {name: value for name in MEASURING if (value := getattr(request, name, None)) is not None}
        stimulus = {name: wanted.pop(name) for name in STIMULUS if name in wanted}
        if any(self._driver.read(name) != value for name, value in stimulus.items()):
            # An interpolated calibration, declared as such, is worth more than none.
            if self._found["interpolation"] is not None:
                self._set({"interpolation": True})
            self._expose_edges()
            self._set(stimulus)
        if request.averages is not None:
            wanted["averaging"] = request.averages > 1
        self._set(wanted)

    def restore_measuring(self) -> None:
        self._driver.take_over()
        if (calibration := self._found.get("calibration")) is not None:
            self._driver.put_calibration_back(calibration)
        self._restore(MEASURING)
        self._found.pop("calibration", None)
        if self._found.get("spacing") not in PLAIN_SPACINGS:
            for name in EDGES:
                self._found.pop(name, None)

    def restore(self) -> None:
        if self._found:
            self.restore_measuring()
            self._driver.release()
            self._restore(self._driver.borrowed)
            self._driver.errors()
        self._driver.leave()

    def _expose_edges(self) -> None:
        """In a segment or power sweep, start and stop mean something else and hide the linear sweep's."""
        if self._driver.read("spacing") not in PLAIN_SPACINGS:
            self._driver.write("spacing", "linear")
        self._remember(EDGES)

    def _remember(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._found:
                self._found[name] = self._driver.read(name)

    def _restore(self, names: Iterable[str]) -> None:
        self._set({name: self._found[name] for name in names if self._found.get(name) is not None})

    def _set(self, values: Mapping[str, Any]) -> None:
        if (
            "stop_hz" in values
            and "start_hz" in values
            and values["start_hz"] >= self._driver.read("stop_hz")
        ):
            # Not every analyzer lets the start drag the stop along.
            values = {"stop_hz": values["stop_hz"], **values}
        # Even writing the present value can cost an analyzer its correction.
        for name, value in values.items():
            if self._driver.read(name) != value:
                self._driver.write(name, value)
