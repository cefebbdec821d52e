"""The public measured sets, through `import`, against scikit-rf and their authors' figures."""

from itertools import combinations

import numpy as np
import pytest
from commands import couponbench
from measured import SETS, SWITCH_TERMS, line_options, measured_lines, multiline_gamma, network

from couponbench.analysis.gamma.mode import measure_mode
from couponbench.analysis.lines.preparation import prepare
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze

pytestmark = pytest.mark.filterwarnings("ignore:No switch terms")
EPS_EFF = {"stripline": 3.3, "fr4-microstrip": 3.4, "fr4-microstrip-raw": 3.7, "wafer-cpw": 5.2}


def curves(result):
    return {name: np.array(values) for name, values in result["curves"].items()}


def assert_agrees(result, lines, lengths_m, band_hz, eps_eff, terms=None):
    ours = curves(result)
    good = (ours["frequency_hz"] >= band_hz[0]) & (ours["frequency_hz"] <= band_hz[1])
    assert ours["trusted"][good].mean() > 0.98
    # scikit-rf is slow, and each point is solved on its own.
    points = np.flatnonzero(good)[:: good.sum() // 400 + 1]
    terms = terms and [term[points] for term in terms]
    reference = multiline_gamma([line[points] for line in lines], lengths_m, eps_eff, terms)
    assert np.abs(ours["beta_rad_per_m"][points] / reference.imag - 1).max() < 0.003
    assert np.median(np.abs(ours["alpha_np_per_m"][points] / reference.real - 1)) < (
        0.01 if len(lines) == 2 else 0.03
    )


@pytest.mark.parametrize("name", EPS_EFF)
def test_gamma_agrees_with_scikit_rf(shared, name):
    result = couponbench("import", *line_options(shared, name), "--json").json
    folder, (files, band_hz) = shared / "measured" / name, SETS[name]
    terms = [network(folder / file) for file in SWITCH_TERMS] if name.endswith("raw") else None
    assert_agrees(result, [network(folder / x) for x in files.values()], files, band_hz, EPS_EFF[name], terms)
    assert all((spot["zc_ohm"] is None) == bool(terms) and spot["dk"] is None for spot in result["spot"])
    assert not {"line-disagrees", "unlike-lines", "gain-error"} & {
        warning["code"] for warning in result["warnings"]
    }
    if terms:
        assert 14e9 <= result["trusted_band_hz"][1] <= 16.5e9


def test_the_stripline_reads_its_known_loss_and_ends_before_it_breaks_down(shared):
    result = couponbench(
        "analyze", *line_options(shared, "stripline"), "--at", "4GHz", "--at", "64GHz", "--json"
    ).json
    low, high = result["spot"]
    assert low["loss_db_per_m"]["value"] * 0.0254 == pytest.approx(0.355, abs=0.002)
    # β/ωC, with the 155 pF/m by which the two lines' shunt admittances differ from 30 to 300 MHz.
    assert low["zc_ohm"]["low"] < 39.0 < low["zc_ohm"]["high"]
    assert high["loss_db_per_m"] is None
    found = curves(result)
    assert found["trusted"][found["frequency_hz"] <= 45e9].mean() > 0.995
    assert not found["trusted"][found["frequency_hz"] >= 63e9].any()


def test_the_stripline_from_10_ghz_needs_no_guess(shared, tmp_path):
    options = []
    for length, file in SETS["stripline"][0].items():
        network(shared / "measured/stripline" / file)["10-40ghz"].write_touchstone(tmp_path / file)
        options += ["--line", f"{length}m={tmp_path / file}"]
    (spot,) = couponbench("analyze", *options, "--at", "20GHz", "--json").json["spot"]
    assert spot["eps_eff"]["value"] == pytest.approx(3.245, abs=0.005)
    assert spot["zc_ohm"] is None or spot["zc_ohm"]["low"] < 39.0 < spot["zc_ohm"]["high"]


def test_fr4_gives_its_authors_dk_and_df(shared, tmp_path):
    coupon = tmp_path / "fr4.toml"
    section = 'kind = "microstrip"\nwidth = "3 mm"\nheight = "1.55 mm"\nthickness = "50 um"'
    coupon.write_text(f"[cross_section]\n{section}\n", encoding="utf-8")
    result = couponbench(
        "analyze", coupon, *line_options(shared, "fr4-microstrip"), "--at", "1GHz", "--json"
    ).json
    assert result["spot"][0]["dk"]["value"] == pytest.approx(4.421, rel=0.02)
    assert result["spot"][0]["df"]["value"] == pytest.approx(0.0167, rel=0.15)


def test_the_stepped_line_is_named_among_the_raw_lines(shared):
    step = shared / "measured/fr4-microstrip-raw/step_line.s2p"
    result = couponbench(
        "analyze", *line_options(shared, "fr4-microstrip-raw"), "--line", f"20mm={step}", "--json"
    ).json
    assert [line["name"] for line in result["lines"] if not line["used"]] == ["step_line.s2p"]


@pytest.mark.parametrize("order", ["12-34", "13-24"])
def test_the_differential_pair_in_either_port_order(shared, tmp_path, order):
    (files, band_hz), options, modes = SETS["differential-simulated"], [], []
    for length, file in files.items():
        pair = network(shared / "measured/differential-simulated" / file)[::4]
        crossed = pair.renumbered([1, 2], [2, 1])
        (pair if order == "12-34" else crossed).write_touchstone(tmp_path / file)
        options += ["--line", f"{length}m={tmp_path / file}"]
        crossed.se2gmm(p=2)
        modes.append(crossed.subnetwork([0, 1]))
    result = couponbench("analyze", *options, "--json").json
    assert [line["port_order"] for line in result["lines"]] == [order, order]
    assert_agrees(result, modes, files, band_hz, 2.7)
    # These lines have no launches, so either one's chain matrix gives Zc.
    chain, (spot,) = modes[0]["10ghz"].a[0], [x for x in result["spot"] if x["frequency_hz"] == 10e9]
    assert spot["zc_ohm"]["value"] == pytest.approx(np.sqrt(chain[0, 1] / chain[1, 0]).real, rel=1e-3)


@pytest.mark.parametrize("name", ["fr4-microstrip-raw", "wafer-cpw"])
def test_real_pairs_that_share_no_line_agree(shared, name):
    lines, spectra = measured_lines(shared, name), {}
    for pair in combinations(range(len(lines)), 2):
        with np.errstate(all="ignore"):
            mode = measure_mode(prepare([lines[i] for i in pair], Options())[0], Options())
        spectra[pair] = mode.spectra(mode.bands)
    at_hz = np.linspace(*SETS[name][1], 12)
    for quantity, narrow in (("loss_db_per_m", 0.1), ("eps_eff", 0.025)):
        found = {pair: [x.at(quantity, f) for f in at_hz] for pair, x in spectra.items()}
        agreed = [
            abs(x.value - y.value) <= np.hypot(x.half_width, y.half_width)
            for a, b in combinations(found, 2)
            for x, y in zip(found[a], found[b], strict=True)
            if x and y and not set(a) & set(b)
        ]
        assert np.mean(agreed) >= 0.9
        assert np.median([x.half_width / x.value for x in found[0, len(lines) - 1]]) < narrow


def test_the_wafers_impedance_does_not_depend_on_which_lines_are_given(shared):
    lines = measured_lines(shared, "wafer-cpw")
    results = [analyze(x, options=Options(methods=("blando",))) for x in (lines, lines[::5], lines[2:5:2])]
    for f in (1e9, 10e9, 28e9, 60e9):
        for x, y in combinations([result.spectra.at("zc_ohm", f) for result in results], 2):
            assert abs(x.value - y.value) < np.hypot(x.half_width, y.half_width) < 3.5
