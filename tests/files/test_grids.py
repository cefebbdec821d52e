import numpy as np
import pytest
from network_texts import line_matrices

from couponbench.analysis.lines.sweep import Sweep
from couponbench.analysis.notices import InputError
from couponbench.formats.grids import align
from couponbench.formats.networks import read_line

NAMES = ["a.s2p", "b.s2p"]


def line(grid_hz, delay_s=1e-9, ports=2):
    return Sweep(grid_hz, line_matrices(grid_hz, ports, delay_s), np.full(ports, 50.0))


def aligned(*sweeps):
    result, notices = align(sweeps, NAMES)
    assert np.array_equal(result[0].frequency_hz, result[1].frequency_hz)
    return result, [notice.code for notice in notices]


@pytest.mark.parametrize("grid_hz", [np.linspace(0, 20e9, 1600), np.geomspace(1e6, 40e9, 801)])
@pytest.mark.parametrize("written", ["{:.0f}", "{:.5e}"])
def test_rounding_matches_silently_on_the_finer_digits(grid_hz, written):
    exact = line(grid_hz)
    rounded = Sweep(np.array([float(written.format(f)) for f in grid_hz]), exact.s, exact.reference_ohm)
    for sweeps in ((exact, rounded), (rounded, exact)):
        result, codes = aligned(*sweeps)
        assert not codes
        np.testing.assert_allclose(result[0].frequency_hz, grid_hz, rtol=0, atol=0.5)
        assert all(np.array_equal(sweep.s, exact.s) for sweep in result)


@pytest.mark.parametrize("points", [np.s_[:200], np.s_[50:], np.s_[::4]])
def test_common_points_are_kept_untouched(points):
    grid_hz = np.linspace(1e8, 20e9, 399)
    result, codes = aligned(line(grid_hz), line(grid_hz[points]))
    assert codes == ["grid-cut"]
    assert np.array_equal(result[0].s, line(grid_hz).s[points])


@pytest.mark.parametrize("ports", [2, 4])
@pytest.mark.parametrize("coarse_hz", [np.linspace(13e6, 21e9, 401), np.geomspace(1e8, 20e9, 201)])
def test_interpolation_recovers_a_line_that_turns_fast(coarse_hz, ports):
    fine = line(np.linspace(1e7, 20e9, 801), 7e-9, ports)  # 63° a step: a straight line would lose 1.4 dB
    result, codes = aligned(fine, line(coarse_hz, ports=ports))
    truth = line(result[0].frequency_hz, 7e-9, ports)
    assert codes == ["grid-interpolated"]
    assert 19.9e9 < result[0].frequency_hz[-1] <= 20e9
    np.testing.assert_allclose(result[0].s[:, 1, 0], truth.s[:, 1, 0], atol=1e-4)
    np.testing.assert_allclose(result[0].s, truth.s, atol=1e-3)


def test_switch_terms_keep_their_own_delays():
    def terms(grid_hz):
        turns = grid_hz[:, None, None] * [[0, 3e-9], [9e-9, 0]]
        return Sweep(grid_hz, [[0, 0.1], [0.2, 0]] * np.exp(-2j * np.pi * turns), np.ones(2))

    result, _ = aligned(line(np.linspace(1e8, 19e9, 300)), terms(np.linspace(1e7, 20e9, 801)))
    np.testing.assert_allclose(result[1].s, terms(result[1].frequency_hz).s, atol=1e-9)


def test_no_point_is_invented_beside_a_corrupt_sample_or_in_a_gap():
    fine = line(np.delete(np.linspace(1e7, 20e9, 801), np.s_[500:560]))
    fine.s[200] = 3
    result, _ = aligned(fine, line(np.linspace(13e6, 20e9, 500)))
    assert 400 < len(result[0].s) < 470
    np.testing.assert_allclose(result[0].s, line(result[0].frequency_hz).s, atol=3e-3)


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        (line(np.linspace(1e7, 20e9, 201), 7e-9), "too coarse to interpolate"),
        (line(np.linspace(30e9, 40e9, 201)), "barely overlap"),
    ],
)
def test_refusal_names_both_grids(first, cause):
    with pytest.raises(
        InputError, match=rf"{cause}.*a\.s2p has 201 points .*b\.s2p has 150 points from 50 MHz to 20 GHz"
    ):
        align([first, line(np.linspace(5e7, 20e9, 150))], NAMES)


def test_interpolated_measurement_agrees_with_the_points_left_out(shared):
    measured = read_line(shared / "measured/stripline/pcb_stripline_238mm.s2p").sweep
    result, codes = aligned(measured.select(np.s_[::4]), measured.select(np.s_[2::8]))
    assert codes == ["grid-interpolated"]
    assert len(result[0].s) > 800
    assert np.median(np.abs(result[0].s[:, 1, 0] / result[1].s[:, 1, 0] - 1)) < 3e-3
