"""Whatever is asked about a coupon, by any command or from Python, the verdict is the same."""

import io
import random
import re
from dataclasses import replace

import pytest
from archives import make_analysis, make_spectra, new_run, run_sql, two_lines
from benches import coupon_file
from commands import couponbench

from couponbench import api
from couponbench.analysis.results.limits import VERDICTS, Limit, judge_coupon, judge_run
from couponbench.analysis.statistics.lot import judge_lot
from couponbench.analysis.statistics.observations import Observation
from couponbench.db.archive import Archive
from couponbench.workflows.bench.panels import panel_record
from couponbench.workflows.extraction import analysing

GOOD, CLOSE, BAD = 0.010, 0.011, 0.013
DF = {"quantity": "df", "at": "10 GHz", "max": "0.011"}
COOL, HOT = DF | {"temperature": "23 C"}, DF | {"max": "0.02", "temperature": "85 C"}
DK, BEYOND_THE_BAND = {"quantity": "dk", "at": "4 GHz", "max": "4"}, DF | {"at": "30 GHz"}


class Lab:
    """Made-up runs of one lot and panel, whose limits are their own or else a specification's."""

    def __init__(self, archive, folder, by_specification):
        self.archive, self.folder, self.by_specification = archive, folder, by_specification
        self.limits, self.spec, self.options = [], None, []

    def hold_to(self, *limits):
        self.limits = list(limits)
        if self.by_specification:
            self.spec = self.folder / "spec.toml"
            tables = ("[[limit]]\n" + "".join(f'{k} = "{v}"\n' for k, v in x.items()) for x in limits)
            self.spec.write_text("".join(tables), encoding="utf-8")
            self.options = ["--spec", self.spec]

    def described(self, name, temperature="23 C"):
        limits = [] if self.by_specification else self.limits
        keys = {"name": name, "lot": "7", "panel": "P", "temperature": temperature, "limit": limits}
        return new_run(**{key: value for key, value in keys.items() if value})

    def add(self, name, df=GOOD, temperature="23 C", stop_hz=20e9):
        run = self.archive.store_run(self.described(name, temperature), two_lines())
        spectra = make_spectra(df, stop_hz=stop_hz, half_width=0.02)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(analysing, "analyze", lambda *given, **named: judged(spectra, given[3], **named))
            return analysing.analyze_run(self.archive, run)[0]

    def ask(self, *words):
        return couponbench(*words, *self.options, "--json")

    def badge(self, *words):
        assert self.ask("report", *words, "-o", self.folder / "page.html").status == 0
        page = (self.folder / "page.html").read_text(encoding="utf-8")
        word = re.search(r'class="verdict.*?<strong>(.*?)</strong>', page, re.DOTALL)[1]
        return None if word == "measured" else word

    def of_run(self, run):
        """The one verdict that everything gives a run."""
        with api.Archive() as opened:
            rows = self.ask("runs").json + opened.runs(spec=self.spec)
            result = opened.result(run.id, spec=self.spec).to_dict()
        (verdict,) = {
            self.ask("show", run.id).json["verdict"],
            result["verdict"],
            *(row["verdict"] for row in rows if row["run"] == run.id),
            *(
                x["run_verdict"]
                for x in self.ask("trend", "dk", "--at", "1GHz").json["points"]
                if x["run"] == run.id
            ),
        }
        return verdict

    def of_lot(self):
        """The one verdict that everything gives the lot, and its coupons'."""
        done = self.ask("lot", 7)
        with api.Archive() as opened:
            (verdict,) = {
                done.json["verdict"],
                self.badge("--lot", 7),
                opened.lot(7, spec=self.spec)["verdict"],
            }
        assert done.status == (3 if verdict == "fail" else 0)
        return verdict, {each["coupon"]: each["verdict"] for each in done.json["coupons"]}

    def of_panel(self):
        return panel_record(self.archive, self.described("design").coupon).judged.lot.verdict


def judged(spectra, limits, temperature_c, no_impedance):
    found = judge_run(limits, spectra, temperature_c)
    return make_analysis(spectra, limits=found.checks, notices=found.notices)


def limit_codes(document):
    return {each["code"] for each in document["warnings"] if each["code"].startswith("limit-")}


@pytest.fixture
def archive():
    with Archive.open() as opened:
        yield opened


@pytest.fixture(params=[False, True], ids=["own limits", "specification"])
def lab(request, archive, tmp_path):
    return Lab(archive, tmp_path, request.param)


@pytest.fixture
def own(archive, tmp_path):
    return Lab(archive, tmp_path, by_specification=False)


