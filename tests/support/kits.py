"""A synthetic TRL kit and device, put together with scikit-rf."""

from dataclasses import dataclass, field

import numpy as np
import skrf
from coupons import TO_20_GHZ, Launch, Stripline, matrices, scattering
from measured import as_network
from skrf.calibration.calibration import terminate
from skrf.network import renormalize_s


@dataclass
class Board:
    """Lengths count from the launches. `raw` adds a test set that is not reciprocal, and switch terms."""

    lengths: tuple = (0.02, 0.023, 0.034, 0.086)
    f: np.ndarray = field(default_factory=lambda: TO_20_GHZ[::2])
    trace: Stripline = field(default_factory=lambda: Stripline(width=0.42e-3))
    launches: tuple = (Launch(120e-12, 30e-15, 0.1, 25e-12), Launch(40e-12, 90e-15, 0.2, 60e-12))
    raw: bool = False
    noise: float = 0.0
    seed: int = 0

    def __post_init__(self):
        self.gamma, self.zc = self.trace.gamma(self.f), self.trace.zc(self.f)
        self._random = np.random.default_rng(self.seed)
        self.switch_terms = [self._delayed(0.12, 0.4e-9), self._delayed(-0.09, 0.7e-9)]

    def _delayed(self, size, delay):
        return as_network(self.f, size * np.exp(-2j * np.pi * self.f * delay))

    def to_50_ohm(self, s):
        """From the travelling waves of the trace."""
        ports = s.shape[1]
        old, new = np.tile(self.zc[:, None], ports), np.full((len(s), ports), 50.0)
        return renormalize_s(s, old, new, s_def="pseudo", s_def_old="pseudo")

    def bare_line(self, length):
        return matrices(0, np.exp(-self.gamma * length), np.exp(-self.gamma * length), 0)

    def bare_device(self):
        """Neither symmetric nor reciprocal."""
        parts = ((0.3, 20e-12), (0.1, 150e-12), (0.8, 90e-12), (-0.45, 55e-12))
        return matrices(*(self._delayed(*part).s[:, 0, 0] for part in parts))

    def padded(self, s, left, right):
        """With this much more trace on each side."""
        travel = np.exp(-self.gamma[:, None] * [left, right])
        return s * travel[:, :, None] * travel[:, None, :]

    def measured(self, s):
        """`s` refers to the trace's Zc, and lies between the launches."""
        left, right = (as_network(self.f, scattering(x.chain(self.f))) for x in self.launches)
        network = left ** as_network(self.f, self.to_50_ohm(s)) ** right.flipped()
        if self.raw:
            cable = self._delayed(0.7, 0.9e-9).s[:, 0, 0]
            box = as_network(self.f, matrices(0.04, 0.9j * cable, cable, 0.1 * cable))
            other = as_network(self.f, matrices(-0.07j, 0.8 * cable, cable, 0.05))
            network = terminate(box**network**other, *self.switch_terms)
        noise = self._random.normal(size=(*s.shape, 2)) @ [1, 1j] * self.noise / np.sqrt(2)
        return as_network(self.f, network.s + noise)

    def line(self, length):
        return self.measured(self.bare_line(length))

    def device(self):
        return self.measured(self.padded(self.bare_device(), *[self.lengths[0] / 2] * 2))

    def reflect(self, sign=-1, offset=0.0, delay=3e-12):
        termination = self._delayed(0.97 * sign, delay).s * np.eye(2)
        return self.measured(self.padded(termination, *[self.lengths[0] / 2 + offset] * 2))

    def write(self, folder, **reflect):
        """The options that give the kit and the device to `deembed`, by name."""
        lines = [
            f"{x * 1e3:g}mm={save(folder / f'line{n}.s2p', self.line(x))}" for n, x in enumerate(self.lengths)
        ]
        terms = [save(folder / f"term{n}.s1p", x) for n, x in enumerate(self.switch_terms)]
        return {
            "lines": [word for line in lines for word in ("--line", line)]
            + ["--switch-terms", *terms] * self.raw,
            "reflect": ["--reflect", save(folder / "reflect.s2p", self.reflect(**reflect))],
            "kind": ["--reflect-kind", "open" if reflect.get("sign") == 1 else "short"],
            "device": ["--device", save(folder / "device.s2p", self.device())],
        }


def save(path, network: skrf.Network):
    path.write_text(network.write_touchstone("x", return_string=True, form="ri"), encoding="utf-8")
    return path
