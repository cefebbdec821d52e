"""One mode of propagation, from prepared lines to smooth loss and ε_eff with intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import DB_PER_NEPER
from ..basics.numerics import running_median
from ..basics.spectra import Band, Spectra
from ..basics.twoport import entries
from ..basics.words import hz
from ..lines.preparation import Prepared, is_declared_raw
from ..notices import ImplausibleError, Notice
from ..options import Options
from .agreement import check_agreement, check_lengths, points_to_judge_by
from .allowances import Allowances, allowances_of
from .condensed import Condensed, condense, discrepancies, loss_and_permittivity, output_grid, smooth_gamma
from .propagation import Propagation, Solution, solve, usable_points
from .repeatability import judge_repeatability, largest_step
from .trust import Trust, find_trusted


@dataclass(frozen=True, eq=False)
class Mode:
    """`solution` covers the usable points only; `within` marks the trusted ones among those.

    γ does not mind raw data, but its reflections say nothing of the line. Data is `calibrated` unless it is
    `declared_raw`, by the options or the files, or shows `raw_signs`. The option `calibrated` overrides both.
    """

    lines: list[Prepared]
    propagation: Propagation
    solution: Solution
    within: Mask
    condensed: Condensed
    grid_hz: Real
    grid_is_trusted: Mask
    smooth_gamma: Complex
    bands: dict[str, Band]
    notices: list[Notice]
    allowances: Allowances
    calibrated: bool
    declared_raw: bool
    raw_signs: list[Notice]

    @property
    def frequency_hz(self) -> Real:
        """The trusted points."""
        return self.propagation.frequency_hz[self.propagation.trusted]

    @property
    def gamma(self) -> Complex:
        return self.propagation.gamma[self.propagation.trusted]

    def s(self, line: int) -> Complex:
        return self.lines[line].sweep.s[self.propagation.trusted]

    def at_launches(self, line: int) -> Complex:
        """S with the delay of any cables taken out."""
        return self.lines[line].at_launches.s[self.propagation.trusted]

    @property
    def launches_s(self) -> float:
        """The delay of both launches and any cables: all that the stated lengths leave unexplained."""
        return self.solution.beyond_stated_m(self.within) * self.allowances.delay_s_per_m

    @property
    def has_leads(self) -> bool:
        return any(lead.delay_s for lead in self.lines[0].leads)

    def spectra(self, bands: dict[str, Band]) -> Spectra:
        """Curves on `grid_hz`, kept only where γ is trusted."""
        return Spectra(self.grid_hz, {name: band.only(self.grid_is_trusted) for name, band in bands.items()})


def measure_mode(lines: Sequence[Prepared], options: Options) -> Mode:
    all_hz = lines[0].sweep.frequency_hz
    usable = usable_points(all_hz, [line.sweep.s for line in lines])
    frequency_hz = all_hz[usable]
    declared_raw = is_declared_raw([x.line for x in lines], options)

    def solved(chosen: Sequence[Prepared]) -> Solution:
        return solve(
            frequency_hz, [x.sweep.s[usable] for x in chosen], [x.line.length_m.value for x in chosen]
        ).less_loss([x.contact_np for x in chosen])

    low_hz, high_hz = options.min_frequency_hz or 0, options.max_frequency_hz or np.inf
    allowed = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
    if allowed.sum() < assumed.FEWEST_POINTS:
        raise ImplausibleError(
            f"Fewer than {assumed.FEWEST_POINTS} points lie between min_frequency and max_frequency."
        )

    solution = solved(lines)
    judged = points_to_judge_by(solution, allowed)
    allowances = allowances_of(lines, solution, judged, options)
    agreement = check_agreement(solution, judged, [x.line.label for x in lines], allowances)
    if len(agreement.kept) < len(solution.length_m):
        lines = [lines[index] for index in agreement.kept]
        solution = solved(lines)
        allowances = allowances_of(lines, solution, judged, options)
    labels = [x.line.label for x in lines]
    notices = agreement.notices + check_lengths(solution, judged, labels)

    gamma = solution.gamma()
    trust = find_trusted(frequency_hz, gamma * solution.span_m, allowed)
    _require_a_line(trust, allowed, gamma * solution.span_m)

    trusted_s, trusted = [x.sweep.s[usable][trust.trusted] for x in lines], solution.at(trust.trusted)
    raw_signs, step = _raw_signs(labels, trusted_s, trusted), None
    calibrated = options.calibrated or not (declared_raw or raw_signs)
    if len(lines) > 1 and calibrated and not any(x.no_impedance for x in lines):
        step = largest_step(
            lines, [x.at_launches.s[usable][trust.trusted] for x in lines], trusted, allowances
        )
    allowances, repeatability, unlike = judge_repeatability(
        solution, judged, allowances, step, already_allowed_for=bool(agreement.suspects)
    )
    propagation = Propagation(
        all_hz, np.zeros(len(all_hz), complex), np.zeros(len(all_hz), bool), repeatability
    )
    propagation.gamma[usable], propagation.trusted[usable] = gamma, trust.trusted

    differences, revealed = discrepancies(lines, usable, solution, agreement.suspects)
    reflection = np.mean(
        [np.abs(x.sweep.s[usable, port, port]) ** 2 for x in lines for port in (0, 1)], axis=0
    )
    condensed = condense(solution, trust, allowances, reflection, differences)

    grid_hz, known = output_grid(propagation)
    smooth = smooth_gamma(condensed, trust.trend, solution.span_m, grid_hz)
    loss, eps_eff = loss_and_permittivity(condensed, grid_hz, smooth)
    bands = {"loss_db_per_m": loss} | ({"eps_eff": eps_eff} if solution.branch_is_certain else {})
    offered = int(np.count_nonzero((all_hz > 0) & (all_hz >= low_hz) & (all_hz <= high_hz)))
    notices += unlike + revealed + _band_notices(propagation, offered, known, solution)
    return Mode(
        list(lines),
        propagation,
        solution,
        trust.trusted,
        condensed,
        grid_hz,
        known,
        smooth,
        bands,
        notices,
        allowances,
        calibrated,
        declared_raw,
        raw_signs,
    )


def _require_a_line(trust: Trust, allowed: Mask, exponent: Complex) -> None:
    if trust.trusted.sum() < max(assumed.FEWEST_POINTS, assumed.LEAST_TRUSTED_SHARE * allowed.sum()):
        raise ImplausibleError(
            "In no stretch of the sweep do these lines behave as one uniform line of positive loss. Check "
            "that they share a cross-section and launches, that they made contact, and that raw data has "
            "switch terms."
        )
    phase_sigmas = (exponent.imag / trust.noise)[trust.trusted]
    if np.quantile(phase_sigmas, assumed.PHASE_QUANTILE) < assumed.LEAST_PHASE_SIGMAS:
        raise ImplausibleError(
            "The delay between the lines is lost in the noise. Sweep to a higher frequency, or use a longer "
            "line."
        )


def _raw_signs(labels: Sequence[str], lines: Sequence[Complex], solution: Solution) -> list[Notice]:
    """Why the data looks as if it was never calibrated. `lines` holds S at the points of `solution`."""
    for label, s in zip(labels, lines, strict=True):
        _, s12, s21, _ = entries(s)
        # Where the signal is strongest, and smoothed, so that noise is not taken for a real difference.
        ratio = (s12 / s21 - 1)[np.abs(s21) >= 0.1 * np.quantile(np.abs(s21), 0.98)]
        unlike = np.hypot(*(running_median(part, 15) for part in (ratio.real, ratio.imag)))
        if (median := float(np.median(unlike))) > assumed.RAW_NON_RECIPROCAL_SHARE:
            text = f"S21 and S12 of {label} differ by {median:.0%}, so the data is taken as raw"
            return [Notice("non-reciprocal", f"{text}. Calibrate the analyzer, or give the switch terms.")]
    lowest = slice(5)
    s11, _, s21, _ = entries(lines[0][lowest])
    line_loss_db = DB_PER_NEPER * solution.gamma()[lowest].real * max(solution.length_m[0], solution.span_m)
    lost_db = -10 * np.log10(np.abs(s11) ** 2 + np.abs(s21) ** 2)
    if np.median(lost_db - line_loss_db) > assumed.RAW_LAUNCH_LOSS_DB:
        text = (
            f"More than {assumed.RAW_LAUNCH_LOSS_DB:.0f} dB is lost outside the lines, so the data is taken "
            "as raw. If it is calibrated, set calibrated = true under [analysis]."
        )
        return [Notice("uncalibrated", text)]
    return []


def _band_notices(
    propagation: Propagation, offered: int, grid_is_trusted: Mask, solution: Solution
) -> list[Notice]:
    notices = []
    low, high = propagation.band_hz
    lost = 1 - propagation.trusted.sum() / offered
    if lost > assumed.HARMLESS_LOST_SHARE or not grid_is_trusted.all():
        gaps = "" if grid_is_trusted.all() else ", with gaps"
        notices.append(
            Notice(
                "band-limited",
                f"Trusted from {hz(low)} to {hz(high)}{gaps}. The other {lost:.0%} of the points are noise, "
                "or do not behave as a uniform line (launch resonances, higher modes), and no result uses "
                "them.",
            )
        )
    if not solution.branch_is_certain:
        notices.append(
            Notice(
                "phase-branch",
                f"The sweep starts at {hz(low)} and is too narrow to count the turns of phase below it, so "
                "β may be off by a whole turn. Only the loss is reported; start the sweep lower.",
            )
        )
    steps = np.diff(solution.frequency_hz)
    if (aliased := steps * solution.delays_s[-1] > 0.5).any():
        notices.append(
            Notice(
                "aliased-phase",
                f"From {hz(solution.frequency_hz[np.argmax(aliased)])} the steps exceed half a turn of "
                "phase, so the turns were counted from the delay found at finer steps or on shorter lines. "
                f"To be sure, keep steps under {hz(0.5 / solution.delays_s[-1])}.",
            )
        )
    return notices
