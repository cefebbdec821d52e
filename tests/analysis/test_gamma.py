from dataclasses import replace

import numpy as np
import pytest
import skrf
from coupons import NO_LAUNCHES, TO_20_GHZ, TO_40_GHZ, Launch, Stripline, measure, smooth, wideband
from hypothesis import given
from hypothesis import strategies as st
from measured import as_network
from nickel import plated_gamma_and_zc
from skrf.calibration.calibration import terminate
from skrf.media import MLine

from couponbench.analysis.basics.spectra import Spectra
from couponbench.analysis.cross_section.geometry import Toleranced
from couponbench.analysis.gamma.mode import measure_mode
from couponbench.analysis.lines.preparation import prepare
from couponbench.analysis.lines.sweep import Sweep
from couponbench.analysis.notices import ImplausibleError
from couponbench.analysis.options import Options

LINE = Stripline()


def mode_of(lines, **options):
    with np.errstate(all="ignore"):
        return measure_mode(prepare(lines, Options(**options))[0], Options(**options))


def codes(mode):
    return {notice.code for notice in mode.notices}


def assert_recovers(mode, truth=LINE.gamma, within=1e-6, trusted=0.98):
    assert mode.propagation.trusted.mean() >= trusted
    assert np.abs(mode.gamma - truth(mode.frequency_hz)).max() < within


def with_s(line, s):
    return replace(line, sweep=replace(line.sweep, s=s))


def with_lengths(lines, lengths_m):
    return [replace(line, length_m=Toleranced(m, 50e-6)) for line, m in zip(lines, lengths_m, strict=True)]


@given(
    dk=st.floats(2, 11),
    df=st.floats(1e-4, 0.03),
    lengths=st.lists(st.integers(0, 40), min_size=2, max_size=5, unique=True),
    inductance=st.floats(0, 400e-12),
    capacitance=st.floats(0, 200e-15),
    delay=st.floats(0, 2e-9),
)
def test_any_lines_in_any_order_behind_any_launches_give_gamma(
    dk, df, lengths, inductance, capacitance, delay
):
    line = Stripline(wideband(dk, df), launches=(Launch(inductance, 0, 1, delay), Launch(0, capacitance)))
    mode = mode_of(line.lines(TO_20_GHZ, [4e-3 * n for n in lengths]))
    assert_recovers(mode, line.gamma, within=1e-5, trusted=0.95)


@pytest.mark.parametrize(
    "f",
    [
        np.linspace(0, 20e9, 401),
        np.geomspace(300e3, 20e9, 401),
        np.geomspace(10e6, 40e9, 201),
        np.linspace(12e9, 40e9, 561),
        np.linspace(12e9, 20e9, 101),
        np.linspace(26e9, 40e9, 201),
        np.concatenate([np.linspace(10e6, 1e9, 100), np.linspace(1.1e9, 20e9, 64)]),
        np.linspace(0.5e9, 10e9, 21),
    ],
    ids=[
        "DC",
        "log",
        "log, aliased at the top",
        "from 12 GHz",
        "12 to 20",
        "26 to 40",
        "segments",
        "21 points",
    ],
)
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_any_sweep(f, noise):
    mode = mode_of(LINE.lines(f, noise=noise))
    assert_recovers(mode, within=1e-6 + 100 * noise, trusted=0.95)
    assert mode.solution.branch_is_certain
    assert np.isfinite(mode.propagation.gamma).all()
    assert not mode.propagation.trusted[f == 0].any()


def test_a_dispersive_microstrip_from_12_ghz_lands_on_the_right_branch():
    f = np.linspace(12e9, 30e9, 361)
    medium = MLine(skrf.Frequency.from_f(f, unit="Hz"), w=1.5e-3, h=0.8e-3, t=35e-6, ep_r=4.4, tand=0.015)
    mode = mode_of(
        measure(f, medium.gamma, medium.z0_characteristic, (0.05, 0.15), LINE.launches, noise=3e-4)
    )
    assert np.abs(mode.propagation.gamma.imag / medium.gamma.imag - 1).max() < 1e-3


def test_a_narrow_high_sweep_gives_loss_and_withholds_the_permittivity():
    mode = mode_of(LINE.lines(np.linspace(39e9, 40e9, 51), (0.05, 0.35), noise=1e-3))
    assert "phase-branch" in codes(mode)
    assert set(mode.bands) == {"loss_db_per_m"}


