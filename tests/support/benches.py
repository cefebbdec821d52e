"""Coupon and plan files for the simulated bench, and the distance of a result from its truth."""

import json

import numpy as np
import pytest

from couponbench.db.archive import Archive
from couponbench.instruments import Analyzer
from couponbench.simulated_vna import Bench, OperatorSetup
from couponbench.workflows.bench import retries

QUICK = OperatorSetup(points=201)
# Gamma alone takes a fraction of the time of the whole analysis.
GAMMA_ONLY = '[analysis]\nmethods = ["torres"]\n'


def coupon_file(folder, name="a17", head="", lines=("path = 1", "path = 2"), lengths=(50, 150)):
    text = f"{head}\n{GAMMA_ONLY}"
    for length, keys in zip(lengths, lines, strict=True):
        text += f'[[line]]\nlength = "{length} mm"\n{keys}\n'
    (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return folder / f"{name}.toml"


def plan_file(folder, bench, tail="", **keys):
    """With no bench, the plan's `vna` is sim:E8363A. A key of None is left out."""
    if not (folder / "a17.toml").exists():
        coupon_file(folder)
    wiring = {"vna": bench.vna_resource, "switch": bench.switch_resource} if bench else {"vna": "sim:E8363A"}
    keys = {**wiring, "coupons": ["a17.toml"], **keys}
    text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if value is not None)
    (folder / "plan.toml").write_text(text + tail, encoding="utf-8")
    return folder / "plan.toml"


def gamma_errors(result, coupon, temperature_c=23.0):
    """The median relative errors of alpha and beta."""
    curves = result["curves"]
    true = coupon.gamma(curves["frequency_hz"], temperature_c)
    alpha, beta = (np.array(curves[key], float) for key in ("alpha_np_per_m", "beta_rad_per_m"))
    return np.nanmedian(abs(alpha / true.real - 1)), np.nanmedian(abs(beta / true.imag - 1))


def recovers(result, coupon, temperature_c=23.0):
    alpha, beta = gamma_errors(result, coupon, temperature_c)
    return alpha < 0.01 and beta < 5e-4


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def after_captures(monkeypatch, count, action):
    """Do something to the bench once the driver has finished so many captures."""
    capture, taken = Analyzer.capture, []

    def counted(analyzer, progress=None):
        if len(taken) == count:
            taken.append(None)
            action()
        result = capture(analyzer, progress)
        taken.append(None)
        return result

    monkeypatch.setattr(Analyzer, "capture", counted)


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(retries, "FIRST_PAUSE_S", 0)


@pytest.fixture
def bench():
    with Bench(setup=QUICK, record=True) as serving:
        yield serving


@pytest.fixture
def archive(_own_archive):
    with Archive.open() as opened:
        yield opened
