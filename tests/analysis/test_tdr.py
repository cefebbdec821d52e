"""Impedance profiles, against lines of known steps, closed forms and scikit-rf."""

import re
from dataclasses import replace

import numpy as np
import pytest
from commands import couponbench, write_coupon
from coupons import (
    NO_LAUNCHES,
    TO_20_GHZ,
    Launch,
    Stripline,
    huray,
    line_chain,
    measure,
    mirrored,
    scattering,
    wideband,
)
from hypothesis import given
from hypothesis import strategies as st
from measured import SETS, as_network, line_options, network

from couponbench.analysis.impedance.profiles import departure, profile_notices
from couponbench.analysis.impedance.tdr import profile_of
from couponbench.analysis.lines.sweep import Sweep
from couponbench.analysis.notices import InputError, NotApplicableError
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.coupon.typed.quantities import parse_zone

SPEED, ZONE = 1.55e8, (0.3, 0.7)
CODES = {"line-not-uniform", "impedances-differ"}


def stepped(f, sections, launches=NO_LAUNCHES, gamma=None, zc=1.0):
    """`sections` holds lengths and impedances; the latter are multiplied by `zc`."""
    gamma = 2j * np.pi * f / SPEED if gamma is None else gamma
    m = launches[0].chain(f)
    for length, ohm in sections:
        m = m @ line_chain(gamma * length, ohm * zc)
    return Sweep(f, scattering(m @ mirrored(launches[1].chain(f))), np.full(2, 50.0))


def found_in(analysis):
    return {notice.code: notice.message for notice in analysis.notices if notice.code in CODES}


@given(
    place=st.floats(0.04, 0.11),
    first=st.floats(44, 56),
    step=st.floats(3, 12) | st.floats(-12, -3),
    start=st.sampled_from([3e5, 10e6, 37e6, 50e6, 200e6]),
    points=st.sampled_from([201, 401, 1601]),
)
def test_a_step_is_found_in_size_and_place(place, first, step, start, points):
    launches = (Launch(60e-12, 40e-15, delay=30e-12), Launch(40e-12, 55e-15, delay=40e-12))
    sweep = stepped(
        np.linspace(start, 20e9, points), [(place, first), (0.15 - place, first + step)], launches
    )
    found = profile_of(sweep, 0.15, SPEED, ZONE)
    for end, (at, size) in enumerate([(place, step), (0.15 - place, -step)]):
        before, after = found.at(at + np.array([-0.015, 0.015]))[end]
        assert after - before == pytest.approx(size, abs=0.5)
        near = np.abs(found.distance_m - at) < 0.015
        crossing = found.time_s[near][np.argmin(np.abs(found.ohm[end, near] - (before + after) / 2))]
        assert crossing == pytest.approx(2 * (at / SPEED + launches[end].delay), abs=found.rise_time_s / 2)
    named = departure(found)
    assert abs(named.ohm - named.elsewhere_ohm) == pytest.approx(abs(step), abs=1)
    assert min(abs(named.start_m - place), abs(named.end_m - place)) < found.resolution_m


def test_the_stated_rise_time_is_that_of_the_profile():
    found = profile_of(stepped(np.linspace(10e6, 20e9, 2000), [(0.15, 51)]), 0.15, SPEED, ZONE)
    edge = np.abs(found.time_s) < 0.8 * found.rise_time_s
    low, high = np.interp([50.1, 50.9], found.ohm[0, edge], found.time_s[edge])
    assert high - low == pytest.approx(found.rise_time_s, rel=0.05)


@pytest.mark.parametrize(("start", "points"), [(10e6, 2000), (50e6, 201), (90e6, 101), (240e6, 801)])
def test_resistance_raises_the_reading_by_what_the_step_has_passed(start, points):
    """To first order, Z(t) = Z0 + R·x at the distance x = v·t/2."""
    f, per_m = np.linspace(start, 20e9, points), 10.0
    z, y = per_m + 2j * np.pi * f * 47 / SPEED, 2j * np.pi * f / (47 * SPEED)
    sweep = stepped(f, [(0.15, 1)], gamma=np.sqrt(z) * np.sqrt(y), zc=np.sqrt(z / y))
    found = profile_of(sweep, 0.15, SPEED, ZONE)
    assert found.mean_ohm.value == pytest.approx(47 + per_m * 0.075, abs=found.mean_ohm.half_width / 2)
    assert found.mean_ohm.half_width < 0.6
    assert found.spread_ohm == pytest.approx(per_m * 0.06, abs=0.15)