@given(
    index=st.integers(0, 399), line=st.integers(0, 1), factor=st.sampled_from([-1, 1j, 0, 30, 1e-3, np.nan])
)
def test_one_corrupt_sample_costs_only_itself(index, line, factor):
    lines = LINE.lines(TO_20_GHZ, noise=3e-4)
    s = lines[line].sweep.s.copy()
    s[index] *= factor
    lines[line] = with_s(lines[line], s)
    mode = mode_of(lines)
    assert not mode.propagation.trusted[index]
    assert_recovers(mode, within=0.03, trusted=0.99)


@pytest.mark.parametrize("lengths", [(0.02, 0.05), (0.01, 0.02, 0.05)])
def test_loss_far_under_the_noise_is_neither_rectified_nor_dropped(lengths):
    line = Stripline(wideband(2.2, 1e-5), smooth, conductivity=1e11)
    mode = mode_of(line.lines(TO_40_GHZ, lengths, noise=3e-3))
    error = mode.gamma - line.gamma(mode.frequency_hz)
    assert mode.propagation.trusted.mean() > 0.97
    assert abs(error.real.mean()) < 3 * error.real.std() / np.sqrt(len(error))
    assert np.abs(error.imag).max() < 0.5


def test_a_lossless_line():
    beta = 2j * np.pi * TO_20_GHZ * 2 / 299_792_458
    mode = mode_of(measure(TO_20_GHZ, beta, 50.0, (0.0, 0.1), NO_LAUNCHES))
    assert np.allclose(mode.gamma, beta) and mode.propagation.trusted.all()


def test_the_band_ends_where_the_long_line_sinks_into_noise():
    line = Stripline(wideband(4.3, 0.025))
    mode = mode_of(line.lines(np.linspace(50e6, 50e9, 1600), (0.05, 0.6), noise=1e-3))
    assert 6e9 < mode.propagation.band_hz[1] < 16e9
    assert np.abs(mode.gamma - line.gamma(mode.frequency_hz)).max() < 0.6
    assert "band-limited" in codes(mode)


def test_a_resonance_leaves_a_gap_with_no_values_in_it():
    lines = LINE.lines(TO_40_GHZ, noise=3e-4)
    notch = 1 - 0.6 / (1 + 1j * (TO_40_GHZ - 20e9) / 0.2e9)
    mode = mode_of([lines[0], with_s(lines[1], lines[1].sweep.s * notch[:, None, None])])
    spectra = Spectra(
        mode.grid_hz, {name: band.only(mode.grid_is_trusted) for name, band in mode.bands.items()}
    )
    assert spectra.at("loss_db_per_m", 20e9) is None
    assert spectra.at("loss_db_per_m", 41e9) is None
    assert spectra.at("loss_db_per_m", 30e9).value == pytest.approx(8.686 * LINE.gamma(30e9).real, rel=0.01)


@pytest.mark.parametrize("width", [0.1e-3, 0.32e-3, 0.9e-3])
def test_one_deembedded_line(width):
    line = Stripline(width=width, launches=NO_LAUNCHES)
    assert_recovers(mode_of(line.lines(TO_20_GHZ, [0.2])), line.gamma)


def test_switch_terms_and_error_boxes_are_removed():
    f, random = TO_20_GHZ, np.random.default_rng(1)

    def echo(size):
        return size * np.exp(-2j * np.pi * (f * random.uniform(0, 2e-9) + random.uniform()))

    def box():
        return as_network(f, np.moveaxis(np.array([[echo(0.1), echo(0.3)], [echo(0.7), echo(0.2)]]), -1, 0))

    left, right, forward, reverse = box(), box(), echo(0.25), echo(0.3)
    terms = Sweep(f, np.moveaxis(np.array([[0 * f, reverse], [forward, 0 * f]]), -1, 0), np.ones(2))
    raw = [
        with_s(
            x,
            terminate(
                left ** as_network(f, x.sweep.s) ** right, as_network(f, forward), as_network(f, reverse)
            ).s,
        )
        for x in LINE.lines(f)
    ]
    assert_recovers(mode_of([replace(line, switch_terms=terms) for line in raw]))
    assert np.abs(mode_of(raw).propagation.gamma - LINE.gamma(f)).max() > 0.01


def test_lines_saved_with_different_references():
    short, long = LINE.lines(TO_20_GHZ)
    other = as_network(TO_20_GHZ, long.sweep.s)
    other.renormalize([75, 42])
    assert_recovers(mode_of([short, replace(long, sweep=Sweep(TO_20_GHZ, other.s, np.array([75.0, 42.0])))]))


def test_a_third_line_lowers_the_noise():
    def scatter(lengths):
        mode = mode_of(LINE.lines(TO_20_GHZ, lengths, noise=1e-3))
        return np.std(mode.gamma - LINE.gamma(mode.frequency_hz))

    assert scatter((0.05, 0.06, 0.14, 0.15)) < 0.9 * scatter((0.05, 0.15))


