import re
import shutil
import subprocess
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import skrf
from commands import couponbench
from coupons import MU0, ZHANG_TABLE_1, Stripline, debye, huray, line_chain, scattering
from hypothesis import given, settings
from hypothesis import strategies as st
from skrf.media import MLine

from couponbench.analysis.cross_section.metals import Plating
from couponbench.analysis.cross_section.models import Dielectric, Filling, Foil
from couponbench.analysis.lines.differential import Balance
from couponbench.analysis.notices import InputError
from couponbench.reports.exports import spice
from couponbench.reports.exports.ladder import synthesise
from couponbench.reports.exports.materials import as_multipole
from couponbench.workflows.output.exporting import export_run

BAND = np.geomspace(50e6, 20e9, 60)
NONE = np.empty(0)


def card(archive, run, kind, folder):
    written = export_run(archive, run, kind, folder / f"{kind}.txt")
    text = written.files[0].read_text(encoding="ascii")
    return tomllib.loads(text), text, written


def codes(written):
    return {notice.code for notice in written.notices}


def by_scikit_rf(f, dk, df, at_hz, low_hz, high_hz):
    """The wideband model as another program reads it."""
    frequency = skrf.Frequency.from_f(f, unit="Hz")
    corners = {"f_low": low_hz, "f_high": high_hz, "f_epr_tand": at_hz}
    return MLine(frequency, ep_r=dk, tand=df, diel="djordjevicsvensson", **corners).ep_r_f


def permittivity_of(keys):
    if keys["law"] == "multipole-debye":
        return debye(keys["eps_infinity"], keys["delta_eps"], keys["tau_s"])
    names = ("dk", "df", "reference_hz", "low_corner_hz", "high_corner_hz")
    return lambda f: by_scikit_rf(f, *(keys[name] for name in names))


def assert_close(actual, expected, real, imaginary):
    np.testing.assert_allclose(actual.real, expected.real, rtol=real)
    np.testing.assert_allclose(actual.imag, expected.imag, rtol=imaginary)


def with_fits(analysis, *fits):
    return {"model": fits[0].model, "material": replace(analysis.material, roughness=fits)}


@pytest.mark.parametrize("run", [1, 2])
def test_the_fitted_line_is_the_true_line_at_another_length(stored, tmp_path, run):
    arguments = (
        "--format",
        "line",
        "--length",
        "12in",
        "--output",
        tmp_path / "x.s2p",
        "--db",
        stored.location,
    )
    facts = couponbench("export", run, *arguments, "--json").json
    assert (facts["length_m"], facts["impedance_source"]) == (pytest.approx(0.3048), "measured")
    network, line = skrf.Network(), Stripline()
    network.read_touchstone(tmp_path / "x.s2p")
    f = network.f[1:]
    true = scattering(line_chain(line.gamma(f) * 0.3048, line.zc(f)))
    assert np.abs(network.s[1:] - true).max() < 0.015
    assert network.f[0] == 0 and np.linalg.norm(network.s, 2, axis=(1, 2)).max() <= 1 + 1e-9


@pytest.mark.parametrize("name", ["line", "spice", "hspice", "wideband-debye", "multipole-debye", "huray"])
def test_every_model_states_its_limits_and_warns_when_poor(stored, archive, altered, tmp_path, name):
    good = export_run(stored, 1, name, tmp_path / "good")
    assert good.facts["loss_error"] < 0.02 and "poor-model" not in codes(good)

    measured = stored.analysis(1).propagation
    radiating = measured.gamma + measured.gamma.real * (measured.frequency_hz > 15e9)
    run = altered(propagation=replace(measured, gamma=radiating), impedance=None)
    poor = export_run(archive, archive.void(run, "cracked"), name, tmp_path / "poor")
    assert poor.facts["loss_error"] == pytest.approx(0.5, abs=0.02)
    text = " ".join(re.sub(r"(?m)^[!*#]", "", poor.files[0].read_text(encoding="ascii")).split())
    for words in ("50 MHz to 20 GHz", "from the cross-section", "WARNING (poor-model)", "is void: cracked"):
        assert words in text