@given(
    width=st.floats(70e-6, 400e-6),
    shape=st.floats(2, 3.4),
    df=st.floats(0.002, 0.025),
    launches=st.tuples(
        *[
            st.builds(
                Launch, st.floats(0, 3e-10), st.floats(0, 1.5e-13), st.floats(0, 0.3), st.floats(2e-11, 6e-11)
            )
        ]
        * 2
    ),
    top=st.sampled_from([8e9, 20e9, 50e9]),
    longer=st.floats(0.08, 0.4),
)
def test_uniform_lossy_lines_draw_no_warning(width, shape, df, launches, top, longer):
    trace = Stripline(wideband(3.7, df), huray(0.5e-6, 1.5), width, 15e-6, width * shape, launches=launches)
    lines = trace.lines(np.linspace(20e6, top, 801), (0.06, longer), noise=2e-3, unlike=0.05)
    assert not profile_notices({x.label: profile_of(x.sweep, x.length_m.value, SPEED, ZONE) for x in lines})


@pytest.mark.parametrize(
    ("f", "length", "reason"),
    [
        (np.geomspace(10e6, 20e9, 801), 0.15, "logarithmic"),
        (np.append(np.arange(1, 100) * 1e7, np.arange(10, 200) * 1e8), 0.15, "segmented"),
        (np.linspace(1e9, 20e9, 801), 0.15, "start it under 260 MHz"),
        (np.linspace(50e6, 20e9, 51), 0.15, "keep them under 260 MHz"),
        (np.linspace(50e6, 20e9, 21), 0.15, "too coarse"),
        (np.linspace(10e6, 3e9, 201), 0.05, "a sweep to 5.7 GHz"),
    ],
)
def test_a_sweep_that_cannot_support_a_profile_says_why(f, length, reason):
    with pytest.raises(NotApplicableError, match=reason):
        profile_of(stepped(f, [(length, 48)]), length, SPEED, ZONE)


def test_rounded_frequencies_and_a_few_missing_points_are_borne():
    sweep = stepped(np.linspace(50e6, 20e9, 801), [(0.15, 45)])
    sweep = replace(sweep, frequency_hz=sweep.frequency_hz.round(-5)).select(np.arange(801) % 97 != 30)
    assert profile_of(sweep, 0.15, SPEED, ZONE).mean_ohm.value == pytest.approx(45, abs=0.05)


def test_the_analysis_names_a_narrow_stretch_and_an_unlike_line():
    trace, f = Stripline(), TO_20_GHZ
    short, long = trace.lines(f, noise=3e-4)
    assert not found_in(analyze([short, long]))

    def with_long(*sections):
        return analyze(
            [short, replace(long, sweep=stepped(f, sections, trace.launches, trace.gamma(f), trace.zc(f)))]
        )

    found = found_in(with_long((0.09, 1), (0.02, 1.1), (0.04, 1)))
    assert list(found) == ["line-not-uniform"]
    assert "150 mm line" in found["line-not-uniform"]
    start, end = map(int, re.search(r"between (\d+) and (\d+) mm", found["line-not-uniform"]).groups())
    assert (start, end) == pytest.approx((90, 110), abs=2)
    assert list(found_in(with_long((0.15, 1.07)))) == ["impedances-differ"]


def test_lengths_that_are_only_differences_give_the_same_mean():
    trace = Stripline(width=0.45e-3, launches=(Launch(delay=70e-12),) * 2)
    lines = trace.lines(TO_20_GHZ)
    relative = [replace(x, length_m=replace(x.length_m, value=x.length_m.value - 0.05)) for x in lines]
    true, found = analyze(lines), analyze(relative)
    assert not found_in(found)
    for first, second in zip(true.lines, found.lines, strict=True):
        assert second.tdr.mean_ohm.value == pytest.approx(first.tdr.mean_ohm.value, abs=0.1)