def test_loss_and_permittivity_intervals_hold_the_truth():
    held = []
    for seed in range(40):
        mode = mode_of(LINE.lines(TO_40_GHZ, noise=1e-3, unlike=0.02, length_error=25e-6, seed=seed))
        for f in (1e9, 10e9, 39e9):
            gamma, spectra = LINE.gamma(f), Spectra(mode.grid_hz, mode.bands)
            truths = {
                "loss_db_per_m": 8.68589 * gamma.real,
                "eps_eff": -((gamma * 299792458 / (2 * np.pi * f)) ** 2).real,
            }
            for name, truth in truths.items():
                found = spectra.at(name, f)
                held.append(found.low <= truth <= found.high)
                assert found.half_width < 0.05 * truth
    assert np.mean(held) >= 0.92


@pytest.mark.parametrize(
    ("lengths", "words"),
    [
        ((0.15, 0.05), "swapped"),
        ((50 * 0.0254, 150 * 0.0254), "in mm, not inches"),
        ((50 * 25.4e-6, 150 * 25.4e-6), "in mm, not mil"),
        ((50e-6, 150e-6), "1000 times too small"),
        ((0.5, 1.5), "in mm, not cm"),
        ((0.05, 0.05), "equal"),
    ],
)
def test_impossible_lengths_are_refused_with_the_likely_slip(lengths, words):
    with pytest.raises(ImplausibleError, match=words):
        mode_of(with_lengths(LINE.lines(TO_20_GHZ, noise=1e-3), lengths))


@pytest.mark.parametrize("points", [11, 15, 21, 24])
def test_aliased_phase_is_refused(points):
    with pytest.raises(ImplausibleError, match="aliased"):
        mode_of(LINE.lines(np.linspace(50e6, 20e9, points)))


def test_a_shorter_line_resolves_the_aliasing_of_a_longer_one():
    mode = mode_of(LINE.lines(np.linspace(50e6, 20e9, 21), (0.02, 0.04, 0.2), noise=1e-4))
    assert_recovers(mode, within=0.01)
    assert "aliased-phase" in codes(mode)


def test_the_same_line_measured_twice_is_refused():
    first, second = (LINE.lines(TO_20_GHZ, noise=1e-3, seed=seed)[0] for seed in (1, 2))
    with pytest.raises(ImplausibleError, match="measured twice"):
        mode_of(with_lengths([first, second], (0.05, 0.15)))


@pytest.mark.parametrize("wrong", range(4))
@pytest.mark.parametrize("error", [0.004, 0.03])
def test_of_four_lines_the_mistyped_one_is_named_and_left_out(wrong, error):
    made = np.array([0.02, 0.06, 0.11, 0.15])
    typed = made + error * (np.arange(4) == wrong)
    mode = mode_of(with_lengths(LINE.lines(TO_20_GHZ, made, noise=3e-4), typed))
    (notice,) = mode.notices
    assert (
        f"the {typed[wrong] * 1e3:g} mm line has the delay of a {made[wrong] * 1e3:g} mm line"
        in notice.message
    )
    assert_recovers(mode, within=0.02)


@pytest.mark.parametrize("wrong", range(3))
@pytest.mark.parametrize("error", [-0.006, 0.006])
def test_of_three_lines_the_mistyped_one_is_named_and_the_interval_holds(wrong, error):
    made = np.array([0.05, 0.1, 0.15])
    typed = made + error * (np.arange(3) == wrong)
    mode = mode_of(with_lengths(LINE.lines(TO_20_GHZ, made, noise=3e-4), typed))
    assert f"most likely the {typed[wrong] * 1e3:g} mm line" in mode.notices[0].message
    loss = Spectra(mode.grid_hz, mode.bands).at("loss_db_per_m", 1e10)
    assert loss.low < 8.686 * LINE.gamma(1e10).real < loss.high


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("wrong", range(3))
def test_a_line_of_another_laminate_is_named(count, wrong):
    lengths = (0.05, 0.1, 0.15, 0.2)[:count]
    lines = LINE.lines(TO_20_GHZ, lengths, noise=3e-4)
    lines[wrong] = Stripline(wideband(3.7, 0.018), width=0.25e-3).lines(TO_20_GHZ, lengths, noise=3e-4)[wrong]
    (message,) = (x.message for x in mode_of(lines).notices if x.code == "line-disagrees")
    assert f"the {lengths[wrong] * 1e3:g} mm line" in message


def test_the_users_band_is_obeyed():
    mode = mode_of(LINE.lines(TO_20_GHZ), min_frequency_hz=2e9, max_frequency_hz=9e9)
    assert mode.propagation.band_hz == pytest.approx((2e9, 9e9), abs=60e6)
    assert not mode.notices


