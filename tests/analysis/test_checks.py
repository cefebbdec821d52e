"""The measurement against itself: each slip is named, and gives the right value or none."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import skrf
from boards import random_board
from coupons import ZHANG_TABLE_1, Launch, Stripline, matrices, measure, wideband
from hypothesis import given, settings
from hypothesis import strategies as st
from measured import SETS, as_network, measured_lines
from slips import ALARMS, SLIPS, Bench, Cable, good_bench, in_series, slipped

from couponbench.analysis.basics.spectra import Band
from couponbench.analysis.checks import examination
from couponbench.analysis.checks.leads import Leads
from couponbench.analysis.checks.zc_against_tdr import reconciled
from couponbench.analysis.cross_section.geometry import Toleranced
from couponbench.analysis.lines.preparation import prepare
from couponbench.analysis.lines.sweep import Sweep
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze

# 43 Ω, so that a reading of 50 Ω is clearly wrong.
BENCH = Bench(Stripline(width=0.455e-3, launches=(Launch(60e-12, 40e-15, 0.02, 30e-12),) * 2))
CABLE = Cable(1.5e-9, 50.8, 0.12, 5e-15)
QUICK = Options(methods=("blando",))


def analysed(bench, section=None, options=QUICK):
    return analyze(bench.lines(), section, options)


def alarms(result):
    return {notice.code: notice.message for notice in result.notices if notice.code in ALARMS}


def assert_holds(result, bench, **most_half_widths):
    """Loss and ε_eff must be given. A half-width is a share of the truth."""
    for name, true in bench.truth().items():
        found = result.spectra.at(name, 5e9)
        if found is None:
            assert name in ("zc_ohm", "tdr_ohm") and name not in most_half_widths
        else:
            assert found.low < true < found.high, name
            assert found.half_width < most_half_widths.get(name, 1) * true, name


@pytest.mark.parametrize("ohm", [1.0, 2.0])
@pytest.mark.parametrize(("line", "port"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_dirty_contact_is_named_and_taken_out_of_the_loss(line, port, ohm):
    bench = replace(BENCH, contacts={(line, port): ohm})
    result = analysed(bench)
    (message,) = alarms(result).values()
    assert message.startswith(f"Reconnect the {(50, 150)[line]} mm line: it has")
    assert float(message.split("it has ")[1].split()[0]) == pytest.approx(ohm, rel=0.2)
    loss = result.spectra.at("loss_db_per_m", 5e9)
    assert loss.value == pytest.approx(bench.truth()["loss_db_per_m"], rel=0.02)
    assert_holds(result, bench, eps_eff=0.012, zc_ohm=0.07, tdr_ohm=0.04)


def test_the_interval_holds_where_a_film_bridges_the_contact():
    bench = replace(BENCH, contacts={(0, 0): 2.0}, contact_hz=2e9)
    assert_holds(result := analysed(bench), bench)
    assert set(alarms(result)) == {"contact-resistance"}


def test_dk_and_df_hold_in_spite_of_a_contact():
    bench = replace(BENCH, contacts={(1, 0): 1.5})
    result = analysed(bench, bench.line.drawing(), Options())
    for name, true in zip(("dk", "df"), bench.line.dk_df(), strict=True):
        assert result.spectra.at(name, 1e10).low < true < result.spectra.at(name, 1e10).high


def test_two_dirty_lines_of_three_are_both_named():
    bench = replace(BENCH, lengths=(0.05, 0.1, 0.2), contacts={(0, 0): 1.8, (2, 1): 1.1})
    result = analysed(bench)
    named = [x.message.split(":")[0] for x in result.notices if x.code == "contact-resistance"]
    assert named == ["Reconnect the 50 mm line", "Reconnect the 200 mm line"]
    assert_holds(result, bench)


def test_a_resistance_in_every_line_leaves_the_loss_and_widens_the_impedance():
    bench = replace(BENCH, contacts={(line, port): 1.0 for line in (0, 1) for port in (0, 1)})
    result = analysed(bench)
    message = alarms(result)["contact-resistance"].removeprefix("Every line has ")
    assert float(message.split()[0]) == pytest.approx(2.0, rel=0.2)
    assert_holds(result, bench, loss_db_per_m=0.025, zc_ohm=0.08, tdr_ohm=0.04)


def test_a_dirty_contact_shows_in_raw_data_too():
    bench = replace(BENCH, contacts={(0, 1): 1.5}, cables=(CABLE, CABLE))
    result = analysed(bench, options=replace(QUICK, calibrated=False))
    assert "Reconnect the 50 mm line" in alarms(result)["contact-resistance"]
    assert_holds(result, bench)


@pytest.mark.parametrize(("top_hz", "points"), [(50e9, 201), (26.5e9, 101)])
@pytest.mark.parametrize("line", [0, 1])
def test_a_dirty_contact_is_found_in_a_sweep_of_wide_steps(top_hz, points, line):
    bench = replace(BENCH, contacts={(line, 0): 1.5}, frequency_hz=np.linspace(10e6, top_hz, points))
    result = analysed(bench)
    assert set(alarms(result)) == {"contact-resistance"}
    assert_holds(result, bench)


@dataclass(frozen=True)
class Pair:
    """Narrow, coupled traces. `slip` takes a line's index and its four-port, and changes that."""

    slip: object
    odd: Bench = field(default_factory=lambda: narrow(0.11e-3))

    def lines(self):
        def four_port(index, odd, even):
            along, across = (even.sweep.s + odd.sweep.s) / 2, (even.sweep.s - odd.sweep.s) / 2
            s = self.slip(index, np.block([[along, across], [across, along]]))
            s += 2e-4 * np.random.default_rng(index).normal(size=(*s.shape, 2)) @ [1, 1j]
            return replace(odd, sweep=Sweep(odd.sweep.frequency_hz, s, np.full(4, 50.0)))

        return list(map(four_port, (0, 1), self.odd.lines(), narrow(0.08e-3).lines()))

    def truth(self):
        return {name: x * (1 + name.endswith("ohm")) for name, x in self.odd.truth().items()}


