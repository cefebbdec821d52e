"""TRL, against devices of known truth and against scikit-rf."""

import numpy as np
import pytest
from commands import CROSS_SECTION, couponbench
from coupons import Launch, Stripline, scattering
from hypothesis import given, settings
from hypothesis import strategies as st
from kits import Board, save
from measured import SETS, SWITCH_TERMS, as_network, line_options, network
from skrf.calibration import TUGMultilineTRL

from couponbench import api
from couponbench.analysis.cross_section.geometry import Toleranced
from couponbench.analysis.lines.sweep import Line, Sweep
from couponbench.analysis.options import Options
from couponbench.analysis.trl.deembedding import Measured, Reflect, deembed
from couponbench.coupon.record import read_coupon
from couponbench.workflows.bench.simulation import simulated_coupon


def run(folder, words, *more, output="bare.s2p"):
    flat = [word for part in words.values() for word in part]
    return couponbench("deembed", *flat, "--output", folder / output, "--json", *more)


def error(folder, truth):
    return np.abs(network(folder / "bare.s2p").s - truth).max()


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


@pytest.mark.parametrize(("raw", "sign", "offset"), [(False, -1, 0), (True, 1, -0.01), (False, -1, 0.03)])
def test_a_device_behind_unequal_launches_is_recovered(tmp_path, raw, sign, offset):
    board = Board(raw=raw)
    document = run(tmp_path, board.write(tmp_path, sign=sign, offset=offset)).json
    assert error(tmp_path, board.bare_device()) < 1e-8
    assert (codes(document), document["calibrated"]) == ({"poor-kit"}, not raw)
    header = (tmp_path / "bare.s2p").read_text(encoding="ascii").partition("#")[0]
    assert "Reference planes: at the middle of the shortest line" in header
    assert "Referred to: the lines' own Zc" in header


@settings(max_examples=8)
@given(
    launches=st.tuples(
        *[st.builds(Launch, st.floats(0, 3e-10), st.floats(0, 1.2e-13), delay=st.floats(0, 2e-10))] * 2
    ),
    offset=st.floats(-0.025, 0.02),
    sign=st.sampled_from([-1, 1]),
)
def test_noisy_two_line_kits_are_right_outside_the_bands_that_they_name(launches, offset, sign):
    board = Board((0.05, 0.15), launches=launches, noise=2e-4)

    def sweep(measured):
        return Sweep(board.f, measured.s, np.full(2, 50.0))

    lines = [Line(Toleranced(x, 50e-6), sweep(board.line(x))) for x in board.lengths]
    reflect = Reflect(Measured(sweep(board.reflect(sign, offset)), "r"), "open" if sign > 0 else "short")
    result = deembed(lines, reflect, Measured(sweep(board.device()), "d"), Options())
    poor = np.any([(board.f >= low) & (board.f <= high) for low, high in result.quality.poor_hz], axis=0)
    assert np.mean(poor != (np.abs(np.sinh(board.gamma * 0.1)) < np.sin(np.radians(20)))) < 0.01
    assert np.abs(result.device.s - board.bare_device())[~poor].max() < 0.01


@pytest.mark.parametrize(
    ("name", "reflect", "device"),
    [
        ("fr4-microstrip-raw", "short_0_0mm.s2p", "step_line.s2p"),
        ("wafer-cpw", "Cascade_short.s2p", "Cascade_line_1800u.s2p"),
    ],
)
@pytest.mark.filterwarnings("ignore:No switch terms")
def test_measured_devices_agree_with_scikit_rf(shared, tmp_path, name, reflect, device):
    folder, files = shared / "measured" / name, SETS[name][0]
    words = {
        "lines": line_options(shared, name),
        "others": ["--reflect", folder / reflect, "--reflect-kind", "short", "--device", folder / device],
    }
    document = run(tmp_path, words).json

    def some(file):
        return network(folder / file)[::7]

    theirs = TUGMultilineTRL(
        [some(file) for file in files.values()],
        [length - min(files) for length in files],
        er_est=4.0,
        reflect_meas=some(reflect),
        reflect_est=-1,
        switch_terms=[some(x) for x in SWITCH_TERMS] if name.endswith("raw") else None,
    ).apply_cal(some(device))
    trusted = np.all(
        [(theirs.f < a) | (theirs.f > b) for a, b in [(0, 0), *document["kit"]["untrusted_hz"]]], axis=0
    )
    assert theirs.f[trusted].max() > 0.99 * SETS[name][1][1]
    assert np.abs(network(tmp_path / "bare.s2p").s[::7] - theirs.s)[trusted].max() < 0.004
    assert codes(document) <= {"poor-kit", "kit-untrusted"}


