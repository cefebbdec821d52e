import numpy as np
import pytest
from network_texts import FREQUENCY_HZ, line_matrices, rows, saved, touchstone

from couponbench.analysis.notices import InputError
from couponbench.formats.networks import read_line, read_network, read_switch_terms

GRID_HZ = np.linspace(1e8, 40e9, 200)
LINE = line_matrices(GRID_HZ)
NOISE = np.random.default_rng(1).normal(size=(200, 2, 2, 2)) @ [1e-4, 1e-4j]
THROUGH = 1 - np.eye(2)
FORWARD, REVERSE = 0.1 * np.exp(-1j * FREQUENCY_HZ / 1e9), 0.2 * np.exp(-2j * FREQUENCY_HZ / 1e9)


def line_file(folder, s, grid_hz=GRID_HZ):
    return saved(folder, touchstone(rows(s, grid_hz / 1e9)))


def term_file(folder, values, name, comment=""):
    return saved(folder, f"! {comment}\n" + touchstone(rows(values[:, None, None])), name)


@pytest.mark.parametrize(
    "s",
    [
        LINE * 1e-3 * np.exp(-1j * GRID_HZ[:, None, None] * [[0, 9e-9], [4e-9, 0]]) + 0.1 * np.eye(2),
        LINE * np.exp(-GRID_HZ[:, None, None] / 2e9 * THROUGH) + NOISE,
        LINE * 0.6 + 0.6 * np.eye(2),
        line_matrices(GRID_HZ, 4)[:, [0, 2, 1, 3]][:, :, [0, 2, 1, 3]],
    ],
    ids=["raw at -60 dB", "ends in the noise", "poor launches", "pair 13-24"],
)
def test_hard_lines_are_accepted(tmp_path, s):
    assert np.array_equal(read_line(line_file(tmp_path, s)).sweep.s, s)


@pytest.mark.parametrize(
    ("s", "grid_hz", "cause"),
    [
        (LINE[:, :1, :1], GRID_HZ, "one-port"),
        (line_matrices(GRID_HZ, 3), GRID_HZ, "three-port"),
        (NOISE - np.eye(2), GRID_HZ, "reflect standard"),
        (NOISE + 0.01 * np.eye(2), GRID_HZ, "no through path"),
        (LINE * np.eye(2), GRID_HZ, "S21 and S12 were never measured"),
        (LINE[:4], GRID_HZ[:4], "too few points"),
        (LINE, GRID_HZ / 1e9, "frequency unit"),
        (LINE * 90, GRID_HZ, "Check the format"),
    ],
)
def test_what_is_no_line_is_refused(tmp_path, s, grid_hz, cause):
    with pytest.raises(InputError, match=cause):
        read_line(line_file(tmp_path, s, grid_hz))


def test_switch_terms_from_two_files_or_one(tmp_path):
    s = np.zeros((12, 2, 2), complex)
    s[:, 1, 0], s[:, 0, 1] = FORWARD, REVERSE
    separate = [term_file(tmp_path, FORWARD, "f.s1p"), term_file(tmp_path, REVERSE, "r.s1p")]
    for paths in (separate, [line_file(tmp_path, s, FREQUENCY_HZ)]):
        terms, notices = read_switch_terms(paths)
        assert np.array_equal(terms.s, s)
        assert not notices


def test_wrong_switch_terms_are_refused(tmp_path):
    forward = term_file(tmp_path, FORWARD, "f.s1p", "a2/b2")
    reverse = term_file(tmp_path, REVERSE, "r.s1p", "a1/b1")
    diagonal = saved(tmp_path, touchstone(rows(FORWARD[:, None, None] * np.eye(2))), "diagonal.s2p")
    for paths, cause in [
        ([reverse, forward], "swapped"),
        ([forward, forward], "same data"),
        ([forward], "two one-port files"),
        ([line_file(tmp_path, LINE)], "like a line"),
        ([diagonal], "S21 and S12 are empty"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_switch_terms(paths)


def test_public_lines_are_lines_and_reflects_are_not(shared):
    paths = sorted((shared / "measured").glob("*/*.s[24]p"))
    assert len(paths) > 15
    for path in paths:
        if "short" in path.name:
            with pytest.raises(InputError, match="reflect standard"):
                read_line(path)
        else:
            assert not read_line(path).notices


def test_public_switch_terms(shared):
    paths = [shared / "measured/fr4-microstrip-raw" / name for name in ("Gamma_21.s1p", "Gamma_12.s1p")]
    terms, _ = read_switch_terms(paths)
    forward = np.loadtxt(paths[0], comments=("!", "#"))
    assert np.array_equal(terms.s[:, 1, 0], forward[:, 1] + 1j * forward[:, 2])
    with pytest.raises(InputError, match="swapped"):
        read_switch_terms(paths[::-1])


def test_files_from_real_instruments(shared):
    def read(name):
        return read_network(shared / "formats" / name)

    def decibels(value):
        return 20 * np.log10(abs(value))

    ena = read("Agilent_E5071B.s4p")
    assert "E5071B" in ena.instrument
    assert list(ena.sweep.reference_ohm) == [75] * 4
    assert decibels(ena.sweep.s[0, [0, 1], [1, 0]]) == pytest.approx([-52.575, -52.527], abs=1e-3)
    assert read("RS_ZNB8.s4p").sweep.s.shape == (1001, 4, 4)
    assert decibels(read("RS_ZVR_1.20_beta_f.s2p").sweep.s[0, [1, 0], [0, 1]]) == pytest.approx(
        [-2e-5, -3e-4]
    )
    assert read("Agilent_E8364A_through.s2p").sweep.s.shape == (6401, 2, 2)
    assert read("test_2p_only_freq_VAR.cti").sweep.frequency_hz[[0, -1]].tolist() == [1e4, 1e11]

    balanced = read("Agilent_N5225A_truemode_balbal.s4p")
    lines = [line for line in balanced.path.read_text(encoding="ascii").splitlines() if line[0] not in "!#"]
    assert balanced.sweep.mixed_mode
    assert balanced.sweep.s[0, 1, 0] == complex(*map(float, lines[2].split()[:2]))

    with pytest.raises(InputError, match="power sweep"):
        read("Agilent_E8364A_power_sweep.s2p")
    with pytest.raises(InputError, match="no through path"):
        read_line(shared / "formats/RS_ZNB8.s4p")