def test_an_impedance_that_was_only_assumed_is_a_warning(stored, tmp_path):
    written = export_run(stored, 3, "line", tmp_path / "x.s2p")
    assert written.facts["impedance_source"] == "assumed" and "impedance-assumed" in codes(written)


@pytest.mark.parametrize("kind", ["wideband-debye", "multipole-debye", "huray"])
def test_a_card_rebuilds_the_measured_line(stored, tmp_path, kind):
    keys, _, written = card(stored, 1, kind, tmp_path)
    copper = keys["copper"]
    assert copper["law"] == "huray" or kind != "huray"
    assert keys["dielectric"]["law"] == kind.replace("huray", "wideband-debye")
    f, dk, df, rs, xs = np.loadtxt(keys["table"]["rows"].splitlines()).T
    assert_close(permittivity_of(keys["dielectric"])(f), dk * (1 - 1j * df), 1e-5, 1e-4)

    def roughness(_depth):
        return (rs + 1j * xs) / np.sqrt(2j * np.pi * f * MU0 / copper["conductivity_s_per_m"])

    if copper["law"] == "huray":
        depth = 1 / np.sqrt(np.pi * f * MU0 * copper["conductivity_s_per_m"])
        np.testing.assert_allclose(
            huray(copper["radius_m"], copper["surface_ratio"])(depth), roughness(depth), rtol=1e-4
        )
    rebuilt = Stripline(permittivity_of(keys["dielectric"]), roughness)
    assert_close(rebuilt.gamma(f)[f > 1e9], Stripline().gamma(f)[f > 1e9], 0.03, 1e-3)
    assert not codes(written) & {"card-off-headline", "poor-restatement"}


def test_what_a_card_says_to_type_gives_its_dielectric(stored, tmp_path):
    keys, text, _ = card(stored, 1, "wideband-debye", tmp_path)
    wanted = permittivity_of(keys["dielectric"])(BAND)

    def typed(*names):
        return [float(re.search(rf"\b{name}(?:=|', )([\d.e+-]+)", text)[1]) for name in names]

    for names in (
        ("ep_r", "tand", "f_epr_tand", "f_low", "f_high"),
        ("Er", "TanD", "FreqForEpsrTanD", "LowFreqForTanD", "HighFreqForTanD"),
        ("dk", "df", "frequency", "f_low", "freq_hi"),
    ):
        assert_close(by_scikit_rf(BAND, *typed(*names)), wanted, 1e-5, 1e-4)
    poles = (typed(*re.findall(rf"{name}_\d+", text)) for name in ("EpsilonDelta", "EpsilonRelaxTime"))
    assert_close(debye(*typed("Epsilon"), *poles)(BAND), wanted, 3e-4, 0.011)


def test_the_huray_card_keeps_the_reported_df_whatever_the_rival_fit_has(stored, archive, altered, tmp_path):
    analysis = stored.analysis(1)
    fits = {fit.name: fit for fit in analysis.material.roughness}
    other = replace(fits["huray"].model, dielectric=Dielectric(3.6, 0.04, NONE, NONE))
    run = altered(
        **with_fits(analysis, fits["hammerstad"], replace(fits["huray"], model=other, probability=0.01))
    )
    keys, _, written = card(archive, run, "huray", tmp_path)
    assert keys["copper"]["law"] == "huray" and keys["dielectric"]["df"] == pytest.approx(
        fits["hammerstad"].model.dielectric.dk_df(1e10)[1]
    )
    assert written.facts["df_from_headline"] == pytest.approx(
        keys["dielectric"]["df"] / analysis.material.df.value - 1, abs=1e-6
    )
    assert "unlikely-law" in codes(written)

    keys, text, _ = card(archive, run, "wideband-debye", tmp_path)
    assert keys["copper"]["law"] == "hammerstad" and "in SIwave and 2D Extractor, Hammerstad" in text
    keys, _, written = card(archive, altered(**with_fits(analysis, fits["hammerstad"])), "huray", tmp_path)
    assert keys["copper"]["law"] == "huray" and written.facts["probability"] is None

    off = altered(**with_fits(analysis, replace(fits["huray"], model=other)))
    assert "card-off-headline" in codes(card(archive, off, "huray", tmp_path)[2])


