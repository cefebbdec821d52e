"""Damaged files raise the input error or give a sound result; nothing else, not even a NumPy warning."""

import json
import random
import re

import numpy as np
import pytest
from network_texts import citifile, line_matrices, rows, saved, touchstone, version_2

from couponbench.analysis.notices import InputError
from couponbench.coupon.files.plan import read_plan
from couponbench.coupon.files.template import COUPON_TEMPLATE
from couponbench.coupon.record import read_coupon
from couponbench.formats.networks import read_line

pytestmark = pytest.mark.filterwarnings("error")

TRIALS = 200
S, S4 = line_matrices().round(3), line_matrices(ports=4).round(3)
SCRAPS = [
    *" \n\r\0\x1a\ufeff,;.!#[]{}=\"'\\-_%±²٣",
    *["", "0", "-1", "nan", "inf", "1e999", "1e308", "1e-320", "9" * 5000, "true", "[]", "[[1]]", "{a=1}"],
    *[
        "2027-01-31",
        "BEGIN",
        "END",
        "[End]",
        "[Reference]",
        "Y",
        "DB",
        "! Port Impedance 1e 0",
        '"0 mm"',
        '""',
    ],
]
PLAN = """vna = "sim:E8363A"
coupons = ["a.toml"]
repeat = 2
every = "1 min"
until = 2027-01-31T18:00:00
on_failure = ["a", "b"]
[switch_commands]
select = "CLOS {path}"
[[temperature]]
set_point = "85 C"
"""


def sound_line(path):
    sweep = read_line(path).sweep
    assert np.isfinite(sweep.s).all()
    assert (np.diff(sweep.frequency_hz) > 0).all()
    assert sweep.reference_ohm.shape == (sweep.ports,)
    assert (sweep.reference_ohm > 0).all()


def sound_document(read):
    def check(path):
        model = read(path)
        assert model.from_document(json.loads(json.dumps(model.document(), allow_nan=False)), "copy") == model

    return check


SAMPLES = {
    "version 1": (sound_line, touchstone([*rows(S), "1 0.7 0.64 69 0.38"])),
    "four-port": (sound_line, touchstone(rows(S4))),
    "impedances": (sound_line, touchstone(rows(line_matrices().round(2)), "# GHz Z RI R 50")),
    "version 2": (
        sound_line,
        version_2(
            rows(S4),
            4,
            "[Reference] 50 50 50 50\n[Matrix Format] Full\n[Mixed-Mode Order] D1,3 D2,4 C1,3 C2,4",
        ),
    ),
    "citifile": (sound_line, citifile(S, extra=[("PORTZ[1]", np.full(12, 50.0))])),
    "segments": (sound_line, citifile(S, axis=["SEG_LIST_BEGIN", "SEG 5E8 6E9 12", "SEG_LIST_END"])),
    "coupon": (sound_document(read_coupon), re.sub(r"(?m)^# (?=\w+ =|\[)| *#.*", "", COUPON_TEMPLATE)),
    "plan": (sound_document(read_plan), PLAN),
}


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rng.choice([r"(\s+)", r"(\n)", r"(\W)", r"(?<== )(.*)"]), text)
        place = int(len(parts) * rng.random() ** 3)  # headers hold most of the syntax
        scrap = rng.choice(SCRAPS)
        parts[place] = rng.choice([scrap, scrap, parts[place] + scrap, rng.choice(parts), ""])
        text = "".join(parts)
    data = text.encode(rng.choice(["utf-8"] * 4 + ["utf-16", "cp1252"]), errors="replace")
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data


@pytest.mark.parametrize("sample", SAMPLES)
def test_damage_raises_only_the_input_error(tmp_path, sample):
    check, text = SAMPLES[sample]
    rng, refused = random.Random(sample), 0
    for _ in range(TRIALS):
        path = saved(tmp_path, damaged(text, rng), rng.choice(["a.txt", "a.s2p"]))
        try:
            check(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert 0 < refused < TRIALS