def test_a_garbage_top_does_not_set_good_lines_against_each_other():
    random, lines = np.random.default_rng(0), []
    for line in LINE.lines(TO_40_GHZ, (0.05, 0.1, 0.15), noise=3e-4):
        garbage = 0.05 * (random.normal(size=(800, 2, 2)) + 1j * random.normal(size=(800, 2, 2)))
        lines.append(with_s(line, np.where(TO_40_GHZ[:, None, None] > 8e9, garbage, line.sweep.s)))
    mode = mode_of(lines)
    assert codes(mode) == {"band-limited"} and 7e9 < mode.propagation.band_hz[1] <= 8e9


def test_a_log_sweep_from_kilohertz_is_trusted_to_its_top():
    line = Stripline(wideband(4.3, 0.02))
    mode = mode_of(line.lines(np.geomspace(9e3, 20e9, 801)))
    assert_recovers(mode, line.gamma)
    assert not mode.notices


@pytest.mark.parametrize(("index", "gain"), [(0, 1.01), (0, 1.03), (1, 0.97), (1, 1.01)])
def test_a_gain_error_on_one_line_is_noticed_and_allowed_for(index, gain):
    lines = LINE.lines(TO_20_GHZ, noise=3e-4)
    lines[index] = with_s(lines[index], lines[index].sweep.s * gain)
    mode = mode_of(lines)
    loss = Spectra(mode.grid_hz, mode.bands).at("loss_db_per_m", 4e9)
    assert "gain-error" in codes(mode) and loss.low < 8.686 * LINE.gamma(4e9).real < loss.high


@pytest.mark.parametrize(
    "nickel", [{}, {"resonance_hz": 1.5e9, "low": 15.0}, {"resonance_hz": 5e9, "damping": 0.1, "low": 20.0}]
)
def test_nickels_resonance_is_trusted_and_reaches_the_bins_and_the_smooth_loss(nickel):
    mode = mode_of(
        measure(TO_40_GHZ, *plated_gamma_and_zc(TO_40_GHZ, **nickel), (0.05, 0.15), LINE.launches, 2e-4)
    )
    assert mode.propagation.trusted.all() and not mode.notices
    bins, loss = mode.condensed, mode.bands["loss_db_per_m"]
    alpha = plated_gamma_and_zc(bins.frequency_hz, **nickel)[0].real
    assert bins.gamma.real[2:] == pytest.approx(alpha[2:], rel=0.01)
    assert (bins.sigma.real / alpha)[2:].max() < 0.015
    above = mode.grid_hz > 0.5e9
    truth = 8.68589 * plated_gamma_and_zc(mode.grid_hz[above], **nickel)[0].real
    assert loss.value[above] == pytest.approx(truth, rel=0.015)


def test_a_launchs_resonance_where_nickels_would_be_is_still_cut_out():
    short, long = LINE.lines(TO_20_GHZ, noise=3e-4)
    notch = 1 - 0.3 / (1 + 1j * (TO_20_GHZ - 2.6e9) / 0.1e9)
    mode = mode_of([short, with_s(long, long.sweep.s * notch[:, None, None])])
    assert mode.spectra(mode.bands).at("loss_db_per_m", 2.6e9) is None


def test_a_slow_ripple_counts_as_error():
    short, long = LINE.lines(TO_20_GHZ, (0.05, 0.07), noise=1e-4)
    ripple = 1 + 0.004 * np.exp(-2j * np.pi * TO_20_GHZ / 8e9) * np.minimum(TO_20_GHZ / 2e9, 1)
    mode = mode_of([short, with_s(long, long.sweep.s * ripple[:, None, None])], line_repeatability=0)
    loss, truth = mode.bands["loss_db_per_m"], 8.68589 * LINE.gamma(mode.grid_hz).real
    assert ((loss.low < truth) & (truth < loss.high))[mode.grid_hz > 1e9].mean() > 0.85


def test_a_single_lines_contact_resistance_counts_as_error():
    line = Stripline(launches=(Launch(resistance=0.7),) * 2)
    mode = mode_of(line.lines(np.linspace(0.1e9, 5e9, 101), [0.02]))
    loss = mode.spectra(mode.bands).at("loss_db_per_m", 4e9)
    assert loss.low < 8.68589 * line.gamma(4e9).real < loss.high


def test_a_delay_under_the_noise_is_refused():
    with pytest.raises(ImplausibleError):
        mode_of(LINE.lines(np.linspace(10e6, 13e6, 21), (0.05, 0.06), noise=1e-2, seed=4))
