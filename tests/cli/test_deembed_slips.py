"""Kits and devices that were saved or connected differently from each other, and kits that are ideal."""

from dataclasses import replace

import numpy as np
import pytest
from commands import couponbench
from coupons import Stripline, matrices
from kits import Board, save
from measured import as_network, network

from couponbench import api
from couponbench.analysis.notices import InputError

ORDERS = {
    "13-24": [0, 2, 1, 3],
    "14-32": [0, 3, 2, 1],
    "12-43": [0, 1, 3, 2],
    "14-23": [0, 2, 3, 1],
    "13-42": [0, 3, 1, 2],
}
ODD, EVEN = Board(noise=1e-4), Board(trace=Stripline(width=0.25e-3), noise=1e-4, seed=1)
F = ODD.f


def pair(of, order=None):
    odd, even = of(ODD).s, of(EVEN).s
    s = np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2
    ports = ORDERS.get(order, [0, 1, 2, 3])
    return as_network(F, s[:, ports][:, :, ports])


def behind_launches(s):
    return lambda board: board.measured(board.padded(s, 0.01, 0.01))


def in_series(ohm):
    ohm = np.broadcast_to(ohm, F.shape)
    return matrices(ohm / (ohm + 100), 100 / (ohm + 100), 100 / (ohm + 100), ohm / (ohm + 100))


DEVICES = {
    "via": in_series(2j * np.pi * F * 0.3e-9),
    "attenuator": ODD.bare_line(0.005) * 0.3,
    "high-pass": in_series(1 / (2j * np.pi * F * 0.3e-12)),
    "open": ODD.bare_line(0.001)[:, ::-1] * [0.9, 0.7],
}


def deembedded(device, reflect=None, lines=(None,) * 4, coupon=None, kind="short"):
    kit = {
        x: pair(lambda board, x=x: board.line(x), order) for x, order in zip(ODD.lengths, lines, strict=True)
    }
    return api.deembed(device, kit, coupon, reflect=reflect or pair(Board.reflect), reflect_kind=kind)


def error(found, truth):
    return np.abs(found.s - truth)[F > 1e9].max()


@pytest.mark.parametrize("order", [None, *ORDERS])
@pytest.mark.parametrize("name", DEVICES)
def test_a_device_is_read_in_its_own_port_order(name, order):
    is_same = order is None or (name, order) == ("open", "14-32")
    found = deembedded(pair(behind_launches(DEVICES[name]), order))
    assert error(found, DEVICES[name]) < 0.01
    assert ("port-order" in found.comments) != is_same


@pytest.mark.parametrize("order", ORDERS)
def test_so_are_the_reflect_and_each_line(order):
    device = pair(behind_launches(DEVICES["via"]))
    for slip in (
        {"reflect": pair(Board.reflect, order)},
        {"lines": (order, None, None, None)},
        {"lines": (None, None, order, None)},
        {"lines": (order,) * 4},
    ):
        assert error(deembedded(device, **slip), DEVICES["via"]) < 0.01, slip


def test_a_short_across_the_pair_is_no_through_path():
    across = pair(lambda board: board.reflect(-1 if board is ODD else 1, delay=0))
    found = deembedded(across, across)
    assert error(found, -0.97 * np.eye(2)) < 0.01 and "port-order" not in found.comments


def test_a_device_that_crosses_the_pair_keeps_its_sign_if_the_order_is_stated():
    crossed = pair(behind_launches(DEVICES["via"]), "14-32")
    assert "--port-order 12-34" in deembedded(crossed).comments
    found = deembedded(crossed, coupon={"analysis": {"port_order": "12-34"}})
    assert error(found, DEVICES["via"] * [[1, -1], [-1, 1]]) < 0.01


def test_an_order_in_doubt_is_told():
    resistor = pair(behind_launches(in_series(100.0)), "13-24")
    assert "look like 13-24" in deembedded(resistor).comments


def with_reflects(board, first, second, **options):
    s = np.where([[True, False], [True, False]], board.reflect(first).s, board.reflect(second).s)
    return api.deembed(
        board.device(),
        {length: board.line(length) for length in board.lengths},
        reflect=as_network(board.f, s),
        reflect_kind="short",
        switch_terms=board.switch_terms if board.raw else None,
        **options,
    )


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("offset", [None, "0 mm"])
@pytest.mark.parametrize("first", [-1, 1])
def test_a_short_with_an_open_is_refused(raw, offset, first):
    with pytest.raises(InputError, match=r"two reflects .* differ: one port has a short"):
        with_reflects(Board(raw=raw, noise=2e-4), first, -first, reflect_offset=offset)