@pytest.mark.parametrize(
    ("shifts", "left", "right"),
    [(["ends"], 0.01, 0.01), (["-2mm"], 0.002, 0.002), (["3mm", "-1 mm"], -0.003, 0.001)],
)
def test_the_planes_move_along_the_line(tmp_path, shifts, left, right):
    board = Board()
    run(tmp_path, board.write(tmp_path), *(word for x in shifts for word in ("--shift", x)))
    assert error(tmp_path, board.padded(board.bare_device(), left, right)) < 1e-8


def test_renormalising_uses_the_measured_zc(tmp_path):
    board = Board(noise=1e-4)
    document = run(tmp_path, board.write(tmp_path), "--renormalise").json
    truth = board.to_50_ohm(board.bare_device())
    assert np.abs(truth - board.bare_device()).max() > 0.04
    assert error(tmp_path, truth) < 0.006
    assert (document["reference_ohm"], document["zc_source"]) == (50, "measured")


def test_raw_data_is_renormalised_only_with_a_zc_from_elsewhere(tmp_path):
    board = Board(raw=True)
    words = board.write(tmp_path)
    refused = run(tmp_path, words, "--renormalise")
    assert refused.status == 2
    assert "--zc" in refused.err

    run(tmp_path, words, "--zc", "47 ohm", "--reference", "75")
    truth = as_network(board.f, board.bare_device())
    truth.z0 = 47
    truth.renormalize(75)
    assert error(tmp_path, truth.s) < 1e-8
    assert (network(tmp_path / "bare.s2p").z0 == 75).all()

    (tmp_path / "c.toml").write_text(CROSS_SECTION.replace("0.32", "0.42"), encoding="utf-8")
    assert "impedance-assumed" in codes(run(tmp_path, words, tmp_path / "c.toml", "--renormalise").json)
    assert error(tmp_path, board.to_50_ohm(board.bare_device())) < 0.01


@pytest.mark.parametrize("raw", [False, True])
def test_the_fixtures_serve_a_coupon_of_one_line(tmp_path, raw):
    board = Board(raw=raw)
    words, fixtures = board.write(tmp_path), [tmp_path / "left.s2p", tmp_path / "right.s2p"]
    assert "fixtures-change-length" in codes(run(tmp_path, words, "--fixtures", *fixtures).json)
    run(tmp_path, words, "--fixtures", *fixtures, "--shift", "ends")
    save(tmp_path / "long.s2p", board.line(0.2))
    terms = 'switch_terms = ["term0.s1p", "term1.s1p"]\n' * raw
    line = '[[line]]\nlength = "200 mm"\nfile = "long.s2p"\nfixtures = ["left.s2p", "right.s2p"]'
    (tmp_path / "c.toml").write_text(terms + line, encoding="utf-8")
    document = couponbench("analyze", tmp_path / "c.toml", "--json").json
    gamma = np.array(document["curves"]["alpha_np_per_m"]) + 1j * np.array(
        document["curves"]["beta_rad_per_m"]
    )
    assert gamma == pytest.approx(board.gamma, rel=1e-7)
    assert document["spot"][0]["zc_ohm"] is None  # against the lines' own Zc, any such line would read 50 ohm


def test_renormalised_fixtures_are_the_launches(tmp_path):
    board, fixtures = Board(), [tmp_path / "left.s2p", tmp_path / "right.s2p"]
    run(tmp_path, board.write(tmp_path), "--fixtures", *fixtures, "--shift", "ends", "--renormalise")
    left, right = map(network, fixtures)
    for found, launch in zip((left, right.flipped()), board.launches, strict=True):
        assert np.abs(found.s - scattering(launch.chain(board.f))).max() < 0.005
    assert np.abs((left ** network(tmp_path / "bare.s2p") ** right).s - board.device().s).max() < 1e-9


