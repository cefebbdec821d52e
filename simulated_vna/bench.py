"""The whole bench: an analyzer, a switch and a chamber around one coupon."""

import socket
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

from .accessories import Chamber, MiniCircuitsSwitch, Switch
from .common.analyzer import Analyzer, Record
from .common.channel import Channel
from .common.faults import Faults, Quirk
from .common.models import MODELS, OperatorSetup
from .coupons.coupon import Coupon
from .coupons.fixture import Conditions, Fixture
from .coupons.networks import Complex, Network, Real
from .families.ena import Ena
from .families.hp8720 import Hp8720
from .families.pna import Pna
from .families.rohde_schwarz import Znb
from .transports.hislip import HislipServer
from .transports.server import HOST, Listener, PrologixAdapter, serve_socket
from .transports.vxi11 import Vxi11Gateway

FrontEnd = Literal["socket", "vxi11", "hislip", "prologix"]
DIALECTS: dict[str, type[Analyzer]] = {"pna": Pna, "hp-ib": Hp8720, "ena": Ena, "znb": Znb}
GPIB_ADDRESS = 16


class Bench:
    """Serves on 127.0.0.1 inside a `with` block; port 0 takes a free one.

    `time_scale` multiplies sweep times and the chamber's lag; 0 makes both instant. `noise` is the rms error
    of one reading at 1 kHz and −10 dBm. Entering raises OSError if a port is taken. The lines of any
    `others` follow those of `coupon` on the switch, and `extras`, such as a reflect standard, follow them.
    """

    vna_resource: str
    switch_resource: str
    chamber_resource: str

    def __init__(
        self,
        model: str = "E8363A",
        coupon: Coupon | None = None,
        *others: Coupon,
        extras: Sequence[Network] = (),
        setup: OperatorSetup | None = None,
        ports: int | None = None,
        front_end: FrontEnd = "socket",
        port: int = 0,
        switch_port: int = 0,
        chamber_port: int = 0,
        switch_dialect: Literal["scpi", "mini-circuits"] = "scpi",
        unequal_paths: bool = False,
        fahrenheit: bool = False,
        chamber_lag_s: float = 60.0,
        time_scale: float = 0.0,
        noise: float = 2e-4,
        seed: int = 0,
        quirks: Iterable[Quirk | str] = (),
        faults: Faults | None = None,
        record: bool = False,
    ) -> None:
        if model.upper() not in MODELS:
            raise ValueError(f"No simulated model {model!r}. Choose from {', '.join(MODELS)}.")
        self.model, self.coupon = MODELS[model.upper()], coupon or Coupon()
        if ports not in {None, 2, self.model.ports}:
            raise ValueError(f"The {model} cannot be had with {ports} ports.")
        self.model = replace(self.model, ports=ports or self.model.ports)
        coupons = (self.coupon, *others)
        if any(each.ports > self.model.ports for each in coupons):
            raise ValueError(f"A differential coupon needs four ports, and the {model} has two. Use N5242B.")
        if not (time_scale >= 0 and noise >= 0):
            raise ValueError("The time scale and the noise cannot be negative.")
        chosen = frozenset(map(Quirk, quirks))
        if Quirk.FIRMWARE_A06 in chosen and self.model.name == "E8363A":
            self.model = replace(self.model, firmware="A.06.04.32")
        self.faults = faults or Faults()
        self.record = Record() if record else None

        self._lock = threading.RLock()
        self._fixture = Fixture(coupons, extras, self.model.ports, unequal_paths, chamber_lag_s * time_scale)
        channel = Channel(self.model, self._fixture, time_scale, noise, seed)
        self.analyzer = DIALECTS[self.model.dialect](self._lock, chosen, self.faults, channel, self.record)
        self.analyzer.set_up(setup or OperatorSetup())
        switch = Switch if switch_dialect == "scpi" else MiniCircuitsSwitch
        self.switch = switch(self._lock, chosen, self._fixture)
        self.chamber = Chamber(self._lock, chosen, self._fixture)
        self.chamber.fahrenheit = fahrenheit
        self.adapter = PrologixAdapter(self.analyzer, GPIB_ADDRESS)
        self._front_end, self._ports = front_end, (port, switch_port, chamber_port)

    def __enter__(self) -> Self:
        serve_analyzer, analyzer_pattern = self._analyzer_front_end()
        servers = [serve_analyzer]
        servers += [partial(serve_socket, accessory) for accessory in (self.switch, self.chamber)]
        with ExitStack() as listeners:
            ports = []
            for port, serve in zip(self._ports, servers, strict=True):
                listener = Listener(port, serve)
                listeners.callback(listener.close)
                ports.append(listener.port)
            self._listeners = listeners.pop_all()
        self.vna_resource = analyzer_pattern.format(ports[0])
        self.switch_resource, self.chamber_resource = (f"TCPIP::{HOST}::{port}::SOCKET" for port in ports[1:])
        return self

    def __exit__(self, *_: object) -> None:
        self._listeners.close()

    def connect(self, line: int | None) -> None:
        """Put a line, counted from 0, on the ports by hand; None leaves them open."""
        with self._lock:
            self._fixture.connect(line)

    def restart(self) -> None:
        """Cycle the analyzer's power: the active calibration is lost, stored ones are not."""
        with self._lock:
            self.analyzer.restart()

    def conditions(self) -> Conditions:
        with self._lock:
            return self._fixture.conditions()

    @property
    def set_point_c(self) -> float:
        return self._fixture.set_point_c

    def front_panel(self) -> dict[str, Any]:
        """All that a program should leave as it found it, for comparing before with after."""
        with self._lock:
            return self.analyzer.front_panel()

    def calibration_name(self, path: int) -> str:
        """The cal set, register or file whose calibration includes a switch path."""
        return self.analyzer.calibration_name(path)

    def path_boxes(self, path: int, frequency_hz: Real) -> list[Complex]:
        """A switch path's two-port for each analyzer port. Port 1 of every box faces the analyzer."""
        return self._fixture.path_boxes(path, frequency_hz)

    def _analyzer_front_end(self) -> tuple[Callable[[socket.socket], None], str]:
        match self._front_end:
            case "socket":
                return partial(serve_socket, self.analyzer), f"TCPIP::{HOST}::{{}}::SOCKET"
            case "vxi11":
                on_the_lan = self.model.revision >= (9,) or self.model.dialect in {"ena", "znb"}
                on_the_bus = f"gpib0,{GPIB_ADDRESS}"
                names = ("inst0", on_the_bus) if on_the_lan else (on_the_bus,)
                return Vxi11Gateway(self.analyzer, names).serve, f"TCPIP::{HOST},{{}}::{names[0]}::INSTR"
            case "hislip":
                return HislipServer(self.analyzer).serve, f"TCPIP::{HOST}::hislip0,{{}}::INSTR"
            case "prologix":
                return self.adapter.serve, f"PROLOGIX::{HOST}::{{}}::{GPIB_ADDRESS}"
        raise ValueError(f"No front end {self._front_end!r}. Choose from socket, vxi11, hislip, prologix.")
