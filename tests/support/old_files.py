"""A folder of a lab's old files, as the worked example in docs/lots.md finds it."""

import numpy as np
from commands import CROSS_SECTION, write_touchstone
from coupons import Stripline, wideband


def write_old_files(desk, lots=("2610", "2611"), coupons=2, points=101):
    """Lots scatter by 1 % in Dk and 3 % in Df, and their coupons by a third of that."""
    random, frequency_hz = np.random.default_rng(0), np.linspace(200e6, 20e9, points)
    for lot in lots:
        (folder := desk / "old" / lot).mkdir(parents=True)
        level = np.array([3.7, 0.009]) * (1 + np.array([0.01, 0.03]) * random.normal(size=2))
        for number in range(1, coupons + 1):
            dk, df = level * (1 + np.array([0.003, 0.01]) * random.normal(size=2))
            lines = Stripline(wideband(dk, df)).lines(frequency_hz, noise=3e-4)
            for name, line in zip(("short", "long"), lines, strict=True):
                write_touchstone(folder / f"A{number}_{name}.s2p", line.sweep)
    lengths = '[[line]]\nlength = "50 mm"\n[[line]]\nlength = "150 mm"\n'
    head = 'material = "FR408HR"\nfoil = "HVLP"\ntemperature = "23 C"\n'
    (desk / "design.toml").write_text(head + CROSS_SECTION + lengths, encoding="utf-8")