def narrow(width):
    return Bench(Stripline(width=width, thickness=17e-6, spacing=0.22e-3), lengths=(0.05, 0.25), noise=0.0)


@pytest.mark.parametrize("dirty", [0, 1])
def test_a_dirty_contact_in_one_trace_of_a_pair_is_named(dirty):
    f = BENCH.frequency_hz
    contact = as_network(f, in_series(1.2, matrices(0 * f, 1, 1, 0)))

    def slip(index, s):
        return skrf.network.connect(as_network(f, s), 3, contact, 0).s if index == dirty else s

    result = analysed(Pair(slip))
    assert f"Reconnect the {(50, 250)[dirty]} mm line" in alarms(result)["contact-resistance"]
    assert_holds(result, Pair(slip))


@pytest.mark.parametrize("ports", [(), (1,), (0, 2), (0, 1, 2, 3)])
def test_an_open_and_short_exchanged_at_any_ports_of_a_pair_are_found_out(ports):
    pair = Pair(lambda _, s: s * (1 - 2 * np.diag(np.isin(range(4), ports))))
    result = analysed(pair)
    assert set(alarms(result)) == ({"calibration-wrong"} if ports else set())
    assert (result.impedance is None) == bool(ports)
    assert_holds(result, pair, loss_db_per_m=0.025)


@pytest.mark.parametrize("cables", [(CABLE, CABLE), (CABLE, Cable()), (Cable(), Cable(0.8e-9, 49.0, 0.2))])
@pytest.mark.parametrize("are_lengths_relative", [False, True])
def test_zc_and_tdr_are_read_behind_cables(cables, are_lengths_relative):
    bench = replace(BENCH, cables=cables)
    less_m = bench.lengths[0] * are_lengths_relative
    lines = [replace(x, length_m=Toleranced(x.length_m.value - less_m, 50e-6)) for x in bench.lines()]
    result = analyze(lines, None, QUICK)
    (message,) = alarms(result).values()
    assert [f"at port {port}" in message for port in (1, 2)] == [cable.delay > 0 for cable in cables]
    assert_holds(result, bench, loss_db_per_m=0.03, zc_ohm=0.035, tdr_ohm=0.035)


@pytest.mark.parametrize(("delay_s", "points"), [(6e-9, 400), (4.8e-9, 101), (1.4e-9, 101)])
def test_a_line_behind_cables_that_the_steps_alias_has_no_impedance(delay_s, points):
    cables = (Cable(delay_s, 50.5, 0.1),) * 2
    bench = replace(BENCH, cables=cables, frequency_hz=np.linspace(10e6, 20e9, points))
    result = analysed(bench)
    assert set(alarms(result)) == {"cables-uncalibrated"} and {"impedance", "tdr"} <= set(result.skipped)
    assert_holds(result, bench)


@pytest.mark.parametrize(
    "extensions", [(140e-12, 140e-12), (250e-12, 30e-12), (200e-12, 200e-12), (290e-12, 290e-12)]
)
def test_a_port_extension_that_is_too_long_is_undone(extensions):
    bench = replace(BENCH, extensions=extensions, lengths=(0.025, 0.15))
    result = analysed(bench)
    assert {x.code for x in result.notices} == {"port-extension"}
    assert_holds(result, bench, loss_db_per_m=0.025, eps_eff=0.012, zc_ohm=0.02, tdr_ohm=0.01)


