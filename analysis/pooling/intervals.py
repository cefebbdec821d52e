"""Add what the sample of lots leaves unknown to what the fit does."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import Z95
from ..basics.spectra import Band, Interval, Spectra
from ..fit.laminate import BETWEEN_DESIGNS
from ..fit.material import BudgetEntry
from .model import PROPERTIES, LotMean, Property, Scatter, TemperatureCoefficient
from .sample import LaminateSample


def widened(band: Band, half_width: Real) -> Band:
    below, above = (np.hypot(side, half_width) for side in (band.value - band.low, band.high - band.value))
    return Band(band.value, (band.value - below).clip(0), band.value + above)


def with_scatter(fit: Spectra, sample: LaminateSample) -> Spectra:
    """The scatter is found at the reference frequency, and is the same share of the value at every other."""
    shares = np.linalg.norm(list(_added(fit, sample).values()), axis=0)
    bands = zip(fit.bands.items(), shares, strict=True)
    return Spectra(fit.frequency_hz, {name: widened(band, x * band.value) for (name, band), x in bands})


def budget(of_fit: Sequence[BudgetEntry], fit: Spectra, sample: LaminateSample) -> tuple[BudgetEntry, ...]:
    parts = {entry.source: np.array([entry.dk, entry.df]) for entry in of_fit}
    for source, shares in _added(fit, sample).items():
        parts[source] = np.hypot(parts.get(source, 0.0), shares)
    entries = (BudgetEntry(source, *shares.tolist()) for source, shares in parts.items() if shares.any())
    return tuple(sorted(entries, key=lambda entry: -entry.df))


def scatter(fit: Spectra, sample: LaminateSample) -> dict[Property, Scatter]:
    found = {}
    for name, lots, own in zip(PROPERTIES, sample.lots, _headlines(fit, sample), strict=True):
        deviations = lots.repeats.deviation, lots.coupons.deviation, lots.between_lots
        repeats, coupons, between = (None if x is None else x / own.value for x in deviations)
        next_lot = None
        if (reach := lots.next_lot_half_width) is not None:
            below, above = hypot(own.value - own.low, reach), hypot(own.high - own.value, reach)
            next_lot = Interval(own.value, max(own.value - below, 0.0), own.value + above)
        found[name] = Scatter(repeats, coupons, between, next_lot)
    return found


def lot_means(fit: Spectra, sample: LaminateSample) -> tuple[LotMean, ...]:
    """In the order in which they were first measured."""
    dk, df = (
        own.value + lots.values - lots.values.mean()
        for own, lots in zip(_headlines(fit, sample), sample.lots, strict=True)
    )
    dated = [
        (
            min(x.run.of.measured_at for x in runs),
            LotMean(name, len(runs), len({x.coupon for x in runs}), float(dk[index]), float(df[index])),
        )
        for index, (name, runs) in enumerate(sample.by_lot.items())
    ]
    return tuple(lot for _, lot in sorted(dated, key=lambda pair: pair[0]))


def temperature_coefficients(
    spectra: Spectra, sample: LaminateSample
) -> dict[Property, TemperatureCoefficient | None]:
    values = _headlines(spectra, sample)
    return {name: sample.temperatures.coefficient(x, values[x]) for x, name in enumerate(PROPERTIES)}


def _headlines(spectra: Spectra, sample: LaminateSample) -> list[Interval]:
    return [found for name in PROPERTIES if (found := spectra.at(name, sample.reference_hz))]


def _added(fit: Spectra, sample: LaminateSample) -> dict[str, Real]:
    """By source, the relative 95 % half-widths of Dk and Df."""
    level = "lots" if len(sample.by_lot) > 1 else "coupons"
    added = {
        f"scatter between {level}": np.array([lots.mean_half_width for lots in sample.lots]),
        "correction for temperature": sample.temperatures.doubt,
        BETWEEN_DESIGNS: Z95 * sample.disagreement,
    }
    values = np.array([x.value for x in _headlines(fit, sample)])
    return {source: half_widths / values for source, half_widths in added.items()}
