"""Sweeps with terms missing, ports in any order or signs turned, against the truth that made them."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from coupons import NO_LAUNCHES, TO_20_GHZ, Launch, Stripline, measure

from couponbench.analysis.gamma.mode import measure_mode
from couponbench.analysis.lines.preparation import prepare
from couponbench.analysis.lines.sweep import Sweep
from couponbench.analysis.notices import InputError
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.analysis.results.limits import Limit

F, LINE, GAMMA_ONLY = TO_20_GHZ[::2], Stripline(), Options(methods=())
LINES = LINE.lines(F, noise=3e-4)
TO_MODES = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]]) / np.sqrt(2)


def changed(lines, change, only=None, **fields):
    return [
        replace(x, sweep=replace(x.sweep, s=change(x.sweep.s), **fields)) if only in (None, index) else x
        for index, x in enumerate(lines)
    ]


def without(terms, filler=0.0):
    def change(s):
        s = s.copy()
        for out, into in terms.split():
            s[:, int(out) - 1, int(into) - 1] = filler
        return s

    return change


def reordered(ports):
    return lambda s: s[:, list(ports)][:, :, list(ports)]


def pairs(coupling=0.1, slower=1.0, modal=False, lengths=(0.05, 0.15), delay=0.0, f=F):
    """Paths 1-2 and 3-4. The odd mode is LINE; the even mode has a higher Zc, and may be slower."""
    launches = Launch(60e-12, 40e-15, delay=delay), Launch(40e-12, 55e-15, delay=delay)
    odd, even = (
        measure(f, LINE.gamma(f) * speed, LINE.zc(f) * ratio, lengths, launches)
        for speed, ratio in ((1, 1), (slower, (1 + coupling) / (1 - coupling)))
    )
    lines, random = [], np.random.default_rng(5)
    for first, second in zip(odd, even, strict=True):
        s = np.zeros((len(f), 4, 4), complex)
        s[:, :2, :2], s[:, 2:, 2:] = first.sweep.s, second.sweep.s
        s = (s if modal else TO_MODES.T @ s @ TO_MODES) + random.normal(size=(*s.shape, 2)) @ [1e-4, 1e-4j]
        lines.append(replace(first, sweep=Sweep(f, s, np.full(4, 50.0))))
    return lines


def codes(notices):
    return [notice.code for notice in notices if notice.code != "no-cross-section"]


def assert_right_gamma(lines, expected_codes, options=GAMMA_ONLY):
    prepared, notices = prepare(lines, options)
    propagation = measure_mode(prepared, options).propagation
    assert np.abs(propagation.gamma - LINE.gamma(propagation.frequency_hz)).max() < 0.02
    assert codes(notices) == expected_codes
    return prepared


def loss_at(lines, frequency_hz):
    with np.errstate(all="ignore"):
        mode = measure_mode(prepare(lines, GAMMA_ONLY)[0], GAMMA_ONLY)
    return [mode.spectra(mode.bands).at("loss_db_per_m", f) for f in frequency_hz]


@pytest.mark.parametrize(
    ("terms", "filler"), [("12 22", 0), ("11 21", 1e-10), ("22", 1e-5), ("11 22", 1e-10), ("11 12 22", 1)]
)
def test_without_a_reflection_there_is_loss_but_no_impedance(terms, filler):
    limit = Limit("zc_ohm", 5e9, 40, 60)
    result = analyze(changed(LINES, without(terms, filler)), options=GAMMA_ONLY, limits=[limit])
    assert (result.verdict, result.impedance) == ("unknown", None)
    assert "never measured" in result.skipped["impedance"]
    assert codes(result.notices) == ["terms-missing", "limit-unchecked"]
    assert result.lines[0].unmeasured == tuple(f"S{term}" for term in terms.split())
    loss, whole = result.spectra.at("loss_db_per_m", 5e9), loss_at(LINES, [5e9])[0]
    assert loss.low < 8.6859 * LINE.gamma(5e9).real < loss.high
    assert loss.high - loss.low > whole.high - whole.low


def test_one_direction_of_transmission_is_enough():
    result = analyze(changed(LINES, without("12"), only=1), options=GAMMA_ONLY)
    assert result.spectra.at("zc_ohm", 5e9).value == pytest.approx(LINE.zc(5e9).real, rel=0.005)
    assert codes(result.notices) == ["terms-missing"]


@pytest.mark.parametrize("terms", ["12 22", "11 22"])
def test_the_interval_holds_the_loss_whatever_the_unseen_end(terms, trials=15):
    random, spots_hz, held = np.random.default_rng(3), np.array([1e9, 5e9, 10e9, 16e9]), []
    for seed in range(trials):
        launches = [Launch(*random.uniform(0, [250e-12, 120e-15, 0, 80e-12])) for _ in range(2)]
        lengths = [(0.0, 0.05), (0.01, 0.06), (0.05, 0.15)][seed % 3]
        zc = LINE.zc(F) * random.uniform(0.88, 1.15)
        lines = changed(measure(F, LINE.gamma(F), zc, lengths, launches, 3e-4, seed=seed), without(terms))
        found = zip(loss_at(lines, spots_hz), 8.6859 * LINE.gamma(spots_hz).real, strict=True)
        held += [loss.low < truth < loss.high for loss, truth in found if loss]
    assert len(held) > 3 * trials and np.mean(held) > 0.93


def test_an_ideal_through_is_no_missing_measurement():
    lines = Stripline(launches=NO_LAUNCHES).lines(F, (0.0, 0.1))
    assert_right_gamma(changed(lines, lambda s: np.round(s), only=0), [])


def test_an_unknown_reference_gives_no_impedance():
    stated = changed(LINES, lambda s: s, unknown_reference="the file says so")
    own = changed(
        measure(F, LINE.gamma(F), 50.0, (0.05, 0.15), NO_LAUNCHES),
        lambda s: s + np.eye(2) * s[:, :1, 1:] * 1e-4,
    )
    for lines in (stated, own):
        result = analyze(lines, options=GAMMA_ONLY)
        assert result.impedance is None and codes(result.notices) == ["reference-unknown"]
        assert result.spectra.at("loss_db_per_m", 5e9).value == pytest.approx(
            8.6859 * LINE.gamma(5e9).real, 0.01
        )


@pytest.mark.parametrize("zc_ohm", [50.0, 50.0001])
def test_an_ideal_matched_line_keeps_its_impedance(zc_ohm):
    prepared, notices = prepare(measure(F, LINE.gamma(F), zc_ohm, (0.05, 0.2), NO_LAUNCHES), GAMMA_ONLY)
    assert (notices, prepared[0].no_impedance) == ([], None)


def test_the_caller_can_withhold_the_impedance():
    result = analyze(LINES, options=GAMMA_ONLY, no_impedance="port extensions were on")
    assert (result.impedance, result.skipped["impedance"]) == (None, "port extensions were on")


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"slower": 1.1, "lengths": (0.025, 0.25)},
        {"coupling": 0.02, "delay": 0.2e-9},
        {"lengths": (0.0, 0.1)},
    ],
    ids=str,
)
def test_every_numbering_of_a_pairs_ports(how):
    lines = pairs(**how)
    for ports in list(permutations(range(4)))[:: 1 if not how else 5]:
        assert_right_gamma(changed(lines, reordered(ports)), [])


def test_short_pairs_show_their_ends_too():
    lines = changed(pairs(coupling=0.2, lengths=(0.005, 0.03)), reordered([0, 1, 3, 2]))
    assert [x.port_order for x in prepare(lines, GAMMA_ONLY)[0]] == ["12-43"] * 2


def test_a_pair_crossed_at_its_far_end():
    crossed = changed(pairs(), reordered([0, 3, 2, 1]), only=1)
    assert [x.port_order for x in assert_right_gamma(crossed, ["port-order"])] == ["12-34", "14-32"]
    assert_right_gamma(crossed, ["port-order", "polarity-inverted"], replace(GAMMA_ONLY, port_order="12-34"))


def test_the_crosstalk_outranks_a_port_order_that_names_only_the_paths():
    turned = changed(pairs(), reordered([0, 1, 3, 2]))
    assert_right_gamma(turned, ["port-order"] * 2, replace(GAMMA_ONLY, port_order="12-34"))
    assert_right_gamma(turned, [], replace(GAMMA_ONLY, port_order="12-43"))


@pytest.mark.parametrize("ports", [(0, 1, 2, 3), (0, 2, 1, 3)])
@pytest.mark.parametrize("how", [{}, {"coupling": 0.015, "slower": 1.03}, {"delay": 0.1e-9}], ids=str)
def test_mixed_mode_data_with_no_marker(ports, how):
    lines = changed(pairs(modal=True, **how), reordered(ports))
    prepared = assert_right_gamma(lines, ["mixed-mode-detected"])
    assert list(prepared[0].sweep.reference_ohm) == [100, 100]


def test_modes_in_an_unusual_order_and_two_lines_in_one_file_are_refused():
    with pytest.raises(InputError, match="mixed-mode"):
        prepare(changed(pairs(modal=True), reordered([2, 3, 0, 1])), GAMMA_ONLY)
    with pytest.raises(InputError, match=r"two lines of different delay.*1-2, 3-4"):
        prepare(pairs(coupling=0, slower=2, modal=True), GAMMA_ONLY)


def test_a_pair_with_terms_missing():
    one_end = changed(pairs(), without("12 22 32 42 14 24 34 44"))
    assert "one end" in prepare(one_end, GAMMA_ONLY)[0][0].no_impedance
    loss = loss_at(one_end, [5e9])[0]
    assert loss.low < 8.6859 * LINE.gamma(5e9).real < loss.high
    across = "13 14 23 24 31 41 32 42"
    with pytest.raises(InputError, match="never measured"):
        prepare(changed(pairs(), without(across, 1e-10)), GAMMA_ONLY)
    assert "coupling" in prepare(changed(pairs(), without(across)), GAMMA_ONLY)[0][0].no_impedance


@pytest.mark.parametrize("lengths", [(0.05, 0.15), (0.0, 0.1), (0.025, 0.06, 0.15), (0.1,)], ids=str)
@pytest.mark.parametrize("only", [None, 0])
def test_conjugated_and_inverted_lines(lengths, only):
    lines = (LINE if len(lengths) > 1 else Stripline(launches=NO_LAUNCHES)).lines(F, lengths, noise=2e-4)
    assert_right_gamma(changed(lines, lambda s: s * [[1, -1], [-1, 1]], only), ["polarity-inverted"])
    if lengths[0] or only is None:
        assert_right_gamma(changed(lines, np.conj, only), ["conjugated"])


def test_swapped_lengths_and_wide_steps_are_not_taken_for_a_sign():
    short, long = LINES
    with pytest.raises(InputError, match="swapped"):
        analyze([replace(short, sweep=long.sweep), replace(long, sweep=short.sweep)])
    for step_hz in np.arange(0.1e9, 2e9, 0.07e9):
        for delay in (0, 0.4e-9, 2e-9):
            f = np.arange(0.5, 30) * step_hz
            lines = Stripline(launches=(Launch(delay=delay),) * 2).lines(f, noise=1e-4)
            assert not prepare(lines, GAMMA_ONLY)[1], (step_hz, delay)
