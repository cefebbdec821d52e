import csv
import io
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from archives import add_run, make_analysis, make_spectra, new_run, two_lines
from commands import couponbench

from couponbench.analysis.basics.spectra import Band
from couponbench.analysis.notices import Notice
from couponbench.db.archive import Archive

NAMES = ["<b>Rø'ger\"s</b> 100%", "=1+1", "[red]x"]


@pytest.fixture
def year():
    """Twelve lots whose Df climbs by a tenth, and is 3 % higher across the weave."""
    random = np.random.default_rng(0)
    with Archive.open() as archive:
        for month in range(12):
            for direction, factor in (("0", 1.0), ("90", 1.03)):
                df = 0.01 * (1 + 0.1 * month / 11) * factor * (1 + 0.003 * random.normal())
                when = datetime(2025, 1, 15, tzinfo=UTC) + timedelta(days=30 * month)
                labels = {"material": "M", "lot": f"L{month}", "direction": direction, "measured_at": when}
                add_run(archive, make_spectra(df=df), **labels)


def rows(outcome):
    assert outcome.status == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_runs_filters_combine(year):
    def found(*words):
        return [row["run"] for row in couponbench("runs", *words, "--json").json]

    assert found() == list(range(24, 0, -1))
    assert found("--limit", 2, "--offset", 1) == [23, 22]
    assert found("--direction", 90, "--since", "2025-11-01") == [24, 22]
    assert found("--where", "df@7GHz>0.01118") == [24, 22]
    assert found("--where", "df@10GHz<0.01005", "--where", "loss@4GHz>0.05 dB/in") == [1]
    for wrong in (("--where", "df>1"), ("--status", "done"), ("--since", "May")):
        assert couponbench("runs", *wrong).status == 2


def test_trend_finds_the_drift_and_compare_the_direction(year):
    trend = couponbench("trend", "df", "--material", "M", "--json").json
    assert (trend["verdict"], trend["drift"]["kind"]) == ("changing", "gradual")
    assert "Drifting: +9." in couponbench("trend").out
    (difference,) = couponbench("compare", "--by", "direction", "--quantity", "df", "--json").json[
        "differences"
    ]
    assert difference["exceeds_uncertainty"]
    assert difference["difference"]["value"] == pytest.approx(0.03 * 0.0105, rel=0.15)


def test_the_keys_of_the_answers_are_fixed(year):
    def keys(node):
        return " ".join(sorted(node))

    materials, trend = couponbench("materials", "--json").json, couponbench("trend", "--json").json
    comparison = couponbench("compare", 1, 24, "--json").json
    assert keys(materials) == "by frequency_hz left_out materials schema warnings"
    assert keys(materials["materials"][0]) == (
        "between_lot_spread coupons frequency_hz group lots material maximum mean minimum quantity "
        "repeat_spread runs "
        "runs_without_value within_lot_spread"
    )
    assert keys(trend) == (
        "batches drift failed_runs failures frequency_hz left_out level over points quantity "
        "runs_without_value schema slope "
        "summary verdict warnings"
    )
    assert (
        keys(trend["points"][0])
        == "beyond_limits coupon limits lot measured measured_at outlier run run_verdict "
        "specified temperature_c verdict"
    )
    assert keys(trend["drift"]) == "change kind last last_change last_differs since slope_per_day"
    assert keys(trend["batches"][0]) == "mean measured_at name runs"
    assert keys(comparison) == "better by differences frequency_hz groups left_out schema summary warnings"
    assert keys(comparison["groups"][0]) == "coupons lots mean name quantity runs runs_without_value spread"
    assert keys(comparison["differences"][0]) == (
        "basis difference exceeds_uncertainty first first_mean lots_left_out quantity repeatable second "
        "second_mean shared_lots"
    )


