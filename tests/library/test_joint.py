"""`analyze`, `joint` and `material` are one fit, and a run and a laminate have one kind of export."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
import skrf
from archives import run_sql
from commands import couponbench, write_coupon
from coupons import NO_LAUNCHES, TO_20_GHZ, Stripline, hammerstad, huray, measure, smooth, wideband
from specimens import specimen

from couponbench import api
from couponbench.analysis.cross_section.geometry import Toleranced
from couponbench.analysis.fit.laminate import fit

NARROW, WIDE = 0.12e-3, 0.4e-3
ONE_LAMINATE = 'material = "M"\nfoil = "F"\n'


def made(width, df=0.006, dk=3.6, foil=None):
    return Stripline(wideband(dk, df), foil or huray(0.5e-6, 1.2), width, spacing=2.4 * width)


def coupon(folder, name, line, head=ONE_LAMINATE, more="", drawn=None, lines=None):
    drawn = drawn or line
    section = (
        f'[cross_section]\nkind = "stripline"\nwidth = "{drawn.width} m +- 8%"\nthickness = "30 um +- 15%"\n'
        f'plane_spacing = "{drawn.spacing} m +- 8%"\n{more}\n'
    )
    lines = lines or line.lines(TO_20_GHZ, noise=1e-3, seed=sum(name.encode()))
    return write_coupon(folder, name, head, section, lines)


def joint(*coupons):
    return couponbench("joint", *coupons, "--at", "10GHz", "--json").json


def material(*coupons):
    for path in coupons:
        assert couponbench("import", path).status == 0
    return couponbench("material", "M", "--at", "10GHz", "--json").json


def figures(document):
    (spot,) = document["spot"]
    return [spot[name][end] for name in ("dk", "df") for end in ("low", "value", "high")]


def holds(interval, value):
    return interval["low"] <= value <= interval["high"]


def said(document, code):
    return " ".join(x["message"] for x in document["warnings"] if x["code"] == code)


@pytest.mark.parametrize(
    ("widths", "dfs", "lots"),
    [
        ((NARROW, WIDE), (0.006, 0.0062), "11"),
        ((NARROW, WIDE), (0.006, 0.006), "12"),
        ((WIDE, WIDE), (0.006, 0.006), "11"),
    ],
    ids=["layers that differ", "two lots", "one design"],
)
def test_joint_and_material_give_one_answer_in_any_order(tmp_path, widths, dfs, lots):
    first, second = (
        coupon(tmp_path, name, made(width, df), f'{ONE_LAMINATE}lot = "{lot}"')
        for name, width, df, lot in zip("ab", widths, dfs, lots, strict=True)
    )
    from_files = joint(first, second)
    assert figures(material(second, first)) == pytest.approx(figures(from_files), rel=1e-6)
    assert figures(joint(1, first)) == pytest.approx(figures(from_files), rel=1e-6)
    assert all(holds(from_files["spot"][0]["df"], df) for df in dfs)
    assert [x["headline"]["df"] for x in from_files["coupons"]] == [from_files["spot"][0]["df"]] * 2


def test_a_material_of_one_run_is_that_run(tmp_path):
    path = coupon(tmp_path, "a", made(WIDE))
    alone = figures(couponbench("analyze", path, "--at", "10GHz", "--json").json)
    assert figures(material(path)) == pytest.approx(alone, rel=1e-4)


@pytest.mark.parametrize("stated", ['[analysis]\nroughness = "hammerstad"', 'rq_base = "0.5 um"'])
def test_what_either_coupon_states_of_the_foil_holds_for_both(tmp_path, stated):
    foil = hammerstad(0.5e-6)
    plain, stating = (
        coupon(tmp_path, "a", made(NARROW, foil=foil)),
        coupon(tmp_path, "b", made(WIDE, foil=foil), more=stated),
    )
    forward, backward = joint(plain, stating), joint(stating, plain)
    assert figures(forward) == figures(backward) and forward["coupons"] == backward["coupons"][::-1]
    assert figures(forward) != figures(joint(plain, coupon(tmp_path, "b", made(WIDE, foil=foil))))
    if "roughness" in stated:
        assert [[law["law"] for law in x["headline"]["roughness"]] for x in forward["coupons"]] == [
            ["hammerstad"]
        ] * 2


def test_the_fit_itself_heeds_no_order_and_hears_what_each_states_of_its_foil():
    def of(width, rq, **more):
        drawing = replace(made(width).drawing(), rq_base_m=Toleranced(rq, 0.2 * rq))
        return specimen(made(width).lines(TO_20_GHZ, noise=1e-3), drawing, str(width), **more)

    both = [of(NARROW, 0.4e-6, foil="F"), of(WIDE, 0.9e-6, foil="F")]
    forward, backward = (fit(x, TO_20_GHZ) for x in (both, both[::-1]))
    assert np.array_equal(forward.df.low, backward.df.low) and forward.notices == backward.notices
    assert forward.materials[0].conductor_share == backward.materials[1].conductor_share

    narrow, wide = (
        replace(x, roughness=frozenset([law])) for x, law in zip(both, ("hammerstad", "huray"), strict=True)
    )
    for foil, laws in (("F", [{"hammerstad", "huray"}] * 2), ("G", [{"hammerstad"}, {"huray"}])):
        found = fit([replace(narrow, foil=foil), wide], TO_20_GHZ).materials
        assert [{x.name for x in own.roughness} for own in found] == laws


def test_what_a_specimens_laminate_may_differ_by_adds_in_squares():
    line = made(WIDE)
    exact = specimen(line.lines(TO_20_GHZ, noise=3e-4), line.drawing(), roughness=frozenset(["huray"]))
    own, loose = (
        fit([x], TO_20_GHZ).materials[0] for x in (exact, replace(exact, dk_sigma=0.02, df_sigma=6e-4))
    )
    assert loose.dk.half_width == pytest.approx(np.hypot(own.dk.half_width, 1.96 * 0.02 * 3.6), rel=0.05)
    assert loose.df.half_width == pytest.approx(np.hypot(own.df.half_width, 1.96 * 6e-4), rel=0.1)


@pytest.mark.parametrize("room", ['temperature = "23 C"', ""])
def test_coupons_at_different_temperatures_are_refused_by_name(tmp_path, room):
    cool = coupon(tmp_path, "cool", made(NARROW, 0.004), ONE_LAMINATE + room)
    hot = coupon(tmp_path, "hot", made(WIDE, 0.007), ONE_LAMINATE + 'temperature = "125 C"')
    for order in ((cool, hot), (hot, cool)):
        done = couponbench("joint", *order)
        assert done.status == 2 and "hot.toml at 125 °C" in done.err and "cool.toml at " in done.err


def test_coupons_a_few_degrees_apart_are_both_fitted(tmp_path):
    found = joint(
        *(
            coupon(tmp_path, f"at{c}", made(w), f'{ONE_LAMINATE}temperature = "{c} C"')
            for w, c in ((NARROW, 20), (WIDE, 28))
        )
    )
    assert found["temperature_c"] == 24 and [x["in_fit"] for x in found["coupons"]] == [True, True]


def test_a_wrong_drawing_keeps_its_warning_and_its_widening(tmp_path):
    wrong = coupon(tmp_path, "wrong", made(NARROW), drawn=replace(made(NARROW), width=0.5 * NARROW))
    good = coupon(tmp_path, "good", made(WIDE))
    for found, name in ((joint(good, wrong), "wrong.toml"), (material(good, wrong), "run 2")):
        warning = said(found, "cross-section-mismatch")
        assert name in warning and "good" not in warning and "run 1" not in warning
        assert "cross-section mismatch" in [x["source"] for x in found["budget"]]
        assert holds(found["df"], 0.006)
        assert not any("jointly" in x["message"] for x in found["warnings"])


def pair(folder, name, width, skew_s):
    odd, lines = made(width), []
    for line in measure(TO_20_GHZ, odd.gamma(TO_20_GHZ), 50.0, (0.05, 0.15), NO_LAUNCHES, 3e-4):
        s = np.zeros((len(TO_20_GHZ), 4, 4), complex)
        s[:, :2, :2] = s[:, 2:, 2:] = line.sweep.s
        late = np.exp(-2j * np.pi * TO_20_GHZ[:, None] * [0, skew_s * line.length_m.value / 0.15, 0, 0])
        sweep = replace(line.sweep, s=s * late[:, :, None] * late[:, None, :], reference_ohm=np.full(4, 50.0))
        lines.append(replace(line, sweep=sweep))
    return coupon(folder, name, odd, more='spacing = "2 mm"', lines=lines)


@pytest.mark.parametrize("skew_ps", [3, 6])
def test_a_skewed_pair_keeps_its_warning_and_its_loss_does_not_pass_for_df(tmp_path, skew_ps):
    straight, skewed = (
        pair(tmp_path, "straight", NARROW, 0.0),
        pair(tmp_path, "skewed", WIDE, skew_ps * 1e-12),
    )
    for found, name in ((joint(straight, skewed), "skewed.toml"), (material(straight, skewed), "run 2")):
        (warning,) = (x["message"] for x in found["warnings"] if x["code"] == "skew")
        assert name in warning and f"{skew_ps} ps" in warning
        assert holds(found["df"], 0.006) and found["df"]["high"] < 0.008


@pytest.mark.parametrize(
    ("foils", "stated"),
    [
        ((smooth, huray(0.5e-6, 2.0)), ("", "")),
        ((huray(0.5e-6, 0.3), huray(0.5e-6, 0.9)), ("", "")),
        ((hammerstad(0.3e-6), hammerstad(1.2e-6)), ('rq_base = "0.3 um"', 'rq_base = "1.2 um"')),
    ],
)
def test_unnamed_foils_that_plainly_differ_are_not_averaged(tmp_path, foils, stated):
    paths = [
        coupon(tmp_path, name, made(WIDE, foil=foil), f'material = "M"\nlot = "{lot}"', more)
        for name, lot, foil, more in zip("ab", "12" if any(stated) else "11", foils, stated, strict=True)
    ]
    found = joint(*paths)
    smoother, rougher = (x["headline"]["conductor_share"]["value"] for x in found["coupons"])
    assert len(found["foils"]) == 2 and rougher > smoother + 0.04 and holds(found["df"], 0.006)
    assert any(stated) or found["df"]["high"] - found["df"]["low"] < 0.002
    assert figures(material(*paths)) == pytest.approx(figures(found), rel=1e-6)


def test_coupons_that_differ_in_df_alone_are_of_one_foil(tmp_path):
    found = joint(*(coupon(tmp_path, f"df{df}", made(WIDE, df), 'material = "M"') for df in (0.006, 0.0066)))
    assert len(found["foils"]) == 1 and holds(found["df"], 0.006) and holds(found["df"], 0.0066)


def test_one_coupon_of_three_is_heard_on_its_roughness(tmp_path):
    line, more = made(WIDE, foil=hammerstad(0.5e-6)), ("", "", '[analysis]\nroughness = "huray"')
    found = joint(*(coupon(tmp_path, name, line, more=x) for name, x in zip("abc", more, strict=True)))
    assert [x["law"] for x in found["coupons"][0]["headline"]["roughness"]] == ["huray"]


def test_bands_that_do_not_meet_are_warned_of(tmp_path):
    low, high = (
        coupon(tmp_path, name, made(width), lines=made(width).lines(np.linspace(*band, 400), noise=3e-4))
        for name, width, band in (("low", NARROW, (5e7, 4e9)), ("high", WIDE, (6e9, 20e9)))
    )
    assert "high.toml" in said(joint(low, high), "bands-apart")
    assert not said(joint(low, coupon(tmp_path, "whole", made(WIDE))), "bands-apart")


def test_a_joint_card_heeds_no_order_and_each_circuit_has_a_name_of_its_own(tmp_path):
    paths = [coupon(tmp_path, x, made(w), f'foil = "{x}"') for x, w in (("a", NARROW), ("b", WIDE))]
    forward, backward = api.joint(iter(paths)), api.joint(paths[::-1])
    cards = [x.export("huray", tmp_path / "card.txt") for x in (forward, backward)]
    assert cards[0]["copper"] == cards[1]["copper"]
    circuits = forward.export("hspice", tmp_path / "lines")["coupons"]
    assert len({x["subcircuit"] for x in circuits}) == 2


@pytest.mark.parametrize("loose", "ab")
def test_the_wider_errors_of_any_coupon_of_a_design_reach_the_mean(tmp_path, loose):
    paths = {name: coupon(tmp_path, name, made(WIDE)) for name in "ab"}
    text = paths[loose].read_text(encoding="utf-8")
    paths[loose].write_text(text.replace('"150 mm"', '"150 +- 4 mm"'), encoding="utf-8")
    # 4 % of the length is 8 % of Dk, of which the mean of two coupons has half.
    dk = joint(*paths.values())["dk"]
    assert (dk["high"] - dk["low"]) / 2 > 0.035 * 3.6


def test_the_fits_own_warnings_name_their_coupons_and_do_not_advise_a_joint_fit(tmp_path):
    vague = [coupon(tmp_path, name, made(NARROW, 0.001), 'material = "M"') for name in ("left", "right")]
    assert "jointly" in said(couponbench("analyze", vague[0], "--json").json, "split-unidentified")
    found = joint(*vague)
    assert "left.toml" in said(found, "split-unidentified") and "right.toml" in said(
        found, "split-unidentified"
    )
    assert not any("jointly" in x["message"] for x in found["warnings"])


def test_a_coupon_that_gives_no_df_is_refused_by_name(tmp_path):
    done = couponbench("joint", coupon(tmp_path, "a", made(WIDE)), write_coupon(tmp_path, "bare", tail=""))
    assert done.status == 2 and "bare.toml" in done.err and "[cross_section]" in done.err


def test_a_joint_fit_has_a_report_exports_and_a_function(tmp_path):
    truth = {"narrow": made(NARROW), "wide": made(WIDE)}
    paths = [coupon(tmp_path, name, line) for name, line in truth.items()]
    page, folder = tmp_path / "joint.html", tmp_path / "lines"
    options = "--report", page, "--format", "line", "--length", "1 m", "--output", folder
    found = joint(*paths, *options)
    assert all(text in page.read_text(encoding="utf-8") for text in ("Joint fit", "narrow.toml", "<svg"))
    for file, line in zip(found["export"]["files"], truth.values(), strict=True):
        network = skrf.Network(file)
        at = np.abs(network.f - 10e9).argmin()
        assert -np.log(abs(network.s[at, 1, 0])) == pytest.approx(line.gamma(network.f[at]).real, rel=0.02)

    model = api.joint([paths[0], api.analyze(paths[1])])
    assert figures(model.to_dict(["10 GHz"])) == pytest.approx(figures(found), rel=1e-6)
    assert "narrow.toml" in repr(model)
    written = model.export("huray", tmp_path / "card.txt")
    assert written["dielectric"]["df"] == pytest.approx(found["df"]["value"], rel=1e-3)

    for wrong in (("--format", "csv", "-o", folder), ("--format", "huray"), ("--length", "1in")):
        assert couponbench("joint", *paths, *wrong).status == 2
    for wrong in (paths[0], str(paths[0]), 17, [17, 18]):
        with pytest.raises(api.InputError, match="list"):
            api.joint(wrong)


def test_a_damaged_analysis_costs_a_joint_fit_nothing(tmp_path):
    archive = tmp_path / "lab.sqlite"
    for name, width in (("narrow", NARROW), ("wide", WIDE)):
        assert couponbench("import", coupon(tmp_path, name, made(width)), "--db", archive).status == 0
    intact = figures(joint(1, 2, "--db", archive))
    run_sql(archive, "UPDATE analysis_data SET details = x'00' WHERE analysis_id = 1")
    assert couponbench("show", 1, "--db", archive).status == 1
    assert figures(joint(1, 2, "--db", archive)) == pytest.approx(intact, rel=1e-4)


def test_a_run_exports_one_huray_model(tmp_path):
    line = made(NARROW, 0.004, foil=hammerstad(1.5e-6))
    assert (
        couponbench("import", coupon(tmp_path, "a", line, more='[analysis]\nmethods = ["headline"]')).status
        == 0
    )
    card, library = (
        couponbench("export", 1, "--format", name, "--output", tmp_path / name, "--json").json
        for name in ("huray", "amat")
    )
    keys, (entry,) = tomllib.loads((tmp_path / "huray").read_text(encoding="ascii")), library["materials"]
    assert [keys["dielectric"][x] for x in ("dk", "df")] == pytest.approx(
        [entry["dk"], entry["df"]], rel=1e-6
    )
    for name in ("radius_m", "surface_ratio", "conductivity_s_per_m"):
        assert keys["copper"][name] == pytest.approx(entry["coppers"][0][name], rel=1e-6)
    assert entry["df"] == pytest.approx(0.004, rel=0.1)

    copper, f = keys["copper"], np.array([2e9, 10e9, 20e9])
    rebuilt = replace(
        made(NARROW, entry["df"], entry["dk"], huray(copper["radius_m"], copper["surface_ratio"])),
        conductivity=copper["conductivity_s_per_m"],
    )
    assert rebuilt.gamma(f).real == pytest.approx(line.gamma(f).real, rel=0.05) and card["loss_error"] < 0.05
