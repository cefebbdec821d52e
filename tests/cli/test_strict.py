"""--strict makes anything but a pass exit with 3, on every command that gives a verdict."""

import pytest
from benches import coupon_file, plan_file
from commands import couponbench
from paperwork import EPS, LOSS, Desk

COOL, HOT = LOSS | {"temperature": "23 C +- 2 C"}, LOSS | {"temperature": "85 C"}


@pytest.mark.parametrize(
    ("name", "limits", "celsius", "of_run", "of_coupon"),
    [
        ("good", [LOSS], 23, 0, 0),
        ("bad", [LOSS], 23, 3, 3),
        ("good", [], 23, 3, 3),
        ("good", [LOSS | {"max": "0.37 dB/in"}], 23, 3, 3),
        ("good", [LOSS, LOSS | {"at": "60 GHz"}], 23, 3, 3),
        ("good", [COOL], 25.5, 3, 3),
        ("good", [COOL, EPS], 25.5, 3, 3),
        ("good", [COOL, EPS], 73, 3, 3),
        ("good", [COOL, EPS | {"temperature": "23 C +- 5 C"}], 25.5, 3, 3),
        ("good", [COOL, HOT], 23, 0, 3),
        ("good", [EPS, HOT], 23, 0, 3),
        ("good", [COOL, HOT, EPS], 85, 0, 3),
    ],
)
def test_only_a_pass_exits_with_0(tmp_path, name, limits, celsius, of_run, of_coupon):
    desk, page = Desk(tmp_path), ("-o", tmp_path / "page.html")
    desk.design(*limits, head=f'lot = "2611"\ntemperature = "{celsius} C"')
    manifest = "import", tmp_path / "design.toml", "--manifest", desk.manifest(**{name: {}}), "--jobs=1"
    usual = 3 if name == "bad" else 0
    for words, plain, strict in [
        (manifest, usual, of_run),
        (("show", 1), 0, of_run),
        (("runs",), 0, of_run),
        (("reanalyze", 1), 0, of_run),
        (("amend", 1, "notes=x", "--reason", "x"), 0, of_run),
        (("lot", 2611), usual, of_coupon),
        (("analyze", *desk.lines(name)), usual, of_run),
        (("import", *desk.lines(name)), usual, of_run),
    ]:
        assert (desk.ask(*words, "--strict").status, desk.ask(*words).status) == (strict, plain), words
    assert desk.ask("report", 1, "--brief", *page, "--strict").status == of_coupon
    assert desk.ask("report", "--lot", 2611, *page, "--strict").status == of_coupon


def test_one_row_or_run_without_a_pass_is_enough(tmp_path):
    (desk := Desk(tmp_path)).design()
    own, page = {f"limit.1.{key}": value for key, value in LOSS.items()}, ("-o", tmp_path / "page.html")
    assert desk.imported("--strict", good=own, bad={}).status == desk.ask("runs", "--strict").status == 3
    assert [desk.ask("report", run, *page, "--strict").status for run in (1, 2)] == [0, 3]
    assert desk.ask("show", 2, "--strict", *desk.spec(EPS)).status == 0
    assert desk.ask("runs", "--lot", 9, "--strict").status == 3
    desk.ask("void", 2, "--reason", "cracked")
    assert (desk.ask("runs", "--strict").status, desk.ask("show", 2, "--strict").status) == (0, 3)
    for words in (["show", 1, "--history"], ["report", "--material", "M6", *page], ["campaign", "status"]):
        assert desk.ask(*words, "--strict").status == 2
    assert desk.imported("--strict", "--dry-run").status == 2


@pytest.mark.parametrize(("at", "status"), [("8 GHz", 0), ("90 GHz", 3)])
def test_a_campaign_passes_only_if_its_coupons_do(tmp_path, at, status):
    coupon_file(
        tmp_path, head=f'[[limit]]\nquantity = "loss"\nat = "{at}"\nmax = "9 dB/in"\n[sweep]\npoints = 101'
    )
    report = "report", "--campaign", 1, "-o", tmp_path / "page.html"
    for words in (
        ["campaign", "run", plan_file(tmp_path, None)],
        ["campaign", "status", 1],
        ["campaign", "resume"],
        report,
    ):
        assert couponbench(*words, "--strict").status == status, words
    assert couponbench("campaign", "resume", 1).status == 0