@pytest.mark.parametrize("words", [("runs",), ("materials",), ("trend",), ("compare", "--by", "direction")])
def test_every_query_prints_a_table_within_80_columns_or_csv(year, words):
    table = couponbench(*words)
    assert (
        table.status == 0 and len(table.out.splitlines()) > 3 and max(map(len, table.out.splitlines())) <= 80
    )
    assert len(rows(couponbench(*words, "--csv"))) >= 3


@pytest.mark.parametrize("words", [("runs",), ("materials",), ("trend",), ("compare", "--by", "lot")])
def test_an_empty_archive_is_no_error(words):
    assert couponbench(*words).status == 0


def test_names_stay_text():
    with Archive.open() as archive:
        for name in [*NAMES, "\x1b[2Jx"]:
            add_run(archive, material=name, lot=name)
    for name in NAMES:
        assert [row["material"] for row in couponbench("runs", "--material", name, "--json").json] == [name]
        assert name in couponbench("runs").out and name in couponbench("materials").out
    assert "[red]x" in couponbench("show", 3).out and "\x1b" not in couponbench("runs").out
    assert [row["material"] for row in rows(couponbench("runs", "--csv"))][1:] == [
        "[red]x",
        "'=1+1",
        NAMES[0],
    ]


def test_backup_check_and_merge(year, tmp_path):
    copy, other = tmp_path / "copy.sqlite", tmp_path / "other.sqlite"
    assert couponbench("db", "backup", copy).status == 0
    assert couponbench("db", "check", "--db", copy, "--json").json == {
        "schema": 1,
        "runs": 24,
        "sweeps": 48,
        "analyses": 24,
        "problems": [],
    }
    assert [
        couponbench("db", "merge", copy, "--db", other, "--json").json["runs_added"] for _ in range(2)
    ] == [24, 0]
    assert couponbench("db", "check", "--db", tmp_path / "none.sqlite").status == 2
    assert couponbench("show", 99).status == 2


def test_simulated_runs_among_real_ones_are_pointed_out(year):
    with Archive.open() as archive:
        run = archive.store_run(
            replace(new_run(material="M"), notices=(Notice("simulated", ""),)), two_lines()
        )
        archive.store_analysis(run, make_analysis())
    assert "mixed-simulated" in couponbench("materials").err


def test_temperatures_are_not_averaged_in_silence():
    with Archive.open() as archive:
        for celsius, df in ((24.6, 0.009), (85.0, 0.012)):
            add_run(archive, make_spectra(df=df), material="FR408HR", temperature=f"{celsius} C")
    assert "mixed-temperatures" in couponbench("materials").err
    for chosen, df in (("23C", 0.009), ("80C..90C", 0.012)):
        rows = couponbench("materials", "--temperature", chosen, "--json").json["materials"]
        assert [row["mean"]["value"] for row in rows if row["quantity"] == "df"] == [pytest.approx(df)]


def test_a_mistyped_material_gets_a_hint():
    with Archive.open() as archive:
        add_run(archive, material="FR408HR")
    assert all(
        "FR408HR" in couponbench(command, "--material", "fr408hr").err for command in ("runs", "trend")
    )


def test_a_lopsided_interval_stays_lopsided():
    spectra = make_spectra()
    df = spectra.bands["df"].value
    with Archive.open() as archive:
        add_run(archive, replace(spectra, bands={"df": Band(df, 0.8 * df, 1.02 * df)}))
    (mean,) = [row["mean"] for row in couponbench("materials", "--json").json["materials"] if row["mean"]]
    assert mean == pytest.approx({"value": 0.01, "low": 0.008, "high": 0.0102})


def test_the_first_releases_csv_columns_keep_their_places(year):
    def columns(*words):
        return couponbench(*words, "--csv").out.partition("\n")[0]

    assert columns("runs").startswith(
        "run,status,uuid,reason,verdict,measured_at,source,campaign,coupon,material,lot,layer,direction,foil,tags,"
        "operator,temperature_c,humidity_percent,instrument,frequency_hz,loss_db_per_m,loss_db_per_m_low,"
    )
    assert columns("materials").startswith("material,quantity,frequency_hz,runs,runs_without_value,coupons,")
