"""Boards as fabs build them, of known truth. Nothing here calls the code under test for physics.

What no drawing fixes is drawn afresh for each board, so that the fit cannot lean on one habit: where the
rough surface ends, which surfaces are rough, the mask's outline, the nickel, and an open line's dispersion.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from coupons import C0, MU0, TO_40_GHZ, Launch, between, measure, wideband
from finite_differences import Stack
from scipy.special import ndtr
from skrf.media.mline import kirsching_er

from couponbench.analysis.cross_section.geometry import NO_MASK, CrossSection, Toleranced

UM = 1e-6


def layered(f, impedance, layers):
    """Carry a surface impedance outward through layers of (conductivity, μ_r, thickness)."""
    for conductivity, mu, thickness in layers:
        kappa = np.sqrt(2j * np.pi * f * MU0 * mu * conductivity)
        own, t = kappa / conductivity, np.tanh(kappa * thickness)
        impedance = own * (impedance + own * t) / (own + impedance * t)
    return impedance


def smooth_copper(f, conductivity):
    return np.sqrt(2j * np.pi * f * MU0 / conductivity)


def gradient_copper(f, conductivity, rq, reach=3.0, cut=3.0):
    """The profile is cut `cut` times Rq above its mean, and the electric field ends at `reach`."""
    heights, step = np.linspace(-5, cut, 121, retstep=True)
    layers = [(conductivity * ndtr(-x), 1, step * rq) for x in heights[:-1] + step / 2]
    return layered(f, smooth_copper(f, conductivity), layers) + 2j * np.pi * f * MU0 * (reach - cut) * rq


@dataclass(frozen=True)
class Nickel:
    thickness: float = 4.5 * UM
    conductivity: float = 1 / 6e-8
    mu_low: float = 6.0
    mu_high: float = 2.0
    resonance_hz: float = 2.6e9
    damping: float = 0.2
    gold: float = 0.07 * UM
    roughness: str = "none"  # or the copper's "beneath" it, or "added" to its own impedance

    def over(self, f, copper):
        f0, width = self.resonance_hz, self.damping * self.resonance_hz
        mu = self.mu_high + (self.mu_low - self.mu_high) * (f0**2 + 1j * f * width) / (
            f0**2 + 2j * f * width - f**2
        )
        return layered(f, copper, [(self.conductivity, mu, self.thickness), (4.1e7, 1, self.gold)])


@dataclass(frozen=True)
class Board:
    """`laminate` and `cover` are (Dk, Df) at 10 GHz; `rq` is of the base, the top and the planes."""

    stack: Stack
    laminate: tuple
    cover: tuple | None = None
    rq: tuple = (0.5 * UM,) * 3
    reach: float = 3.0
    cut: float = 3.0
    conductivity: float = 5.8e7
    nickel: Nickel | None = None
    dispersion: float = 1.0  # times Kirschning and Jansen's

    @cached_property
    def _weights(self):
        if self.stack.above and not self.cover:
            return np.array([1.0, 0.0, 0.0])
        return self.stack.weights(self.laminate[0], (self.cover or (1,))[0]) / self.stack.in_air

    def series_shunt(self, f):
        stack, s = self.stack, 2j * np.pi * f
        surfaces = [gradient_copper(f, self.conductivity, rq, self.reach, self.cut) for rq in self.rq]
        if self.nickel:
            smooth = smooth_copper(f, self.conductivity)
            plated = self.nickel.over(f, surfaces[1] if self.nickel.roughness == "beneath" else smooth)
            surfaces[1] = plated + (self.nickel.roughness == "added") * (surfaces[1] - smooth)
        internal = np.sqrt(
            (self.conductivity * stack.width * stack.thickness) ** -2 + (stack.loss_factors @ surfaces) ** 2
        )
        own = wideband(*self.laminate)(f)
        eps_eff = self._weights @ [own, wideband(*self.cover or (1, 0))(f), np.ones(len(f))]
        if not stack.above:
            dispersed = kirsching_er(stack.width / stack.height, f * stack.height * 1e-6, own.real, eps_eff)
            pulled = (dispersed - eps_eff) / (own.real - eps_eff)
            eps_eff += self.dispersion * pulled * (own - eps_eff)
        return internal + s * MU0 / stack.in_air, s * eps_eff * stack.in_air / (MU0 * C0**2)

    def gamma_zc(self, f):
        z, y = self.series_shunt(f)
        return np.sqrt(z) * np.sqrt(y), np.sqrt(z / y)


def _stated(random, true, tolerance):
    """What a drawing says of a value that is off it within its tolerance."""
    value = true / (1 + random.normal() * tolerance / 1.96)
    return Toleranced(value, tolerance * value)


def _plain(random, is_open):
    """About 50 Ω, with every dimension and roughness stated."""
    height, dk = random.uniform(90, 200) * UM, random.uniform(3.0, 4.3)
    thickness = random.choice([25, 40] if is_open else [17, 33]) * UM
    width = height * (random.uniform(1.7, 2.2) if is_open else random.uniform(0.8, 1.15))
    stack = Stack(width, thickness, height, None if is_open else height)
    base = between(random, 0.3, 1.5) * UM
    top = base * random.choice([1, random.uniform(0.15, 0.7)], p=[0.3, 0.7])
    planes = base * random.choice([1, between(random, 0.5, 1.5)], p=[0.6, 0.4])
    reach = random.uniform(2.6, 3.4)
    board = Board(
        stack,
        (dk, between(random, 0.002, 0.02)),
        rq=(base, top, planes),
        reach=reach,
        cut=random.choice([reach, 3.0, 5.0]),
        conductivity=5.8e7 * (1 + random.normal() * 0.05),
        dispersion=random.choice([1.0, 0.0, random.uniform(0.6, 1.4)], p=[0.4, 0.15, 0.45]),
    )
    sizes = {"width_m": _stated(random, width, 0.08), "thickness_m": _stated(random, thickness, 0.15)}
    sizes |= {
        f"rq_{face}_m": _stated(random, x, 0.15)
        for face, x in zip(("base", "top", "planes"), board.rq, strict=True)
    }
    if is_open:
        return board, CrossSection(
            "microstrip", height_m=_stated(random, height, 0.08), mask_m=NO_MASK, finish="bare", **sizes
        )
    return board, CrossSection(
        "stripline", plane_spacing_m=_stated(random, 2 * height + thickness, 0.08), **sizes
    )


def _rq_stated(random):
    return _plain(random, is_open=False)


def _nothing_stated(random):
    board, drawing = _rq_stated(random)
    return board, replace(drawing, rq_base_m=None, rq_top_m=None, rq_planes_m=None)


def _any_reach(random):
    board, drawing = _rq_stated(random)
    reach = random.uniform(2, 4)
    return replace(board, reach=reach, cut=random.choice([reach, 3.0, 5.0])), drawing


def _core_and_prepreg(random):
    board, drawing = _rq_stated(random)
    (dk, df), stack = board.laminate, board.stack
    stack = replace(stack, above=stack.height * random.uniform(0.8, 1.25))
    cover = dk * random.uniform(0.85, 1.15), df * between(random, 0.6, 1.6)
    return replace(board, stack=stack, cover=cover), replace(
        drawing,
        height_m=_stated(random, stack.height, 0.08),
        plane_spacing_m=_stated(random, stack.height + stack.thickness + stack.above, 0.08),
        above_dk=_stated(random, cover[0], 0.01),
        above_df=_stated(random, cover[1], 0.05),
    )


def _masked(random):
    board, drawing = _plain(random, is_open=True)
    mask, cover = random.uniform(15, 28) * UM, (random.uniform(3.5, 4.1), random.uniform(0.02, 0.03))
    outline = mask * np.array([1, random.uniform(0.75, 1.1), random.uniform(0.9, 1.3)])
    return replace(board, stack=replace(board.stack, mask=tuple(outline)), cover=cover), replace(
        drawing,
        mask_m=_stated(random, mask, 0.2),
        mask_dk=_stated(random, cover[0], 0.05),
        mask_df=_stated(random, cover[1], 0.2),
    )


def _plated(random):
    """Two boards in three have a nickel like Shlepnev's; the rest, one like Hatab's or between the two."""
    board, drawing = _plain(random, is_open=True)
    low = random.random() < 2 / 3
    nickel = Nickel(
        random.uniform(3, 6) * UM,
        between(random, 3e6, 17e6),
        between(random, 4, 9) if low else between(random, 6, 22),
        random.uniform(1, 2.5),
        between(random, 1.8e9, 4e9) if low else between(random, 5e9, 130e9),
        between(random, 0.15, 0.9),
        random.uniform(0.05, 0.1) * UM,
        random.choice(["none", "beneath", "added"]),
    )
    drawing = replace(drawing, finish="enig", nickel_m=_stated(random, nickel.thickness, 0.2))
    return replace(board, nickel=nickel), drawing


KINDS = {
    "Gradient roughness, Rq stated to 15 %": _rq_stated,
    "The same, nothing stated": _nothing_stated,
    "Lines that differ": _rq_stated,
    "Core under a stated prepreg": _core_and_prepreg,
    "Microstrip under a stated mask": _masked,
    "Microstrip with stated ENIG": _plated,
    "Rq stated, the surface anywhere from 2 to 4 Rq": _any_reach,
}


def random_board(kind, seed):
    """Returns the board as made, its drawing, and its measured lines of 50 and 150 mm."""
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    board, drawing = KINDS[kind](random)
    launches = [Launch(random.uniform(20e-12, 120e-12), random.uniform(10e-15, 70e-15)) for _ in range(2)]
    lines = []
    for length in (0.05, 0.15):
        own = board
        if kind == "Lines that differ":  # by 0.3 % in Dk and 2 % in width, at one sigma
            (dk, df), stack = board.laminate, board.stack
            stack = replace(stack, width=stack.width * random.normal(1, 0.02))
            own = replace(board, stack=stack, laminate=(dk * random.normal(1, 0.003), df))
        how = {"noise": 1e-3, "unlike": 0.02, "length_error": 50e-6 / 1.96, "seed": random}
        lines += measure(TO_40_GHZ, *own.gamma_zc(TO_40_GHZ), [length], launches, **how)
    return board, drawing, lines