def test_a_wideband_card_from_a_multipole_fit_states_its_error(stored, archive, altered, tmp_path):
    analysis = stored.analysis(1)
    fit = analysis.material.roughness[0]
    poles = Dielectric(3.95, 0, 1 / (2 * np.pi * np.array([82.12e-12, 5.712e-12])), np.array([0.131, 0.118]))
    run = altered(**with_fits(analysis, replace(fit, model=replace(fit.model, dielectric=poles))))
    keys, _, written = card(archive, run, "wideband-debye", tmp_path)
    given, true = permittivity_of(keys["dielectric"])(BAND), poles.permittivity(BAND)
    worst = np.abs(given.imag / given.real / (true.imag / true.real) - 1).max()
    assert written.facts["df_error"] == pytest.approx(worst, rel=0.02) and "poor-restatement" in codes(
        written
    )

    keys, _, written = card(archive, run, "multipole-debye", tmp_path)
    assert written.facts["df_error"] == 0
    assert permittivity_of(keys["dielectric"])(1e10).real == pytest.approx(ZHANG_TABLE_1(1e10).real)


@settings(max_examples=15)
@given(st.floats(2, 10), st.floats(0, 0.1), st.floats(6, 10), st.floats(0.2, 4))
def test_poles_for_any_wideband_dielectric_are_passive_and_close(eps_infinity, slope, low, decades):
    restated = as_multipole(
        Dielectric(eps_infinity, slope, NONE, NONE), (10**low, min(10 ** (low + decades), 2e11))
    )
    assert (restated.dielectric.pole_strength >= 0).all() and restated.dielectric.eps_infinity > 1
    assert restated.dk_error < 1e-3 and restated.df_error < 0.02


