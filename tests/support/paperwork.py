"""A folder with good coupons and a bad one, and the manifests and limits that a lab writes for them."""

import html
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from commands import couponbench, write_touchstone
from coupons import Stripline, wideband

from couponbench.analysis.lines.sweep import Sweep

# The good coupons lose 0.37 dB/in at 8 GHz, and the one named `bad` 0.91.
LOSS = {"quantity": "loss", "at": "8 GHz", "max": "0.6 dB/in"}
LOOSE = LOSS | {"max": "2 dB/in"}
EPS = {"quantity": "eps_eff", "at": "8 GHz", "max": "5"}


@cache
def _lines(df):
    return Stripline(permittivity=wideband(3.7, df)).lines(np.linspace(50e6, 20e9, 101))


def _limit_tables(limits):
    return "".join("[[limit]]\n" + "".join(f'{k} = "{v}"\n' for k, v in x.items()) for x in limits)


@dataclass
class Desk:
    folder: Path

    @property
    def db(self):
        return self.folder / "archive.sqlite"

    def ask(self, *words):
        return couponbench(*words, "--db", self.db)

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def design(self, *limits, head='material = "M6"'):
        lines = '[[line]]\nlength = "50 mm"\n[[line]]\nlength = "150 mm"\n'
        return self.write("design.toml", f"{head}\n[analysis]\nmethods = []\n{lines}{_limit_tables(limits)}")

    def spec(self, *limits):
        return "--spec", self.write("spec.toml", _limit_tables(limits))

    def files(self, name):
        """The coupon's two files, which differ from any other's by their noise."""
        paths = [self.folder / f"{name}_{end}.s2p" for end in ("short", "long")]
        noise = np.random.default_rng(list(name.encode()))
        for path, line in zip(paths, _lines(0.02 if name.startswith("bad") else 0.005), strict=True):
            s = line.sweep.s + noise.normal(0, 2e-4, (101, 2, 4)).view(complex)
            if not path.exists():
                write_touchstone(path, Sweep(line.sweep.frequency_hz, s, line.sweep.reference_ohm))
        return paths

    def lines(self, name):
        short, long = self.files(name)
        return (
            self.folder / "design.toml",
            f"--line=50mm={short}",
            f"--line=150mm={long}",
            f"--set=name={name}",
        )

    def manifest(self, **rows):
        """By each coupon's name, its other cells. Its lot is 2611 unless they say otherwise."""
        cells = [
            {"name": name, "lot": "2611", "date": "2024-03-01"}
            | {f"line.{n}.file": path.name for n, path in enumerate(self.files(name), start=1)}
            | own
            for name, own in rows.items()
        ]
        keys = list(dict.fromkeys(key for row in cells for key in row))
        table = [keys, *([row.get(key, "") for key in keys] for row in cells)]
        return self.write("m.csv", "".join(";".join(row) + "\n" for row in table))

    def imported(self, *options, **rows):
        """With no rows, the last manifest again."""
        manifest = self.manifest(**rows) if rows else self.folder / "m.csv"
        design = self.folder / "design.toml"
        return self.ask("import", design, "--manifest", manifest, "--jobs", 1, "--json", *options)

    def lot(self, name="2611", *options):
        return self.ask("lot", name, "--json", *options).json

    def certificate(self, *subject):
        """Its verdict, the colour of that, and its text."""
        done = self.ask("report", *subject, "-o", self.folder / "page.html")
        assert done.status == 0, done.err
        page = (self.folder / "page.html").read_text(encoding="utf-8")
        tone, verdict = re.search(r'class="verdict (\w+)"><strong>(.*?)<', page).groups()
        return verdict, tone, html.unescape(re.sub(r"<[^>]*>", " ", page))
