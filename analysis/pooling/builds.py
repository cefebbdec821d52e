"""A build is one design on one foil. Its coupons share its drawing's errors, so it is fitted as one line.

That line is the mean of its runs, with the errors that averaging leaves in it.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.assumptions import ONE_TEMPERATURE_C
from ..basics.groups import grouped
from ..basics.numerics import smooth_shapes
from ..cross_section.geometry import ANNEALED_COPPER, CrossSection, Toleranced
from ..cross_section.models import wideband_debye
from ..fit.specimen import Specimen, interleaved
from ..gamma.condensed import Condensed
from ..gamma.mode import Mode
from .runs import COPPER, DF, DK, Reference, RunData, RunReading, names_of, resistivity_ratio

# Judgements. Microsections of one design differ by less than this ratio, and different designs by more.
_SAME_SIZE = 1.15
_SAME_THICKNESS = 1.4  # foil weights go up by a half or more
_SIZES = ("width_m", "plane_spacing_m", "height_m", "spacing_m", "gap_m")
_SAME_RQ = 1.5  # grades of foil go up by about as much
_SAME_DELAY, _SAME_LOSS = 1.015, 1.03  # one lot's coupons on one foil differ by less
_LIKE_DF = 0.07  # of a change in loss: a change of Df mostly leaves less unexplained, and one of foil more
_FEW_RUNS = 6  # among more, some run's own fit would blame the copper by chance
_BINDING_SHARE = 1 / 6  # of the runs: one coupon's choice does not bind the many that left it to the data
_AVERAGES_AWAY = "line repeatability"
_LESS_CERTAIN, _IMBALANCE = "less certain runs", "skew and mode conversion"
_EXCESS_WIDTH = 0.5  # of the band: such an error of the loss changes slowly


def into_builds(runs: Sequence[RunData]) -> list[list[RunData]]:
    """The builds with most runs come first, and of those the first measured, as far as the archive knows."""
    builds: list[list[RunData]] = []
    for alike in grouped(runs, _kind).values():
        for design in _clustered(alike, lambda a, b: _is_same_size(a.section, b.section)):
            if design[0].of.labels.get("foil"):
                builds.append(design)
                continue
            for stated in _clustered(design, _state_same_rq):
                is_legible = len(stated) <= _FEW_RUNS and len({run.of.lot for run in stated}) == 1
                builds += _clustered(stated, _show_same_copper) if is_legible else [stated]
    return sorted(builds, key=lambda x: (-len(x), sorted(run.of.measured_at for run in x if not run.file)))


def _clustered(runs: Sequence[RunData], are_alike: Callable[[RunData, RunData], bool]) -> list[list[RunData]]:
    clusters: list[list[RunData]] = []
    for run in runs:
        if cluster := next((x for x in clusters if are_alike(x[0], run)), None):
            cluster.append(run)
        else:
            clusters.append([run])
    return clusters


def _mean_section(build: Sequence[RunData], weights: Sequence[float]) -> CrossSection:
    """Over the runs that state each value. Tolerances are not reduced: one microscope gave them all."""
    means: dict[str, Any] = {}
    for name in vars(build[0].section):
        values = (getattr(run.section, name) for run in build)
        if stated := [
            (x, weight) for x, weight in zip(values, weights, strict=True) if isinstance(x, Toleranced)
        ]:
            own, shares = zip(*stated, strict=True)
            means[name] = Toleranced(
                fmean([x.value for x in own], shares), fmean([x.tolerance for x in own], shares)
            )
    if any(run.section.mask_m is None for run in build):
        means["mask_m"] = None  # that one coupon is bare says nothing of another
    finishes = [run.section.finish for run in build]
    return replace(build[0].section, **means, finish=finishes[0] if all(finishes) else None)


def _kind(run: RunData) -> Hashable:
    section = run.section
    stated = tuple(getattr(section, name) is None for name in _SIZES)
    return run.of.labels.get("foil"), section.kind, stated, len(section.stated_regions), section.has_nickel


def _is_same_size(first: CrossSection, second: CrossSection) -> bool:
    ratios = dict.fromkeys(_SIZES, _SAME_SIZE) | {"thickness_m": _SAME_THICKNESS}
    pairs = ((getattr(first, name), getattr(second, name), most) for name, most in ratios.items())
    return all(_within(most, a.value, b.value) for a, b, most in pairs if a and b)


def _state_same_rq(first: RunData, second: RunData) -> bool:
    pairs = zip(first.section.rq_m, second.section.rq_m, strict=True)
    return all(_within(_SAME_RQ, a.value, b.value) for a, b in pairs if a and b)


def _show_same_copper(first: RunData, second: RunData) -> bool:
    """Unless their loss differs in a way that no Dk and Df explain, and their own fits blame the metal."""
    if first.coupon == second.coupon or abs(first.temperature_c - second.temperature_c) > ONE_TEMPERATURE_C:
        return True
    frequency_hz = min(first.frequency_hz, second.frequency_hz, key=max)
    one, other = (run.line.gamma(frequency_hz) for run in (first, second))
    top, others_top = one[-1], other[-1]
    if _within(_SAME_LOSS, top.real, others_top.real) or not _within(_SAME_DELAY, top.imag, others_top.imag):
        return True
    change = interleaved((other - one) / one.real)
    by_dk_df = interleaved(np.array([one, one * wideband_debye(frequency_hz)]) / one.real).T
    left = np.linalg.norm(change - by_dk_df @ np.linalg.lstsq(by_dk_df, change)[0]) / np.sqrt(len(one))
    share, others_share = (run.line.conductor_share(frequency_hz)[-1] for run in (first, second))
    of_metal = (others_share * others_top.real - share * top.real) / (others_top - top).real
    return bool(of_metal < 0.5 or left < _LIKE_DF * abs(others_top.real / top.real - 1))


def _within(ratio: float, first: float, second: float) -> bool:
    return max(first, second) <= ratio * min(first, second)


# Gives the γ and the errors of the first of some runs whose sweeps can be read.
Measured = Callable[[Sequence[RunData]], Mode]


@dataclass(frozen=True, eq=False)
class Example:
    """One run's frequencies and errors, which stand for its build's."""

    run: RunData
    mode: Mode
    band_hz: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Build:
    """The runs of one design on one foil that count in the mean."""

    members: Sequence[RunReading]
    reference: Reference
    temperature_c: float

    @property
    def design(self) -> str:
        designs = Counter(x.run.of.labels.get("design", x.run.section.kind) for x in self.members)
        return designs.most_common(1)[0][0]

    @property
    def name(self) -> str:
        return names_of([x.run for x in self.members])

    @property
    def foil(self) -> str | None:
        return self.members[0].run.of.labels.get("foil")

    @property
    def coupons(self) -> int:
        return len({x.coupon for x in self.members})

    @cached_property
    def half_widths(self) -> Real:
        """Of a usual run's own Dk and Df, relative."""
        return np.median([x.run.half_widths for x in self.members], axis=0).clip(1e-4)

    @cached_property
    def weights(self) -> Real:
        """Lots weigh alike, and so do the coupons of a lot."""
        repeats = Counter(x.coupon for x in self.members)
        coupons = Counter(cell for cell, _ in {(x.cell, x.coupon) for x in self.members})
        weights = np.array([1 / (repeats[x.coupon] * coupons[x.cell]) for x in self.members])
        return weights / weights.sum()

    def example(self, measured: Measured) -> Example:
        """The errors of a usual run among those that reach highest, and below its band those of another."""

        def rank(run: RunData) -> tuple[int, int, float]:
            low, high = np.log(run.frequency_hz[[0, -1]])
            return -round(high / 0.1), round(low), abs(run.half_widths[DF] - self.half_widths[DF])

        runs = sorted((x.run for x in self.members), key=rank)
        mode = measured(runs)
        low_hz, high_hz = mode.propagation.band_hz
        lower = [run for run in runs if np.count_nonzero(run.frequency_hz < low_hz / 2) > 2]
        if not lower:
            return Example(runs[0], mode, (low_hz, high_hz))
        below = measured([*sorted(lower, key=lambda run: run.frequency_hz[0]), *runs])
        joined = replace(mode, condensed=_joined(below.condensed, mode.condensed, low_hz))
        return Example(runs[0], joined, (min(below.propagation.band_hz[0], low_hz), high_hz))

    def specimen(self, example: Example, dk_df: Real, sigmas: Real) -> Specimen:
        """The mean line, for a laminate of `dk_df` that may differ from the other builds' by `sigmas`.

        It keeps the errors of one run, since lengths, launches and calibration can be wrong alike in all.
        Where another run is less certain than that one, the excess counts by its share of the mean.
        """
        data = example.mode.condensed
        curves = self.reference.curves(data.frequency_hz, self.temperature_c)
        copper = self.weights @ [x.values[COPPER] for x in self.members]
        values = np.array([*dk_df, copper]) - self.members[0].level
        residual, (first, *others) = self._mean_residual(data.frequency_hz), self.members
        if not others and abs(first.run.temperature_c - self.temperature_c) < 0.1:
            residual = data.gamma - curves.gamma(first.values - first.level)  # as `analyze` bins it
        gamma = curves.gamma(values) + residual
        scales, systematics, fewer = dict(data.scales), dict(data.systematics), self.coupons**-0.5
        if _AVERAGES_AWAY in scales:
            scales[_AVERAGES_AWAY] *= fewer
        if _AVERAGES_AWAY in systematics:
            systematics[_AVERAGES_AWAY] = fewer * systematics[_AVERAGES_AWAY]
        own = np.square([x.run.gamma_sigmas for x in self.members])
        of_alpha, of_beta = np.sqrt(self.weights**2 @ (own - np.square(example.run.gamma_sigmas)).clip(0))
        wander = smooth_shapes(data.position(data.frequency_hz), _EXCESS_WIDTH) + 0j
        if of_alpha or of_beta:
            scales[_LESS_CERTAIN], systematics[_LESS_CERTAIN] = float(of_beta), of_alpha * gamma.real * wander
        if any(x.run.skews for x in self.members):
            converted = self.weights @ [x.run.converted_loss(data.frequency_hz) for x in self.members]
            systematics[_IMBALANCE] = converted * wander
        mean = Condensed(data.frequency_hz, gamma, data.sigma, systematics, scales)
        asked = [x.run.roughness for x in self.members if x.run.roughness]
        return replace(
            Specimen.of(replace(example.mode, condensed=mean), self._section()),
            name=self.name,
            foil=self.foil,
            roughness=frozenset(asked if len(asked) >= _BINDING_SHARE * len(self.members) else ()),
            zc_mismatch=float(np.sqrt(self.weights @ [x.run.zc_mismatch**2 for x in self.members])),
            dk_sigma=float(sigmas[DK] / dk_df[DK]),
            df_sigma=float(sigmas[DF]),
        )

    def _section(self) -> CrossSection:
        section = _mean_section([x.run for x in self.members], self.weights.tolist())
        conductivity = section.conductivity_s_per_m
        if not np.isclose(conductivity.value, ANNEALED_COPPER.value):
            return section  # stated, and so taken as that of the copper as it was measured
        ratio = resistivity_ratio(self.temperature_c)
        warmed = Toleranced(conductivity.value / ratio, conductivity.tolerance / ratio)
        return replace(section, conductivity_s_per_m=warmed)

    def _mean_residual(self, frequency_hz: Real) -> Complex:
        """Each run counts within its own band, and for less if it is noisier than most."""
        noise = np.array([np.mean(np.abs(np.diff(x.residual)) ** 2) for x in self.members]) + 1e-30
        total, weight = np.zeros(len(frequency_hz), complex), np.zeros(len(frequency_hz))
        for each, share in zip(self.members, self.weights / noise.clip(np.median(noise)), strict=True):
            own_hz = each.run.frequency_hz
            counts = share * ((frequency_hz > 0.98 * own_hz[0]) & (frequency_hz < 1.02 * own_hz[-1]))
            total += counts * np.interp(frequency_hz, own_hz, each.residual)
            weight += counts
        total[weight > 0] /= weight[weight > 0]
        return total


def _joined(below: Condensed, above: Condensed, from_hz: float) -> Condensed:
    kept = below.frequency_hz < from_hz
    parts: list[tuple[Condensed, Mask | slice, tuple[int, int]]] = [
        (below, kept, (0, len(above.gamma))),
        (above, slice(None), (int(kept.sum()), 0)),
    ]
    rows: dict[str, list[Complex]] = {}
    for data, own, padding in parts:
        for source, errors in data.systematics.items():
            rows.setdefault(source, []).append(np.pad(errors[:, own], ((0, 0), padding)))
    return Condensed(
        np.append(below.frequency_hz[kept], above.frequency_hz),
        np.append(below.gamma[kept], above.gamma),
        np.append(below.sigma[kept], above.sigma),
        {source: np.vstack(each) for source, each in rows.items()},
        above.scales,
    )
