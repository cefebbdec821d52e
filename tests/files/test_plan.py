import json
from datetime import UTC, datetime
from pathlib import Path

import pytest
from network_texts import saved

from couponbench.analysis.notices import InputError
from couponbench.coupon.files.plan import Plan, read_plan

BASE = 'vna = "GPIB0::16::INSTR"\ncoupons = ["boards\\a17.toml"]\n'


def read(folder, text, encoding="utf-8"):
    return read_plan(saved(folder, (BASE + text).encode(encoding), "night.toml"))


def test_a_full_plan_and_its_document(tmp_path):
    plan = read(
        tmp_path,
        """
        chamber = "ASRL1::INSTR"
        every = "1,5 MIN"
        until = 2027-01-31T18:00:00+01:00
        on_failure = ["C:\\tools\\notify.exe", "failed", 1]
        [switch_commands]
        select = "ROUT:CLOS (@10{path})"
        settle = "50 ms"
        [[temperature]]
        set_point = "185 °F"
        tolerance = "0.9 F"
        soak = "20 min"
        """,
        "utf-16",
    )
    assert (plan.name, plan.coupons, plan.every_s) == ("night", (tmp_path / "boards" / "a17.toml",), 90)
    assert plan.until == datetime(2027, 1, 31, 17, tzinfo=UTC)
    assert plan.on_failure == (r"C:\tools\notify.exe", "failed", "1")
    assert (plan.switch_commands.settle_s, plan.safe_temperature_c) == (0.05, 25)
    (step,) = plan.temperatures
    assert (step.set_point_c, step.tolerance_c, step.soak_s) == pytest.approx((85, 0.5, 1200))
    assert Plan.from_document(json.loads(json.dumps(plan.document())), "campaign 1") == plan


@pytest.mark.parametrize("value", ["2027-01-31 18:00:00", '"2027-01-31 18:00"'])
def test_a_time_with_no_offset_is_local(tmp_path, value):
    assert read(tmp_path, f"until = {value}").until.timestamp() == datetime(2027, 1, 31, 18).timestamp()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("repeats = 3", "Did you mean 'repeat'"),
        ("repeat = 0", "repeat: this must be greater than or equal to 1"),
        ("repeat = true", "repeat"),
        ("every = 10", "every: '10' has no unit"),
        ("until = 2027-01-31", "not a date and time"),
        ('until = "01/02/2027 10:00"', "not a date and time"),
        ('until = 2027-01-31T18:00:00\nduration = "8 h"', "keep one"),
        ('on_complete = "mail me"', "in a list"),
        ('[switch_commands]\nselect = "CLOS 1"', "must contain {path}"),
        ('[switch_commands]\nselect = "CLOS {path.real}"', "unknown placeholder"),
        ('[switch_commands]\nselect = "CLOS {path}"\nexpect = "1"', "add that query as verify"),
        ('[[temperature]]\nset_point = "85 C"', "need a chamber"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"night.toml: .*{cause}"):
        read(tmp_path, text)


def test_example():
    assert read_plan(Path(__file__).parents[2] / "examples/plan.toml").coupons[0].is_file()