@pytest.mark.parametrize("kind", ["wideband-debye", "multipole-debye", "huray"])
def test_a_card_needs_a_cross_section(stored, tmp_path, kind):
    with pytest.raises(InputError, match=r"no cross-section.*couponbench amend 2"):
        card(stored, 2, kind, tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_w_element_table_is_the_line_per_metre_from_dc(stored, tmp_path):
    text = export_run(stored, 1, "hspice", tmp_path / "w.sp", 0.2).files[0].read_text(encoding="ascii")
    assert "N=1 L=0.2 TABLEMODEL=run1_line_w" in text and "HSPICE cannot be run" in text
    tables = {}
    for letter in "RLGC":
        model = re.search(rf"{letter}MODEL=(\w+)", text)[1]
        data = re.search(
            rf"\.MODEL {model} SP N=1 SPACING=NONUNIFORM VALTYPE=REAL\n\+ DATA=\(([^)]*)\)", text
        )[1]
        count, *numbers = map(float, data.replace("\n+", " ").split())
        f, values = np.reshape(numbers, (int(count), 2)).T
        assert f[0] == 0 and (np.diff(f) > 0).all() and (values >= 0).all()
        tables[letter] = np.interp(BAND, f, values)
    s = 2j * np.pi * BAND
    gamma = np.sqrt((tables["R"] + s * tables["L"]) * (tables["G"] + s * tables["C"]))
    assert_close(gamma, stored.analysis(1).model.gamma(BAND), 2e-3, 1e-4)


def lossy(analysis):
    foil = Foil("hammerstad", 2e-6, 1.5, 5.8e7)
    model = replace(analysis.model, foil=foil, dielectric=Dielectric(3.9, 0.07, NONE, NONE))
    return {"model": replace(model, loss_factor_per_m=4000.0, dc_resistance_ohm_per_m=12.0)}


def microstrip(analysis):
    """With the dispersion of a 1.5 mm board, from scikit-rf."""
    f = np.linspace(1e3, 21e9, 120)
    medium = MLine(skrf.Frequency.from_f(f, unit="Hz"), w=3e-3, h=1.5e-3, ep_r=3.7, diel="frequencyinvariant")
    factor = (medium.ep_reff_f.real - 1) / 2.7
    return {"model": replace(analysis.model, filling=Filling(f, 1 - factor, factor), loss_factor_per_m=400.0)}


def plated(analysis):
    nickel = Plating(5e-6, 1.6e7, 6.0, 2.0, 2.6e9, 0.2, 5e-8)
    return {"model": replace(analysis.model, plating=nickel, face_shares=(0.4, 0.33, 0.27))}


def pair(analysis):
    lines = tuple(replace(line, balance=Balance(0, -60)) for line in analysis.lines)
    return {"model": analysis.model.rescaled(1.65), "reference_ohm": 100.0, "lines": lines}


def ngspice(folder, written, commands):
    """Two volts behind the reference resistance, so that the far end reads S21."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    ohm = written.facts["reference_ohm"]
    circuit = [
        *("bench", f".include {written.files[0].name}", "V1 s 0 DC 0 AC 2 PULSE(0 2 0 100p 100p 1)"),
        *(f"R1 s a {ohm}", f"X1 a b 0 {written.facts['subcircuit']}", f"R2 b 0 {ohm}"),
        *(
            ".control",
            "set appendwrite",
            *(f"{x}\nwrdata out.txt v(b)" for x in commands),
            "quit",
            ".endc",
            ".end",
        ),
    ]
    (folder / "bench.cir").write_text("\n".join(circuit), encoding="ascii")
    done = subprocess.run(
        ["ngspice", "-b", "bench.cir"], cwd=folder, capture_output=True, timeout=60, check=True
    )
    assert not re.search(rb"(?i)error|singular", done.stdout + done.stderr)
    return np.loadtxt(folder / "out.txt").T


@pytest.mark.parametrize(
    ("change", "length_m"),
    [(None, 0.002), (None, 0.15), (None, 0.5), (lossy, 0.25), (microstrip, 0.3), (plated, 0.2), (pair, 0.2)],
)
def test_the_subcircuit_in_ngspice_has_the_models_s21(stored, archive, altered, tmp_path, change, length_m):
    run = altered(**(change(stored.analysis(1)) if change else {}))
    written = export_run(archive, run, "spice", tmp_path / "line.sp", length_m)
    assert written.facts["band_hz"] == (0, 20e9)
    text = written.files[0].read_text(encoding="ascii")
    assert ("differential mode" in text) == (change is pair)
    assert {line[0] for line in text.splitlines()} == set("*.XORLC")
    values = re.findall(r"(?m)^[RLC].* (\S+)$", text) + re.findall(r" [LC]=(\S+)", text)
    assert min(map(float, values)) > 0

    f, real, imaginary = ngspice(tmp_path, written, ["ac dec 3 1 1e9", "ac lin 97 1e8 2e10"])
    wanted = archive.analysis(run).model.s_parameters(f, length_m, written.facts["reference_ohm"])[:, 1, 0]
    assert f.max() == pytest.approx(20e9)
    assert np.abs(real + 1j * imaginary - wanted).max() < 0.01


@pytest.mark.parametrize("change", [lossy, microstrip])
def test_the_subcircuit_passes_a_step_after_the_lines_delay(stored, archive, altered, tmp_path, change):
    run = altered(**change(stored.analysis(1)))
    written = export_run(archive, run, "spice", tmp_path / "line.sp", 0.03)
    time_s, volts = ngspice(tmp_path, written, ["tran 20p 1n"])
    delay_s = archive.analysis(run).model.gamma(np.array([3e9]))[0].imag / (2 * np.pi * 3e9) * 0.03
    assert np.interp(0.5, np.maximum.accumulate(volts), time_s) - 50e-12 == pytest.approx(delay_s, abs=10e-12)
    assert volts[-1] == pytest.approx(1, abs=0.03) and volts.max() < 1.05


def test_a_circuit_that_falls_short_narrows_its_band_or_is_refused(stored, tmp_path, monkeypatch):
    def good_below_12_ghz(model, length_m, top_hz, reference_ohm):
        ladder = synthesise(model, length_m, top_hz, reference_ohm)
        return replace(ladder, error=0.02) if top_hz > 12e9 or length_m > 0.1 else ladder

    monkeypatch.setattr(spice, "synthesise", good_below_12_ghz)
    written = export_run(stored, 1, "spice", tmp_path / "line.sp", 0.05)
    assert written.facts["band_hz"] == (0, 10e9) and "band-narrowed" in codes(written)
    with pytest.raises(InputError, match="shorter --length"):
        export_run(stored, 1, "spice", tmp_path / "long.sp", 0.2)