def test_a_line_that_is_its_own_reference_has_no_impedance():
    bench = replace(BENCH, is_own_reference=True)
    result = analysed(bench)
    assert set(alarms(result)) == {"reference-unknown"}
    assert result.skipped["impedance"] == result.skipped["tdr"] == "the lines are their own reference"
    assert_holds(result, bench, loss_db_per_m=0.025)


def test_a_line_that_truly_has_the_reference_impedance_keeps_it():
    bench = replace(BENCH, line=Stripline(width=0.341e-3, launches=(Launch(), Launch())))
    assert bench.truth()["zc_ohm"] == pytest.approx(50, abs=0.3)
    result = analysed(bench)
    assert not alarms(result)
    assert_holds(result, bench, zc_ohm=0.02, tdr_ohm=0.01)


@pytest.mark.parametrize(
    ("exchanged", "where"),
    [((True, False), "port 1"), ((False, True), "port 2"), ((True, True), "every port")],
)
def test_an_exchanged_open_and_short_leave_the_loss_and_no_impedance(exchanged, where):
    bench = replace(BENCH, exchanged=exchanged)
    result = analysed(bench)
    assert f"in the calibration of {where}" in alarms(result)["calibration-wrong"]
    assert {"impedance", "tdr"} <= set(result.skipped)
    assert_holds(result, bench, loss_db_per_m=0.025)


def test_an_exchange_at_both_ports_shows_where_the_dielectric_has_most_of_the_loss():
    wide = Stripline(wideband(4.3, 0.02), width=1.6e-3, spacing=3e-3)
    assert not alarms(analysed(replace(BENCH, line=wide)))
    assert set(alarms(analysed(replace(BENCH, line=wide, exchanged=(True, True))))) == {"calibration-wrong"}


@pytest.mark.parametrize("zc_ohm", [50.0, 57.0])
def test_a_model_that_gives_zc_no_phase_keeps_its_impedance(zc_ohm):
    f, line = BENCH.frequency_hz, BENCH.line
    result = analyze(measure(f, line.gamma(f), zc_ohm, BENCH.lengths, line.launches), None, QUICK)
    assert not alarms(result) and result.spectra.at("zc_ohm", 5e9).value == pytest.approx(zc_ohm, rel=0.02)


def test_adapters_do_not_cost_the_longest_line_its_tdr():
    f = np.linspace(200e6, 20e9, 400)  # this start is too high for the line and the adapters together
    bench = replace(BENCH, cables=(Cable(250e-12, 50.5, 0.1),) * 2, frequency_hz=f)
    result = analysed(bench)
    assert result.lines[-1].tdr and not alarms(result)
    assert_holds(result, bench, tdr_ohm=0.06)


def test_a_thin_film_of_the_reference_impedance_is_not_taken_for_a_turned_port():
    film = Stripline(width=0.39e-3, thickness=0.5e-6, launches=(Launch(), Launch()))
    assert not alarms(analysed(replace(BENCH, line=film, frequency_hz=np.linspace(10e6, 2e9, 200))))


def test_ends_that_disagree_give_no_impedance():
    """The load at port 1 had 56 Ω, so that port's reference is not the stated one."""

    def misloaded(line):
        s = skrf.network.renormalize_s(
            line.sweep.s, *(np.tile(x, (300, 1)) for x in ([50.0, 50], [56.0, 50]))
        )
        return replace(line, sweep=replace(line.sweep, s=s))

    result = analyze(list(map(misloaded, BENCH.lines())), None, QUICK)
    assert "from port 1" in alarms(result)["ends-disagree"]
    assert {"impedance", "tdr"} <= set(result.skipped)


@pytest.mark.parametrize(("zc_ohm", "conflicts"), [(43.3, False), (50.0, True), (38.0, True)])
def test_zc_and_tdr_that_conflict_each_hold_the_other(zc_ohm, conflicts):
    examined = examination.examine(prepare(BENCH.lines(), QUICK)[0], None, QUICK)
    claimed = np.full(len(examined.mode.grid_hz), zc_ohm)
    band, profiles, notices = reconciled(Band.around(claimed, 0.015 * claimed), examined)
    tdr, truth = profiles.of_run().mean_ohm, BENCH.truth()
    assert [notice.code for notice in notices] == ["zc-against-tdr"] * conflicts
    assert band.low[-1] < truth["zc_ohm"] < band.high[-1] and tdr.low < truth["tdr_ohm"] < tdr.high
    assert (tdr.half_width > 2) == conflicts


