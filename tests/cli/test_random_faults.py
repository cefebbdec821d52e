"""For lines with random faults, every command gives finite output or a clear refusal.

Set COUPONBENCH_FAULT_TRIALS for a longer run than the suite can afford.
"""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import CROSS_SECTION, couponbench, write_coupon
from coupons import Launch, Stripline

from couponbench.analysis.lines.sweep import Sweep
from couponbench.workflows.output.exporting import FORMATS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRIALS = int(os.environ.get("COUPONBENCH_FAULT_TRIALS", "0"))
NOT_A_NUMBER = re.compile(r"(?<![\w/#.])[-+]?(nan|inf|infinity)j?(?![\w/])", re.IGNORECASE)
LIBRARY_TEXT = re.compile(
    r"Traceback|fault in the program|fit failed on this data \(|\w+Error\b|\w+Warning\b|numpy|scipy|np\."
    r"|SVD|[Ss]ingular matrix|did not converge|zero-size|broadcast|out of bounds|empty sequence|NoneType"
    r"|\barray\b"
)
LENGTHS = [(0.05, 0.15), (0.05, 0.15), (0.02,), (0.0, 0.01), (0.025, 0.06, 0.15), (0.1, 1.0)]
GRIDS = [
    np.linspace(50e6, 20e9, 120),
    np.linspace(0, 5e9, 51),
    np.linspace(18e9, 20e9, 40),
    np.geomspace(1e4, 40e9, 90),
    np.linspace(1e6, 30e6, 30),
    np.linspace(0.7e9, 30e9, 12),
]


def noise(random, s):
    return random.normal(size=(*s.shape, 2)) @ [1, 1j]


def at_some_points(random, s, values):
    return np.where(random.random((len(s), 1, 1)) < random.choice([0.03, 0.5, 0.97]), values, s)


def in_some_terms(random, s, values):
    return np.where(random.random(s.shape[1:]) < 0.35, values, s)


def shuffled_ports(random, s):
    order = random.permutation(s.shape[1])
    return s[:, order][:, :, order]


def last_port_turned(s, factor):
    scale = np.where(np.arange(s.shape[1]) == s.shape[1] - 1, factor, 1)
    return s * scale[..., :, None] * scale[..., None, :]


FAULTS = {
    "noise": lambda r, f, s: s + 10 ** r.uniform(-3, -0.5) * noise(r, s),
    "wild points": lambda r, f, s: at_some_points(r, s, noise(r, s)),
    "zero points": lambda r, f, s: at_some_points(r, s, 0),
    "unmeasured terms": lambda r, f, s: in_some_terms(r, s, r.choice([0, 1e-10, 1])),
    "terms of noise": lambda r, f, s: in_some_terms(r, s, 1e-3 * noise(r, s)),
    "gain": lambda r, f, s: s * 10 ** r.uniform(-0.3, 0.3),
    "drift": lambda r, f, s: s * (1 + r.uniform(-0.3, 0.3) * f / f[-1])[:, None, None],
    "conjugated": lambda r, f, s: s.conj(),
    "no phase": lambda r, f, s: np.abs(s) + 0j,
    "rounded": lambda r, f, s: s.round(r.integers(0, 3)),
    "frozen": lambda r, f, s: s[np.minimum(np.arange(len(s)), r.integers(len(s)))],
    "shuffled ports": lambda r, f, s: shuffled_ports(r, s),
    "inverted": lambda r, f, s: last_port_turned(s, -1),
    "port extension": lambda r, f, s: last_port_turned(s, np.exp(1j * f[:, None] * r.uniform(-5e-9, 5e-9))),
    "resonance": lambda r, f, s: last_port_turned(
        s, 1 - 0.9 / (1 + 30j * (f[:, None] / r.choice(f[1:]) - 1))
    ),
}


def as_pair(line):
    """Two such traces, loosely coupled."""
    s = np.kron(np.eye(2), line.sweep.s) + np.kron(1 - np.eye(2), 0.3 * line.sweep.s * np.eye(2))
    return replace(line, sweep=Sweep(line.sweep.frequency_hz, s, np.full(4, 50.0)))


def faulty_lines(seed):
    random = np.random.default_rng(seed)
    f, lengths = GRIDS[random.choice([0, 0, 0, 1, 1, 2, 3, 4, 5])], LENGTHS[random.integers(len(LENGTHS))]
    launch = Launch(*random.uniform(0, [3e-10, 2e-13, 2, 3e-10]) * random.integers(0, 2, 4))
    lines = Stripline(launches=(launch, launch)).lines(f, lengths, noise=random.choice([0, 3e-4]))
    if random.random() < 0.25:
        lines = [as_pair(line) for line in lines]
    for name in random.choice(list(FAULTS), random.integers(3)):
        for index in range(len(lines)) if random.random() < 0.5 else [random.integers(len(lines))]:
            sweep = lines[index].sweep
            lines[index] = replace(lines[index], sweep=replace(sweep, s=FAULTS[name](random, f, sweep.s)))
    return lines


def assert_plain(text, where):
    text = re.sub(r"base64,[\w+/=\s]+|<style.*?</style>", "", text, flags=re.DOTALL)
    found = NOT_A_NUMBER.search(text) or LIBRARY_TEXT.search(text)
    assert not found, f"{where}: {text[max(found.start() - 150, 0) : found.end() + 80]}"


def run(*arguments):
    """Whether the command gave a result. A refusal must say something, and as wrong input."""
    outcome = couponbench(*arguments)
    assert outcome.status in (0, 2, 3), outcome.err
    assert_plain(outcome.out + outcome.err, arguments)
    if outcome.status == 2:
        assert len(outcome.err.split()) > 8
    elif "--json" in arguments:
        assert outcome.json
    return outcome.status != 2


@pytest.mark.parametrize("seed", range(TRIALS or 16))
def test_an_analysis_is_finite_or_refused(tmp_path, seed):
    run("analyze", write_coupon(tmp_path, tail="", lines=faulty_lines(seed + 10**6)), "--json")


@pytest.mark.parametrize("seed", range(TRIALS or 2))
def test_so_is_every_summary_page_and_export(tmp_path, seed):
    run("import", write_coupon(tmp_path, tail=CROSS_SECTION * (seed % 2), lines=faulty_lines(seed)))
    for command in (["show", 1], ["show", 1, "--json"], ["runs"]):
        run(*command)
    (output := tmp_path / "output").mkdir()
    run("report", 1, "--output", output / "report.html")
    for kind in FORMATS:
        run("export", 1, "--format", kind, "--output", output / kind)
    for path in filter(Path.is_file, output.rglob("*")):
        assert_plain(path.read_text(encoding="utf-8"), path.name)