@pytest.mark.parametrize(
    ("limits", "df", "temperature", "verdict", "codes"),
    [
        ([COOL, DK], GOOD, "23 C", "pass", set()),
        ([DF], CLOSE, None, "marginal", set()),
        ([DF, BEYOND_THE_BAND], GOOD, "23 C", "unknown", {"limit-unchecked"}),
        ([COOL], BAD, None, "unknown", {"limit-needs-temperature"}),
        ([COOL, DF], BAD, None, "fail", {"limit-needs-temperature"}),
    ],
)
def test_a_coupon_of_one_run_has_one_verdict(lab, limits, df, temperature, verdict, codes):
    lab.hold_to(*limits)
    run = lab.add("a", df, temperature)
    assert lab.of_run(run) == lab.badge(run.id, "--brief") == verdict
    assert lab.of_lot() == (verdict, {"a": verdict})
    assert limit_codes(lab.ask("show", run.id).json) == limit_codes(lab.ask("lot", 7).json) == codes
    if BEYOND_THE_BAND not in limits:
        assert lab.ask("trend", "df").json["points"][0]["verdict"] == verdict


@pytest.mark.parametrize(
    ("limits", "temperature", "of_run"),
    [([COOL, HOT], "23 C", "pass"), ([COOL, DK], "26.5 C", "pass"), ([COOL], "85 C", None)],
)
def test_another_coupon_does_not_stand_in_for_a_missing_temperature(lab, limits, temperature, of_run):
    lab.hold_to(*limits)
    whole = lab.add("whole"), lab.add("whole", temperature="85 C")
    assert [lab.badge(each.id, "--brief") for each in whole] == ["pass", "pass"]
    run = lab.add("part", temperature=temperature)
    assert lab.of_run(run) == of_run
    assert limit_codes(lab.ask("show", run.id).json) == {"limit-for-other-temperature"}
    assert lab.badge(run.id, "--brief") == "unknown"
    assert lab.of_lot() == ("unknown", {"whole": "pass", "part": "unknown"})


def test_a_runs_certificate_holds_its_coupons_failure_at_another_temperature(lab):
    lab.hold_to(COOL, HOT)
    cool, _ = lab.add("a"), lab.add("a", 0.03, "85 C")
    assert lab.badge(cool.id, "--brief") == "fail" and lab.of_lot() == ("fail", {"a": "fail"})


@pytest.mark.parametrize("doubt", [{"temperature": None}, {"stop_hz": 5e9}], ids=["temperature", "band"])
def test_a_good_repeat_does_not_clear_a_run_that_is_unknown(lab, doubt):
    lab.hold_to(COOL)
    run, _ = lab.add("a", **doubt), lab.add("a")
    assert lab.of_run(run) == lab.badge(run.id, "--brief") == "unknown"
    assert lab.of_lot() == ("unknown", {"a": "unknown"})
    assert [x["run"] for x in lab.ask("lot", 7).json["failures"]] == [run.id]
    lab.archive.void(run, "Set up wrongly")
    assert lab.of_run(run) is None
    assert lab.of_lot() == ("pass", {"a": "pass"})


def test_runs_are_held_to_their_own_limits_and_one_with_none_is_no_pass(own):
    own.hold_to(DF), own.add("a"), own.hold_to(DK), own.add("b", BAD)
    assert own.of_lot() == ("pass", {"a": "pass", "b": "pass"}) and own.of_panel() == "pass"
    own.hold_to()
    run = own.add("a", BAD)
    assert own.of_run(run) is None and own.badge(run.id, "--brief") is None
    assert own.of_lot() == ("unknown", {"a": "unknown", "b": "pass"}) and own.of_panel() == "unknown"


@pytest.mark.parametrize(
    ("history", "verdict"),
    [
        ("interrupted good", "pass"),
        ("good interrupted", "unknown"),
        ("refused good", "unknown"),
        ("bad good", "fail"),
        ("bad interrupted", "fail"),
    ],
)
def test_a_panel_and_its_lot_count_the_same_runs(own, archive, history, verdict):
    own.hold_to(DF)
    for kind in history.split():
        if kind == "interrupted":
            archive.finish_run(archive.start_run(own.described("a")), "interrupted", "Ctrl-C")
        elif kind == "refused":
            archive.store_failed_analysis(archive.store_run(own.described("a"), two_lines()), "No band.")
        else:
            own.add("a", GOOD if kind == "good" else BAD)
    assert own.of_panel() == own.ask("lot", 7).json["verdict"] == verdict


