"""Random benches of known truth, and the slips that spoil them. Nothing here calls the code under test.

A good bench has all that a real one has: lines that differ and taper, launches with some resistance,
adapters, what a calibration leaves, and noise.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from coupons import (
    C0,
    MU0,
    Launch,
    Stripline,
    between,
    hammerstad,
    huray,
    line_chain,
    matrices,
    mirrored,
    scattering,
    smooth,
    wideband,
)

from couponbench.analysis.cross_section.geometry import Toleranced
from couponbench.analysis.lines.sweep import Line, Sweep

_SECTIONS = 4  # of a tapering line


@dataclass(frozen=True)
class SummedCopper(Stripline):
    """Copper as simpler simulators have it: the DC resistance is added to the skin effect's."""

    def series_shunt(self, f):
        (inductance, g, dc), (_, shunt) = self.constants(), super().series_shunt(f)
        depth = 1 / np.sqrt(np.pi * f * MU0 * self.conductivity)
        skin = g * (1 + 1j) / (self.conductivity * depth) * self.roughness(depth)
        return dc + skin + 2j * np.pi * f * inductance, shunt


@dataclass(frozen=True)
class Cable:
    """Coaxial line outside the calibration, with a connector at the analyzer's end."""

    delay: float = 0.0
    ohm: float = 50.0
    db_per_ns_at_1_ghz: float = 0.0
    connector: float = 0.0  # farads

    def chain(self, f):
        s, loss = 2j * np.pi * f, self.db_per_ns_at_1_ghz / 8.686 * 1e9 * np.sqrt(f / 1e9)
        slowed = 1 + (1 + 1j) * loss / s
        line = line_chain(s * self.delay * slowed, self.ohm * slowed)
        return matrices(1, 0, s * self.connector, 1) @ line


@dataclass(frozen=True)
class Bench:
    """With its defaults it is flawless but for its noise. Pairs of values are for port 1 and port 2."""

    line: Stripline = field(default_factory=Stripline)
    frequency_hz: np.ndarray = field(default_factory=lambda: np.linspace(50e6, 15e9, 300))
    lengths: tuple = (0.05, 0.15)
    noise: float = 5e-4
    residual: float = 0.0  # of the calibration's directivity, match and tracking
    scatter: float = 0.0  # 1 gives the usual differences in width, Dk, taper and launches
    cables: tuple = (Cable(), Cable())
    contacts: dict = field(default_factory=dict)  # ohms, by line and port, both counted from 0
    contact_hz: float = np.inf  # above which a film's capacitance bridges a contact
    extensions: tuple = (0.0, 0.0)
    exchanged: tuple = (False, False)  # the open and the short
    is_own_reference: bool = False
    seed: int = 0

    def lines(self):
        f, random = self.frequency_hz, np.random.default_rng(self.seed)
        errors = self.residual * random.normal(size=(2, 2, 1)) * np.exp(-2j * np.pi * f * 0.1e-9)
        tracking = 1 + self.residual / 2 * random.normal()
        turns = np.exp(2j * np.pi * np.outer(f, self.extensions))
        lines = []
        for index, length in enumerate(self.lengths):
            s = self._two_port(index, length)
            through = s[:, 1, 0] ** 2
            s[:, 0, 1], s[:, 1, 0] = tracking * s[:, 0, 1], tracking * s[:, 1, 0]
            for port, (directivity, match) in enumerate(errors):
                sign = -1 if self.exchanged[port] else 1
                s[:, port, port] = sign * (s[:, port, port] + directivity + match * through)
            s *= turns[:, :, None] * turns[:, None, :]
            s += self.noise * (random.normal(size=s.shape) + 1j * random.normal(size=s.shape)) / np.sqrt(2)
            lines.append(Line(Toleranced(length, 50e-6), Sweep(f, s, np.full(2, 50.0))))
        return lines

    def truth(self, at_hz=5e9):
        """The line as drawn. The TDR is that of the longest line as made, in its middle."""
        gamma, zc = self.line.gamma(at_hz), self.line.zc(at_hz)
        delay_s = self.lengths[-1] * gamma.imag / (2 * np.pi * at_hz)
        turn = np.append(np.geomspace(1e-7, 0.1, 200), np.arange(0.2, 200, 0.1))
        endless = self._made(len(self.lengths) - 1)[0].zc(turn / (2 * np.pi * delay_s))
        spectrum = ((endless - 50) / (endless + 50)).real * np.exp(-((turn / 60) ** 2))
        step = 2 / np.pi * np.trapezoid(spectrum * np.sin(turn) / turn, turn)
        return {
            "loss_db_per_m": 20 / np.log(10) * gamma.real,
            "eps_eff": -((gamma * C0 / (2 * np.pi * at_hz)) ** 2).real,
            "zc_ohm": zc.real,
            "tdr_ohm": 50 * (1 + step) / (1 - step),
        }

    def _made(self, index):
        width, *others = self.scatter * np.random.default_rng([self.seed, 3, index]).normal(size=9)
        return replace(self.line, width=self.line.width * (1 + 0.015 * width)), others

    def _two_port(self, index, length):
        f, (own, (dk, taper, *launches)) = self.frequency_hz, self._made(index)
        gamma, zc = own.gamma(f) * (1 + 0.001 * dk), own.zc(f)
        reference = self.line.zc(f) if self.is_own_reference else np.full(len(f), 50.0)
        whole = np.eye(2)
        for place in np.linspace(-0.5, 0.5, _SECTIONS):
            whole = whole @ line_chain(gamma * length / _SECTIONS, zc * (1 + 0.007 * taper * place))
        ends = []
        for port, (launch, cable) in enumerate(zip(self.line.launches, self.cables, strict=True)):
            first, second, third = launches[3 * port : 3 * port + 3]
            launch = launch.scaled(1 + 0.02 * first, 1 + 0.02 * second)
            launch = replace(launch, resistance=launch.resistance * (1 + 0.1 * third))
            contact = self.contacts.get((index, port), 0.0) / (1 + 1j * f / self.contact_hz)
            outer = cable.chain(f) @ matrices(1, contact, 0, 1) @ launch.chain(f)
            ends.append(matrices(np.ones(len(f)), 0, 0, 1) if self.is_own_reference else outer)
        return scattering(ends[0] @ whole @ mirrored(ends[1]), reference)