def test_one_ports_serve_as_the_reflect_and_as_the_device(tmp_path):
    board = Board()
    words, reflect = board.write(tmp_path), board.reflect()
    words["reflect"] = [
        x
        for n, part in enumerate((reflect.s11, reflect.s22))
        for x in ("--reflect", save(tmp_path / f"r{n}.s1p", part))
    ]
    words["device"] = ["--device", save(tmp_path / "open.s1p", board.reflect(1, delay=0).s11)]
    run(tmp_path, words, output="bare.s1p")
    assert network(tmp_path / "bare.s1p").s == pytest.approx(0.97, abs=1e-8)


def test_a_pair_is_deembedded_in_its_differential_mode(tmp_path):
    odd, even = Board(), Board(trace=Stripline(width=0.25e-3))

    def pair(name, of):
        own, coupled = (of(even).s + of(odd).s) / 2, (of(even).s - of(odd).s) / 2
        return save(tmp_path / f"{name}.s4p", as_network(odd.f, np.block([[own, coupled], [coupled, own]])))

    lines = [f"{x * 1e3:g}mm={pair(x, lambda board, x=x: board.line(x))}" for x in odd.lengths]
    words = {
        "lines": [word for line in lines for word in ("--line", line)],
        "others": [
            "--reflect",
            pair("r", Board.reflect),
            "--reflect-kind",
            "short",
            "--device",
            pair("d", Board.device),
        ],
    }
    assert run(tmp_path, words).json["differential"]
    assert error(tmp_path, odd.bare_device()) < 1e-8


def test_a_device_takes_the_sign_convention_of_its_lines(tmp_path):
    board = Board()
    words = board.write(tmp_path)
    for file in tmp_path.glob("*.s2p"):
        save(file, as_network(board.f, network(file).s.conj()))
    assert "conjugated" in codes(run(tmp_path, words).json)
    assert error(tmp_path, board.bare_device()) < 1e-8


def test_a_narrow_sweep_needs_the_place_of_a_distant_reflect(tmp_path):
    board = Board(f=np.linspace(14e9, 18e9, 101))
    words = board.write(tmp_path, offset=-0.0075)
    document = run(tmp_path, words).json
    assert error(tmp_path, board.bare_device()) < 1e-8 or "reflect-sign" in codes(document)
    assert "reflect-sign" not in codes(run(tmp_path, words, "--reflect-offset", "-7.5mm").json)
    assert error(tmp_path, board.bare_device()) < 1e-8


def test_a_wrong_kind_and_missing_switch_terms_draw_warnings(tmp_path):
    words = Board().write(tmp_path) | {"kind": ["--reflect-kind", "Open"]}
    assert "reflect-kind" in codes(run(tmp_path, words).json)
    words = Board(raw=True).write(tmp_path)
    assert "no-switch-terms" in codes(run(tmp_path, words | {"lines": words["lines"][:-3]}).json)


