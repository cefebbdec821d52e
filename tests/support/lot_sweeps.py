"""Simulated laminates of known mean: lots and coupons that scatter, on designs off their drawings."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from coupons import TO_20_GHZ, Launch, Stripline, huray, measure, wideband

from couponbench.coupon.record import Coupon
from couponbench.db import NewRun, RawSweep
from couponbench.workflows.extraction.analysing import analyze_run

LENGTHS_M = (0.05, 0.15)
NARROW, USUAL, WIDE = 0.1e-3, 0.2e-3, 0.45e-3
_TOLERANCES = np.array([0.08, 0.15, 0.08])  # of the width, thickness and spacing, at 95 %


@dataclass(frozen=True)
class Laminate:
    """Scatters are relative standard deviations of Dk and Df; `roughness_scatter` is of what roughness adds.

    `shared` scales the errors that all coupons of a design have alike: of its dimensions and its lengths.
    """

    name: str = "M"
    dk: float = 3.6
    df: float = 0.008
    foils: dict = field(default_factory=lambda: {"HVLP": huray(0.4e-6, 0.8), "RTF": huray(0.8e-6, 1.8)})
    permittivity: object = None  # by default, wideband Debye of `dk` and `df`
    lot_scatter: tuple = (0.008, 0.04)
    coupon_scatter: tuple = (0.002, 0.01)
    roughness_scatter: float = 0.05
    shared: float = 1.0
    ppm_per_c: tuple = (100.0, 3000.0)
    seed: int = 0

    def mean(self, frequency_hz=1e10):
        eps = (self.permittivity or wideband(self.dk, self.df))(np.array([frequency_hz]))[0]
        return eps.real, -eps.imag / eps.real

    def _normal(self, size, *key):
        return np.random.default_rng([self.seed, *repr(key).encode()]).normal(size=size)

    def made(self, lot, coupon, width=USUAL, foil="HVLP", temperature_c=23.0, off=(1.0, 1.0)):
        """`off` multiplies this coupon's Dk and Df."""
        of_lot, own = self._normal(2, lot), self._normal(2, lot, coupon, width, foil)
        warming = 1 + np.array(self.ppm_per_c) * 1e-6 * (temperature_c - 23)
        by_dk, by_df = (1 + of_lot * self.lot_scatter + own * self.coupon_scatter) * warming * off
        mean, dk = self.permittivity or wideband(self.dk, self.df), self.mean()[0]
        rougher = 1 + self.roughness_scatter * self._normal(1, lot, foil)[0]
        # A third of a dimension's variance comes anew with each lot.
        errors = 0.82 * self.shared * self._normal(3, width) + 0.57 * self.shared * self._normal(
            3, width, lot
        )
        conductivity = 5.8e7 * (1 - 0.04 * self.shared * abs(self._normal(1, "copper")[0]))
        return Stripline(
            lambda f: by_dk * (dk + by_df * (mean(f) - dk)),
            lambda depth: 1 + rougher * (self.foils[foil](depth) - 1),
            *(_drawn(width) * (1 + errors * _TOLERANCES / 1.96)),
            conductivity / (1 + 0.00393 * (temperature_c - 23)),
            (Launch(70e-12, 40e-15), Launch(45e-12, 50e-15)),
        )

    def sweeps(self, lot, coupon, width=USUAL, repeat=0, frequency_hz=TO_20_GHZ, **how):
        made = self.made(lot, coupon, width, **how)
        lengths = LENGTHS_M + self.shared * 25e-6 * self._normal(2, "lengths", width)
        seed = [self.seed, *repr((lot, coupon, width, repeat, how)).encode()]
        lines = measure(
            frequency_hz,
            made.gamma(frequency_hz),
            made.zc(frequency_hz),
            lengths,
            made.launches,
            1e-3,
            0.02,
            seed=seed,
        )
        return [line.sweep for line in lines]

    def document(self, lot, coupon, width=USUAL, foil="HVLP", temperature_c=23.0):
        sizes = (
            f"{x * 1e6:.4g} um +- {tolerance:.0%}"
            for x, tolerance in zip(_drawn(width), _TOLERANCES, strict=True)
        )
        return {
            "name": coupon,
            "material": self.name,
            "lot": lot,
            "foil": foil,
            "temperature": f"{temperature_c:g} C",
            "cross_section": {"kind": "stripline"}
            | dict(zip(("width", "thickness", "plane_spacing"), sizes, strict=True)),
            "analysis": {"methods": ["headline"]},
            "line": [{"length": f"{x * 1e3:g} mm +- 50 um"} for x in LENGTHS_M],
        }

    def add(self, archive, lot, coupon, width=USUAL, foil="HVLP", temperature_c=23.0, keys=None, **how):
        """Measure, store and analyse one run. `keys` replace the coupon file's; None removes one."""
        document = self.document(lot, coupon, width, foil, temperature_c) | (keys or {})
        described = Coupon.from_document({k: v for k, v in document.items() if v is not None}, "a test")
        sweeps = self.sweeps(lot, coupon, width, foil=foil, temperature_c=temperature_c, **how)
        moment = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=len(archive.runs()))
        new = replace(NewRun("import", described), measured_at=moment)
        run = archive.store_run(new, [RawSweep(sweep, line) for line, sweep in enumerate(sweeps, start=1)])
        return analyze_run(archive, run)[0]


def _drawn(width):
    """About 50 Ω."""
    return np.array([width, 18e-6, 2.3 * width + 40e-6])