def in_series(ohm, s):
    """A two-port with a resistance before its port 1."""
    reflected, passed = ohm / (ohm + 100), 100 / (ohm + 100)
    echoes = 1 - reflected * s[:, 0, 0]
    return matrices(
        reflected + passed**2 * s[:, 0, 0] / echoes,
        passed * s[:, 0, 1] / echoes,
        passed * s[:, 1, 0] / echoes,
        s[:, 1, 1] + reflected * s[:, 0, 1] * s[:, 1, 0] / echoes,
    )


def _cable(random, shortest, longest):
    ohm, loss, connector = random.normal(50, 0.6), random.uniform(0.05, 0.2), random.uniform(0, 10e-15)
    return Cable(between(random, shortest, longest), ohm, loss, connector)


def good_bench(seed):
    """Striplines of about 40 to 60 Ω, swept from between 10 and 100 MHz. One in three has adapters."""
    random = np.random.default_rng([seed, 1])
    spacing = between(random, 0.22e-3, 1e-3)
    roughness = [smooth, huray(0.5e-6, random.uniform(0.5, 2)), hammerstad(random.uniform(0.3e-6, 1.5e-6))]
    delay, resistance = random.choice([0, 1]) * random.uniform(20e-12, 80e-12), between(random, 0.005, 0.15)
    line = (SummedCopper if random.random() < 0.25 else Stripline)(
        wideband(random.uniform(3.0, 4.3), between(random, 0.002, 0.02)),
        roughness[random.integers(3)],
        spacing * random.uniform(0.28, 0.6),
        random.choice([17e-6, 33e-6]),
        spacing,
        launches=tuple(
            Launch(random.uniform(20e-12, 150e-12), random.uniform(10e-15, 80e-15), resistance, delay)
            for _ in range(2)
        ),
    )
    sweeps = [
        (10e6, 20e9, 801),
        (50e6, 15e9, 300),
        (50e6, 20.05e9, 401),
        (100e6, 20e9, 400),
        (10e6, 10e9, 1000),
    ]
    lengths = [(0.05, 0.15), (0.05, 0.15), (0.025, 0.1), (0.05, 0.25), (0.1, 0.2), (0.05, 0.1, 0.2)]
    has_adapters = random.random() < 1 / 3
    return Bench(
        line,
        np.linspace(*sweeps[random.integers(len(sweeps))]),
        lengths[random.integers(len(lengths))],
        noise=between(random, 1e-4, 2e-3),
        residual=between(random, 2e-4, 1.2e-3),
        scatter=1.0,
        cables=tuple(_cable(random, 50e-12, 300e-12) if has_adapters else Cable() for _ in range(2)),
        seed=seed,
    )


def _dirty_contact(bench, random):
    """One in five is shared between the line's two ends, and one in five is bridged at high frequencies."""
    line, port, ohm = int(random.integers(len(bench.lengths))), int(random.integers(2)), random.uniform(1, 2)
    share = random.uniform(0.5, 0.8) if random.random() < 0.2 else 1.0
    contacts = {(line, port): share * ohm, (line, 1 - port): (1 - share) * ohm}
    bridged_hz = between(random, 2e9, 20e9) if random.random() < 0.2 else np.inf
    return replace(bench, contacts=contacts, contact_hz=bridged_hz)


def _one_cable(bench, random):
    cables = [_cable(random, 0.7e-9, 3e-9), bench.cables[1]]
    return replace(bench, cables=tuple(cables[:: random.choice([1, -1])]))


def _two_cables(bench, random):
    return replace(bench, cables=(_cable(random, 0.7e-9, 3e-9), _cable(random, 0.7e-9, 3e-9)))


def _long_extensions(bench, random):
    too_much = random.uniform(60e-12, 250e-12)
    ends = zip(bench.line.launches, bench.cables, strict=True)
    return replace(bench, extensions=tuple(launch.delay + cable.delay + too_much for launch, cable in ends))


def _one_port_exchanged(bench, random):
    return replace(bench, exchanged=(True, False)[:: random.choice([1, -1])])


# Each slip, and the warning that names it.
SLIPS = {
    "A dirty contact of 1 to 2 Ω": (_dirty_contact, "contact-resistance"),
    "A cable at one port": (_one_cable, "cables-uncalibrated"),
    "Cables at both ports": (_two_cables, "cables-uncalibrated"),
    "Port extensions that are too long": (_long_extensions, "port-extension"),
    "Calibrated to the line's own Zc": (lambda x, _: replace(x, is_own_reference=True), "reference-unknown"),
    "Open and short exchanged at one port": (_one_port_exchanged, "calibration-wrong"),
    "Open and short exchanged at both": (
        lambda x, _: replace(x, exchanged=(True, True)),
        "calibration-wrong",
    ),
}
ALARMS = {code for _, code in SLIPS.values()} | {"ends-disagree", "zc-against-tdr"}


def slipped(bench, slip):
    return SLIPS[slip][0](bench, np.random.default_rng([bench.seed, 2]))
