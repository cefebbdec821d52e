"""Capturing from a simulated analyzer, and the distance of a capture from its truth."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from couponbench.instruments import open_analyzer
from couponbench.simulated_vna import Coupon, OperatorSetup

LOPSIDED = Coupon(reverse_gain=0.8j)
SMALL = OperatorSetup(1e9, 5e9, 51)
# One model of each dialect, and both ends of the PNA's firmware.
FAMILIES = ["E8363A", "N5242B", "8720ES", "E5071C", "E5080B", "ZNB8"]


def small(**changes):
    return replace(SMALL, **changes)


@contextmanager
def left_as_found(bench):
    before = bench.front_panel()
    yield
    changed = {key: (before[key], now) for key, now in bench.front_panel().items() if now != before[key]}
    assert not changed, changed


def measure(bench, request=None, **options):
    """One capture, with the check that every test wants: the front panel ends as it began."""
    with left_as_found(bench), open_analyzer(bench.vna_resource, **options) as analyzer:
        configuration = analyzer.configure(request)
        capture = analyzer.capture()
    return [warning.code for warning in configuration.warnings], capture


def measure_both_lines(bench, request=None, **options):
    captures = []
    with left_as_found(bench), open_analyzer(bench.vna_resource, **options) as analyzer:
        analyzer.configure(request)
        for line in (0, 1):
            bench.connect(line)
            captures.append(analyzer.capture())
    return captures


def error_from_truth(bench, capture, line=0):
    return np.abs(capture.s - bench.coupon.s_parameters(line, capture.frequency_hz)).max()