def test_reflects_that_seem_to_differ_are_told():
    narrow = Board(f=np.linspace(17e9, 18e9, 101))
    assert "reflects-differ" in with_reflects(narrow, -1, 1, reflect_offset="0 mm").comments
    assert "reflects-differ" not in with_reflects(narrow, -1, -1, reflect_offset="0 mm").comments
    assert "reflects-differ" in with_reflects(Board(), -1, -0.4).comments
    assert "reflects-differ" not in with_reflects(Board(), -0.6, -0.6).comments


@pytest.mark.parametrize("lengths", [(0.0, 0.0065), (0.02, 0.0265, 0.046)])
@pytest.mark.parametrize(("kind", "sign"), [("short", -1), ("open", 1)])
@pytest.mark.parametrize("name", ["via", "attenuator"])
@pytest.mark.parametrize(("ports", "zero"), [(2, 0), (2, 1e-15), (4, 0)])
def test_an_ideal_kit_leaves_the_device_as_it_is(lengths, kind, sign, name, ports, zero):
    def computed(s, padding=0.0):
        s = ODD.padded(s, padding, padding).round(5)
        return as_network(F, np.kron(np.eye(ports // 2), np.where(s == 0, zero, s)))

    found = api.deembed(
        computed(DEVICES[name], lengths[0] / 2),
        {x: computed(ODD.bare_line(x)) for x in lengths},
        reflect=computed(np.eye(2) * np.full((len(F), 1, 1), sign + 0j), lengths[0] / 2),
        reflect_kind=kind,
    )
    assert np.abs(found.s - DEVICES[name]).max() < 1e-4
    assert "terms-missing" not in found.comments


@pytest.mark.parametrize("noise", [0, 2e-4])
def test_reflections_that_were_left_out_are_not_taken_for_zeros(noise):
    board = replace(ODD, noise=noise)
    lines = {x: as_network(F, board.line(x).s[:, 1:, :1] * (1 - np.eye(2))) for x in board.lengths}
    with pytest.raises(InputError, match="lacks S11, S22"):
        api.deembed(board.device(), lines, reflect=board.reflect(), reflect_kind="short")


def case(shared, tmp_path, name, lengths, *more):
    if not (folder := shared / "cases" / f"deembed-{name}").is_dir():
        pytest.skip("the cases are not among the test data")
    thru, first, second, reflect, device = (
        next(folder.glob(f"{stem}.*"), None) for stem in ("thru", "l1", "l2", "reflect", "device")
    )
    lines = [
        x
        for mm, file in zip(lengths, (thru, first, second), strict=False)
        for x in ("--line", f"{mm}mm={file}")
    ]
    kit = [*lines, "--reflect", reflect, "--reflect-kind", "short"]
    return folder, couponbench("deembed", *kit, "--device", device, "-o", tmp_path / "out.s2p", *more)


def test_the_case_of_another_port_order(shared, tmp_path):
    folder, outcome = case(shared, tmp_path, "device-other-port-order", (20, 26.5, 46), "--renormalise")
    assert "port-order" in outcome.err
    assert np.abs(network(tmp_path / "out.s2p").s - network(folder / "truth.s2p").s).max() < 0.01


def test_the_case_of_a_short_and_an_open(shared, tmp_path):
    _, outcome = case(shared, tmp_path, "short-and-open", (20, 26.5, 46), "--renormalise")
    assert outcome.status == 2 and "differ" in outcome.err and not list(tmp_path.glob("*.s2p"))


def test_the_case_of_an_ideal_kit(shared, tmp_path):
    folder, outcome = case(shared, tmp_path, "ideal-matched-kit", (0, 6.5))
    assert outcome.status == 0, outcome.err
    assert np.abs(network(tmp_path / "out.s2p").s - network(folder / "device.s2p").s).max() < 1e-9


def test_a_dirty_contact_in_the_kit_is_named(tmp_path):
    options = ODD.write(tmp_path)
    save(tmp_path / "line3.s2p", as_network(F, in_series(1.5)) ** ODD.line(ODD.lengths[3]))
    outcome = couponbench(
        "deembed", *(x for words in options.values() for x in words), "-o", tmp_path / "out.s2p"
    )
    assert outcome.status == 0 and "Reconnect the 86 mm line (line3.s2p): it has 1." in outcome.err