def test_a_panel_does_not_exit_cleanly_while_its_lot_is_held_up(archive, tmp_path, monkeypatch):
    design = coupon_file(
        tmp_path, head='lot = "7"\n[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "9 dB/in"'
    )

    def panel(typed):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        bench = "--vna", "sim:E8363A", "--set", "sweep.points=101"
        status = couponbench("measure", design, "--panel", "P", *bench).status
        return status, couponbench("lot", 7, "--json").json["verdict"]

    assert panel("A1\n") == (0, "pass")
    archive.store_failed_analysis(1, "No band.")
    assert panel("A1\n") == (2, "unknown")
    archive.void(1, "Lines exchanged")
    assert panel("") == (0, "pass")


def test_a_panel_names_a_coupon_once_however_often_it_was_refused(archive, tmp_path, monkeypatch):
    words = "measure", coupon_file(tmp_path), "--panel", "P", "--vna", "sim:E8363A"
    monkeypatch.setattr("sys.stdin", io.StringIO("A1\nagain A1\n"))
    couponbench(*words, "--set", "sweep.points=101")
    for run in (1, 2):
        archive.store_failed_analysis(run, "No band.")
    assert "Begun and not finished: A1." in couponbench(*words).err


def test_a_damaged_result_is_listed_as_unknown(lab):
    lab.hold_to(DF)
    lab.add("a")
    run_sql(lab.archive.location, "UPDATE analyses SET band_low_hz = 1")
    assert lab.ask("show", 1).status == 1
    assert lab.ask("runs").json[0]["verdict"] == lab.ask("lot", 7).json["verdict"] == "unknown"


def test_a_failed_run_that_cannot_be_read_leaves_its_campaign_no_pass(own, archive, monkeypatch):
    campaign = archive.create_campaign("weekend", {})
    described = own.described
    monkeypatch.setattr(own, "described", lambda *x: replace(described(*x), campaign_id=campaign.id))
    own.hold_to(DF), own.add("a"), own.add("b", BAD)
    archive.set_campaign_state(campaign, "complete")
    assert own.badge("--campaign", campaign.id) == "fail"
    run_sql(archive.location, "UPDATE runs SET document = '{' WHERE id = 2")
    assert own.badge("--campaign", campaign.id) == own.ask("lot", 7).json["verdict"] == "unknown"


def test_a_failed_run_that_an_index_has_lost_leaves_its_coupon_no_pass(lab):
    lab.hold_to(COOL, HOT)
    cool, _, failed = lab.add("a"), lab.add("a", temperature="85 C"), lab.add("a", 0.03, "85 C")
    run_sql(lab.archive.location, f"UPDATE runs SET lot = '8' WHERE id = {failed.id}")
    assert lab.badge(cool.id, "--brief") == lab.ask("lot", 7).json["verdict"] == "unknown"


@pytest.mark.parametrize("seed", range(3))
def test_a_lot_is_never_better_than_a_run_or_than_a_coupon_alone(seed):
    chance, rank, seen = random.Random(seed), VERDICTS.index, set()
    df = Limit("df", 1e10, maximum=0.011)
    choices = [df, replace(df, temperature_c=(20, 26)), Limit("df", 1e10, 0.001, 0.02, (82, 88))]
    spectra = [make_spectra(x, half_width=0.02) for x in (*[GOOD] * 9, CLOSE, BAD)] + [
        make_spectra(stop_hz=5e9)
    ]
    for _ in range(500):
        usual, runs, verdicts = chance.sample(choices, chance.randint(1, 3)), [], {}
        for number in range(chance.randint(1, 5)):
            limits = usual if chance.random() < 0.85 else chance.sample(choices, chance.randint(0, 2))
            celsius = chance.choice([23, 23, 23, 85, 85, 26.5, None])
            runs.append(Observation(number, None, {}, {"coupon": chance.choice("ab")}, celsius))
            verdicts[number] = judge_run(limits, chance.choice(spectra), celsius)
        lot = judge_lot(runs, verdicts)
        seen.add(lot.verdict)
        assert (lot.verdict == "fail") == any(run.verdict == "fail" for run in verdicts.values())
        assert lot.verdict == judge_lot(chance.sample(runs, len(runs)), verdicts).verdict
        assert judge_lot(runs, verdicts, is_whole=False).verdict != "pass"
        for coupon in lot.coupons:
            its_runs = {number: verdicts[number] for number in coupon.runs}
            for run in its_runs.values():
                assert not run.verdict or rank(run.verdict) <= rank(coupon.verdict) <= rank(lot.verdict)
            if lot.verdict:
                assert coupon.verdict == judge_coupon("alone", its_runs, needs_limits=True).verdict
            if coupon.verdict == "pass":
                assert all(x.limits and set(x.limits) <= set(coupon.checks) for x in its_runs.values())
    assert seen >= set(VERDICTS)