def test_data_that_holds_no_impedance_gives_no_profile():
    lines = Stripline().lines(TO_20_GHZ, noise=3e-4)

    def changed(**how):
        return [replace(x, sweep=replace(x.sweep, **{k: v(x.sweep) for k, v in how.items()})) for x in lines]

    for analysis, reason in [
        (analyze(lines, options=Options(calibrated=False)), "raw"),
        (analyze(lines, no_impedance="port extensions were on"), "port extensions"),
        (analyze(changed(unknown_reference=lambda _: "it was not stated")), "reference"),
        (analyze(changed(s=lambda sweep: sweep.s * [[0, 1], [1, 0]])), "measured"),
    ]:
        assert all(line.tdr is None and reason in line.no_tdr for line in analysis.lines)
        assert reason in analysis.skipped["tdr"]
        assert analysis.spectra.at("tdr_ohm", 0) is None


def test_a_pair_gives_its_differential_impedance():
    f = TO_20_GHZ
    modes = [
        measure(f, 2j * np.pi * f / SPEED + 1e-10 * f, ohm, (0.05, 0.15), NO_LAUNCHES) for ohm in (44, 58)
    ]
    lines = []
    for odd, even in zip(*modes, strict=True):
        own, coupled = (even.sweep.s + odd.sweep.s) / 2, (even.sweep.s - odd.sweep.s) / 2
        lines.append(
            replace(odd, sweep=Sweep(f, np.block([[own, coupled], [coupled, own]]), np.full(4, 50.0)))
        )
    assert [x.tdr.mean_ohm.value for x in analyze(lines).lines] == pytest.approx([88, 88], abs=0.1)


def test_a_run_keeps_its_profiles_and_is_judged_by_the_longest_line(tmp_path):
    tail = '[analysis]\ntdr_zone = "50-90 %"\n[[limit]]\nquantity = "tdr"\nmax = "51 ohm"'
    imported = couponbench("import", write_coupon(tmp_path, tail=tail), "--json")
    document = couponbench("show", "last", "--json").json
    assert imported.status == 3
    assert document["lines"] == imported.json["lines"]
    tdr = document["lines"][-1]["tdr"]
    assert (tdr["zone"], tdr["window"]) == ([0.5, 0.9], "hamming")
    assert document["limits"][0]["measured"] == tdr["mean_ohm"]
    assert all(spot["frequency_hz"] > 0 for spot in document["spot"])
    distance, ohm = np.array(tdr["distance_m"]), np.array(tdr["port_1_ohm"])
    assert ohm[(distance > 0.075) & (distance < 0.135)].mean() == pytest.approx(tdr["ends_ohm"][0], abs=0.02)
    couponbench("export", "last", "--format", "csv", "--output", tmp_path / "csv")
    table = np.genfromtxt(tmp_path / "csv" / "run1-tdr-2.csv", delimiter=",", names=True)
    assert table["port_1_ohm"] == pytest.approx(ohm, abs=1e-3)


@pytest.mark.parametrize("text", ["30", "70-30 %", "30-110 %", "0.3 to 0.7", "-10-50 %", "50-51 %"])
def test_a_wrong_zone_is_refused(text):
    with pytest.raises(InputError, match="30 % to 70 %"):
        parse_zone(text)


@pytest.mark.parametrize(("length", "file"), SETS["stripline"][0].items())
def test_the_measured_stripline_agrees_with_scikit_rf(shared, length, file):
    measured = network(shared / "measured" / "stripline" / file)
    found = profile_of(Sweep(measured.f, measured.s, np.full(2, 50.0)), length, 1.665e8, ZONE)
    for end in (0, 1):
        port = as_network(measured.f, measured.s[:, end, end]).extrapolate_to_dc(kind="linear")
        time, step = port.step_response(pad=20_000)
        step = np.interp(found.time_s, time, step)
        assert np.abs(50 * (1 + step) / (1 - step) - found.ohm[end]).max() < 0.5
        # Most of that is an offset that scikit-rf's curve has even before the step arrives.
        step -= step[found.time_s < -50e-12].mean()
        assert np.abs(50 * (1 + step) / (1 - step) - found.ohm[end]).max() < 0.15


@pytest.mark.parametrize("name", ["stripline", "fr4-microstrip", "wafer-cpw", "differential-simulated"])
def test_the_good_lines_of_the_measured_sets_draw_no_warning(shared, name):
    document = couponbench("analyze", *line_options(shared, name), "--json").json
    assert document["lines"][-1]["tdr"]["mean_ohm"]
    assert not CODES & {warning["code"] for warning in document["warnings"]}
