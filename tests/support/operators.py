"""Operators at the simulated bench: one who makes fixed moves, and one who reads the prompts and slips."""

import io
import re
import sys
from dataclasses import dataclass, field
from functools import partial
from types import SimpleNamespace

import numpy as np
from benches import coupon_file
from commands import couponbench
from slips import in_series

from couponbench.simulated_vna import Bench, Coupon, OperatorSetup

# The good coupon loses 0.50 dB/in at 8 GHz, and the bad one 0.73.
DF = {"good": 0.0095, "bad": 0.016}
LIMITED = 'lot = "7"\n[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "0.6 dB/in"'
# What each kind of contact makes of a line's S-parameters. An entry here joins the random slips.
CONTACTS = {
    "clean": lambda frequency_hz, s: s,
    "dirty": lambda frequency_hz, s: in_series(1.5, s),
    "open": lambda frequency_hz, s: 0.99 * np.eye(2) + 1e-5 * s,
}


def operator(monkeypatch, bench, *moves):
    """A move is text to type, or what to connect before pressing Enter."""
    remaining = list(moves)

    def readline():
        if not remaining:
            return ""
        if isinstance(move := remaining.pop(0), str):
            return f"{move}\n"
        bench.connect(move)
        return "\n"

    monkeypatch.setattr("sys.stdin", SimpleNamespace(readline=readline))


def piped(monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.StringIO(text))


def panel(design, *more):
    return couponbench("measure", design, "--panel", "P3", *more)


def listed(outcome):
    return [(each["coupon"], each["run"]) for each in outcome.json["coupons"]]


def swept(archive, bench, run):
    """The role and line of each stored sweep, with what the simulator had connected for it."""
    return {(raw.role, raw.line): bench.record.source_of(raw.sweep.s).line for raw in archive.sweeps(run)}


class Workbench(Bench):
    """A good and a bad coupon of one design, any line of which can be connected with any of the CONTACTS."""

    def __init__(self, lengths_mm=(50, 150)):
        self.lengths_mm, lengths_m = lengths_mm, tuple(x / 1e3 for x in lengths_mm)
        coupons = {kind: Coupon(lengths_m, df=df, seed=n) for n, (kind, df) in enumerate(DF.items())}
        self._choices = [(kind, n + 1, x) for kind in DF for n in range(len(lengths_m)) for x in CONTACTS]

        def connected(kind, line, contact, frequency_hz):
            return CONTACTS[contact](frequency_hz, coupons[kind].s_parameters(line - 1, frequency_hz))

        extras = [partial(connected, *choice) for choice in self._choices]
        super().__init__(
            "E8363A", coupons["good"], extras=extras, setup=OperatorSetup(points=101), record=True
        )

    def line(self, kind, number, contact="clean"):
        """For `connect`. Lines count from 1."""
        return len(self.lengths_mm) + self._choices.index((kind, number, contact))

    def lines(self, kind):
        return [self.line(kind, n + 1) for n in range(len(self.lengths_mm))]

    def design(self, folder, head=LIMITED):
        return coupon_file(folder, head=head, lines=[""] * len(self.lengths_mm), lengths=self.lengths_mm)


@dataclass(frozen=True)
class Errand:
    """What is typed at the prompt for a name, and how the prompts that follow are met.

    `kind` is the coupon in hand. `slips` gives, for each connection in turn, text to type first, or the line
    (None for the right one) and the contact that it gets. `answers` go to the doubts in turn. When either
    runs out, the operator does the right thing.
    """

    typed: str
    kind: str
    slips: tuple[str | tuple[int | None, str], ...] = ()
    answers: tuple[str, ...] = ()
    reason: str = ""


@dataclass
class SlippingOperator:
    """Stands for standard input, and knows only what the command has printed."""

    bench: Workbench
    errands: list[Errand]
    errand: Errand | None = None
    slips: list = field(default_factory=list)
    answers: list = field(default_factory=list)
    wanted: int = 1

    def readline(self):
        prompts = r"Next coupon|Why is|Connect line (\d)|Check the connection|type k to keep"
        *_, prompt = (x for line in sys.stderr.getvalue().splitlines() if (x := re.search(prompts, line)))
        if prompt[0] == "Next coupon":
            if not self.errands:
                return ""
            self.errand = self.errands.pop(0)
            self.slips, self.answers = list(self.errand.slips), list(self.errand.answers)
            return f"{self.errand.typed}\n"
        if prompt[0] == "Why is":
            return f"{self.errand.reason}\n"
        if prompt[1]:
            self.wanted = int(prompt[1])
        elif self.answers and (answer := self.answers.pop(0)):
            return f"{answer}\n"
        elif prompt[0] == "type k to keep":  # the lines in doubt are asked for next
            return "\n"
        if isinstance(slip := self.slips.pop(0) if self.slips else (None, "clean"), str):
            return f"{slip}\n"
        self.bench.connect(self.bench.line(self.errand.kind, slip[0] or self.wanted, slip[1]))
        return "\n"