def test_a_cable_that_goes_unnoticed_still_gives_no_narrow_wrong_zc(monkeypatch):
    monkeypatch.setattr(examination, "find_leads", lambda mode: Leads())
    bench = replace(BENCH, cables=(CABLE, CABLE))
    result = analysed(bench)
    assert "zc-against-tdr" in alarms(result)
    assert_holds(result, bench)


@pytest.mark.parametrize("last_hz", [14.97e9, 15e9, 15.03e9])
def test_a_linear_sweep_with_an_odd_first_or_last_step_has_a_tdr(last_hz):
    bench = replace(BENCH, frequency_hz=np.r_[1e6, np.arange(10e6, 14.97e9, 50e6), last_hz])
    assert_holds(analysed(bench), bench, tdr_ohm=0.01)


@settings(max_examples=25)
@given(st.integers(20_000, 10**6))
def test_a_good_bench_raises_no_alarm(seed):
    assert not alarms(analysed(good_bench(seed)))


@settings(max_examples=25)
@given(st.integers(20_000, 10**6), st.sampled_from(list(SLIPS)))
def test_no_slip_moves_an_interval_clear_of_the_truth(seed, slip):
    bench = slipped(good_bench(seed), slip)
    result = analysed(bench)
    for name, true in bench.truth().items():
        found = result.spectra.at(name, 5e9)
        assert found is None or (found.low < 1.04 * true and found.high > 0.96 * true), name


def test_neither_nickel_nor_a_laminate_that_conducts_is_taken_for_a_contact():
    leaky = replace(BENCH, line=Stripline(ZHANG_TABLE_1))
    assert not alarms(analysed(leaky)) and not alarms(analysed(leaky, leaky.line.drawing()))
    for seed in range(4):
        assert not alarms(analyze(random_board("Microstrip with stated ENIG", seed)[2], None, QUICK))


@pytest.mark.parametrize("name", [name for name in SETS if not name.startswith("differential")])
def test_real_lines_raise_no_alarm(shared, name):
    assert not alarms(analyze(measured_lines(shared, name), None, QUICK))


@pytest.mark.parametrize("name", ["stripline", "fr4-microstrip"])
@pytest.mark.parametrize("dirty", [0, 1])
def test_a_contact_that_is_added_to_a_real_line_is_found(shared, name, dirty):

    lines = measured_lines(shared, name)
    true = analyze(lines, None, QUICK).spectra.at("loss_db_per_m", 5e9).value
    lines[dirty] = replace(
        lines[dirty], sweep=replace(lines[dirty].sweep, s=in_series(1.0, lines[dirty].sweep.s))
    )
    result = analyze(lines, None, QUICK)
    assert alarms(result)["contact-resistance"].startswith(f"Reconnect {lines[dirty].label}")
    assert result.spectra.at("loss_db_per_m", 5e9).value == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize("ports", [(0,), (1,), (0, 1)])
def test_a_solt_calibration_by_scikit_rf_with_its_standards_exchanged_is_found_out(ports):
    f = BENCH.frequency_hz

    def two_port(s11, s21, s22):
        return as_network(f, matrices(s11, s21, s21, s22 + 0 * f))

    def delayed(size, delay_s):
        return size * np.exp(-2j * np.pi * f * delay_s)

    left = two_port(delayed(0.05, 1e-9), delayed(0.8, 3e-9), delayed(0.08, 0.4e-9))
    right = two_port(delayed(0.06, 0.7e-9), delayed(0.85, 2e-9), delayed(0.04, 1e-9))
    opened, shorted = delayed(1, 64e-12), delayed(-1, 63e-12)
    ideals = [two_port(x, 0, x) for x in (shorted, opened, 0)] + [two_port(0, 1, 0)]
    on_ports = [(opened, shorted) if port in ports else (shorted, opened) for port in (0, 1)]
    connected = [two_port(first, 0, second) for first, second in zip(*on_ports, strict=True)] + ideals[2:]
    calibration = skrf.calibration.SOLT([left**x**right for x in connected], ideals)

    def corrected(sweep):
        return replace(sweep, s=calibration.apply_cal(left ** as_network(f, sweep.s) ** right).s)

    result = analyze([replace(x, sweep=corrected(x.sweep)) for x in BENCH.lines()], None, QUICK)
    assert "calibration-wrong" in alarms(result) and {"impedance", "tdr"} <= set(result.skipped)
    assert_holds(result, BENCH)
