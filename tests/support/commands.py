"""Run the command line in this process, and write the files that it reads."""

import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from io import StringIO

import numpy as np
from coupons import TO_20_GHZ, Stripline

from couponbench.cli.main import main

CROSS_SECTION = """
[cross_section]
kind = "stripline"
width = "0.32 mm +- 8%"
thickness = "30 um +- 15%"
plane_spacing = "0.75 mm +- 8%"
"""


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(word):
            raise AssertionError(f"{word} is not JSON")

        assert self.status in (0, 3), self.err
        return json.loads(self.out, parse_constant=refuse)


def couponbench(*arguments):
    out, err = StringIO(), StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as end:
            return Outcome(end.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


def write_touchstone(path, sweep):
    s = sweep.s.transpose(0, 2, 1) if sweep.ports == 2 else sweep.s
    numbers = np.ascontiguousarray(s).reshape(len(s), -1).view(float)
    header = f"# Hz S RI R {sweep.reference_ohm[0]:g}"
    np.savetxt(path, np.column_stack([sweep.frequency_hz, numbers]), fmt="%.17g", header=header, comments="")
    return path


def write_coupon(folder, name="a17", head="", tail=CROSS_SECTION, lines=None):
    """A coupon file with its lines' files. `head` holds top-level keys, and `tail` tables."""
    text = f"{head}\n{tail}"
    for number, line in enumerate(lines or Stripline().lines(TO_20_GHZ, noise=3e-4), start=1):
        file = write_touchstone(folder / f"{name}-{number}.s{line.sweep.ports}p", line.sweep)
        text += f'\n[[line]]\nlength = "{line.length_m.value * 1e3:g} mm"\nfile = "{file.name}"\n'
    (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return folder / f"{name}.toml"
