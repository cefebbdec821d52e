"""A faulty measurement of a bad coupon never passes: as a run, in its lot, or under --strict."""

import pytest
from commands import couponbench, write_coupon
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from skrf import Network
from slips import SLIPS, good_bench, slipped

INCH_M = 0.0254


@pytest.mark.parametrize(
    ("case", "code", "verdict", "zc_ohm", "tdr_ohm"),
    [
        ("dirty-contact", "contact-resistance", "marginal", 43.1, 44.2),
        ("cables-both-ends", "cables-uncalibrated", "fail", 43.1, 44.2),
        ("cable-one-end", "cables-uncalibrated", "fail", 43.1, 44.2),
        ("analyzer-trl-to-line-zc", "reference-unknown", "unknown", None, None),
        ("open-short-swapped", "calibration-wrong", "unknown", None, None),
        ("port-extension-too-long", "port-extension", "fail", 43.1, 44.2),
        ("tdr-last-step-short", None, "fail", 43.1, 44.2),
    ],
)
def test_a_public_case(shared, case, code, verdict, zc_ohm, tdr_ohm):
    outcome = couponbench("analyze", shared / "cases" / case / "c.toml", "--at", "5GHz", "--json", "--strict")
    result = outcome.json
    assert (outcome.status, result["verdict"]) == (3, verdict)
    codes = {warning["code"] for warning in result["warnings"]} - {"no-cross-section", "limit-unchecked"}
    assert codes == ({code} if code else set())
    spot, tdr = result["spot"][0], result["lines"][-1]["tdr"]
    assert spot["loss_db_per_m"]["value"] * INCH_M == pytest.approx(0.376, abs=0.003)
    for found, true in [(spot["zc_ohm"], zc_ohm), (tdr and tdr["mean_ohm"], tdr_ohm)]:
        assert found["low"] < true < found["high"] if true else found is None


def test_a_device_is_renormalised_rightly_behind_cables(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(shared / "cases" / "deembed-cables-renormalise")
    outcome = couponbench(
        *("deembed", "--line", "20mm=thru.s2p", "--line", "26.5mm=l1.s2p", "--line", "46mm=l2.s2p"),
        *("--reflect", "reflect.s2p", "--reflect-kind", "short", "--device", "device.s2p", "--renormalise"),
        *("-o", tmp_path / "out.s2p"),
    )
    assert outcome.status == 0 and "cables-uncalibrated" in outcome.out + outcome.err
    found, true = Network(str(tmp_path / "out.s2p")), Network("truth.s2p")
    assert abs(found.s - true.s)[found.f > 1e9].max() < 0.02


@settings(max_examples=20, suppress_health_check=[HealthCheck.too_slow])
@given(
    st.integers(20_000, 10**6),
    st.sampled_from(list(SLIPS)),
    st.sampled_from(
        [("loss", "loss_db_per_m", "dB/m"), ("impedance", "zc_ohm", "ohm"), ("tdr", "tdr_ohm", "ohm")]
    ),
)
def test_a_coupon_clearly_outside_a_limit_never_passes(tmp_path_factory, seed, slip, limited):
    """The limit is one that a reading of 50 Ω, or a contact in the short line, would meet."""
    (word, name, unit), bench = limited, slipped(good_bench(seed), slip)
    true = bench.truth()[name]
    bound = (
        f'min = "{1.05 * true:g} ohm"' if unit == "ohm" and true < 50 else f'max = "{0.95 * true:g} {unit}"'
    )
    at = "" if word == "tdr" else 'at = "5 GHz"'
    limit = f'[analysis]\nmethods = ["blando"]\n[[limit]]\nquantity = "{word}"\n{at}\n{bound}\n'
    folder = tmp_path_factory.mktemp("slipped")
    coupon, archive = (
        write_coupon(folder, head='lot = "7"', tail=limit, lines=bench.lines()),
        folder / "a.sqlite",
    )
    run = couponbench("import", coupon, "--db", archive, "--strict", "--json")
    lot = couponbench("lot", 7, "--db", archive, "--strict", "--json")
    assert run.status == lot.status == 3
    assert "pass" not in (run.json["verdict"], lot.json["verdict"])