def test_wrong_input_is_refused_and_nothing_is_written(tmp_path):
    board = Board()
    words = board.write(tmp_path)
    load = save(tmp_path / "load.s2p", board.reflect(sign=0.05))
    one_path = save(tmp_path / "half.s2p", as_network(board.f, board.device().s * [1, 0]))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for change, said in [
        ({"kind": []}, "--reflect-kind"),
        ({"kind": ["--reflect-kind", "load"]}, "open"),
        ({"reflect": []}, "needs a reflect standard"),
        ({"reflect": ["--reflect", tmp_path / "line1.s2p"]}, "one of the lines"),
        ({"reflect": ["--reflect", tmp_path / "device.s2p"]}, "transmits"),
        ({"reflect": ["--reflect", tmp_path / "term0.s1p"]}, "both ports"),
        ({"reflect": ["--reflect", load]}, "no open or short"),
        ({"lines": words["lines"][:2]}, "two lines"),
        ({"device": []}, "--device FILE"),
        ({"device": ["--device", one_path]}, "both directions"),
        ({"shift": ["--shift", "5"]}, "no unit"),
        ({"zc": ["--zc", "0"]}, "not between"),
        ({"fixtures": ["--fixtures", tmp_path / "a.s2p", tmp_path / "a.s2p"]}, "twice"),
        ({"fixtures": ["--fixtures", tmp_path / "a.s2p", tmp_path / "device.s2p"]}, "twice"),
        ({"fixtures": ["--fixtures", tmp_path / "a.s2p", load]}, "not replaced"),
        ({"fixtures": ["--fixtures", tmp_path / "a.s2p", tmp_path / "b.csv"]}, ".s2p"),
    ]:
        outcome = run(tmp_path, words | change)
        assert (outcome.status, said in outcome.err) == (2, True), outcome.err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_imported_run_keeps_its_reflect_and_serves_python_too(tmp_path):
    board = Board(raw=True)
    words = board.write(tmp_path, sign=1)
    (tmp_path / "c.toml").write_text('[reflect]\nkind = "open"\nfile = "reflect.s2p"', encoding="utf-8")
    assert couponbench("import", tmp_path / "c.toml", *words["lines"]).status == 0
    (tmp_path / "reflect.s2p").unlink()
    assert run(tmp_path, {"device": words["device"]}, "last").json["run"] == 1
    assert error(tmp_path, board.bare_device()) < 1e-8
    assert "--device-line" in run(tmp_path, {}, "1", "--device-run", "1").err
    run(tmp_path, {}, "1", "--device-run", "1", "--device-line", "4", "--shift", "ends")
    assert error(tmp_path, board.bare_line(0.086)) < 1e-8

    with api.Archive() as archive:
        stored = api.deembed(tmp_path / "device.s2p", archive.result(1), shift=-0.002)
    assert stored.s == pytest.approx(board.padded(board.bare_device(), 0.002, 0.002), abs=1e-8)
    assert "moved 2 mm toward the launch" in stored.comments
    found = api.deembed(
        board.device(),
        {length: board.line(length) for length in board.lengths},
        reflect=board.reflect(),
        reflect_kind="short",
        switch_terms=board.switch_terms,
        fixtures=(tmp_path / "left.s2p", tmp_path / "right.s2p"),
    )
    assert found.s == pytest.approx(board.bare_device(), abs=1e-8)
    assert "port 2" in (tmp_path / "right.s2p").read_text(encoding="ascii")


def test_zhangs_route_on_the_simulated_8720es(tmp_path):
    """His planes lie 12.7 mm behind each connector, and three lines share 200 MHz to 20 GHz."""
    common = CROSS_SECTION + '[sweep]\nstart = "200 MHz"\nstop = "20 GHz"\npoints = 201\n'
    for name, lengths, tail in [
        ("pattern", (25.4, 28.6, 40.3, 94.6), '[reflect]\nkind = "open"'),
        ("long", (228,), ""),
    ]:
        lines = "".join(f'[[line]]\nlength = "{length} mm"\n' for length in lengths)
        (tmp_path / f"{name}.toml").write_text(common + lines + tail, encoding="utf-8")
        measured = couponbench("measure", tmp_path / f"{name}.toml", "--vna", "sim:8720ES")
        assert measured.status == 0, measured.err
    assert run(tmp_path, {}, "1", "--device-run", "2", "--renormalise").json["kit"]["poor_share"] < 0.02
    result = couponbench(
        "analyze", tmp_path / "long.toml", "--line", f"202.6mm={tmp_path / 'bare.s2p'}", "--json"
    )
    truth, zhang = simulated_coupon(read_coupon(tmp_path / "long.toml")), result.json["zhang"]
    f, curves = np.array(result.json["curves"]["frequency_hz"]), result.json["curves"]
    assert curves["beta_rad_per_m"] == pytest.approx(truth.gamma(f).imag, rel=5e-4)
    assert curves["alpha_np_per_m"] == pytest.approx(truth.gamma(f).real, rel=0.01, abs=0.01)
    dk, df = (np.interp(10e9, zhang["frequency_hz"], zhang[name]) for name in ("dk", "df"))
    # His method takes the copper as smooth, and so counts its roughness as the laminate's loss.
    assert dk == pytest.approx(truth.dk, rel=0.01)
    assert truth.df < df < 1.2 * truth.df
