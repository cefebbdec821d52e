"""One spelling of a date means one instant, in an option, a plan, a spreadsheet's cell and a header."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from couponbench.analysis.notices import InputError
from couponbench.coupon.typed.dates import DateColumn, parse_datetime, parse_end_time, parse_period
from couponbench.formats.networks import header_date

TIMES = st.datetimes(datetime(2000, 1, 1), datetime(2025, 12, 31)).map(
    lambda each: each.replace(second=0, microsecond=0, fold=0)
)
CLOCKS = st.sampled_from([" %H:%M", " %H:%M:%S", ", %I:%M %p", " %I:%M:%S%p", "T%H:%M"])
ONE_MEANING = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%y", "%d %B %Y", "%A, %B %d, %Y", "%a %b %d %Y"]


def in_a_cell(text):
    with suppress(InputError):
        return DateColumn.of([]).read(text)
    return None


@seed(1)
@given(TIMES, st.sampled_from(ONE_MEANING), CLOCKS, st.sampled_from([str, str.upper, str.lower]))
def test_a_date_with_one_meaning_is_read_alike_in_a_cell_and_a_header(when, form, clock, case):
    text = case(f"{when:{form}{clock}}")
    assert in_a_cell(text) == header_date([f"Date: {text}"]) == when.astimezone()


@seed(2)
@given(TIMES, st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"]), CLOCKS)
def test_a_date_with_two_meanings_is_never_guessed(when, form, clock):
    text = f"{when:{form}{clock}}"
    expected = when.astimezone() if when.day > 12 or when.day == when.month else None
    assert in_a_cell(text) == header_date([f"Date: {text}"]) == expected
    with pytest.raises(InputError):
        parse_datetime(text)


@seed(3)
@given(TIMES, st.sampled_from("T "), st.sampled_from([("Z", 0), ("+02:00", 2), ("-0530", -5.5)]))
def test_an_offset_counts_everywhere(when, mark, zone):
    text, expected = (
        f"{when:%Y-%m-%d{mark}%H:%M}{zone[0]}",
        when.replace(tzinfo=UTC) - timedelta(hours=zone[1]),
    )
    found = parse_datetime(text), parse_end_time(text), in_a_cell(text), header_date([text])
    assert {*found, *parse_period(text)} == {expected}


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("UTC", 0), ("UTC+2", 2), ("GMT-10", -10), ("UTC +02:00", 2), ("(UTC+5:30)", 5.5), ("GMT-0330", -3.5)],
)
def test_a_header_may_give_its_offset_after_utc(zone, hours):
    expected = datetime(2024, 3, 31, 14, 30, tzinfo=UTC) - timedelta(hours=hours)
    assert header_date([f"Date: 31.03.2024 14:30 {zone}"]) == expected


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("2024", (2024, 1, 1), (2025, 1, 1)),
        ("2024-12", (2024, 12, 1), (2025, 1, 1)),
        ("2024-02-29", (2024, 2, 29), (2024, 3, 1)),
        ("2024-02-29T00:00", (2024, 2, 29), (2024, 2, 29)),
    ],
)
def test_a_period_is_as_long_as_its_last_part(text, start, end):
    assert parse_period(text) == (datetime(*start).astimezone(), datetime(*end).astimezone())


def test_what_only_looks_like_a_date_or_a_zone_is_none():
    assert header_date(["Created with Sweeper 21.2.10"]) is None
    assert header_date(["Date: 01-01-0001"]) is None
    assert in_a_cell("31.03.2024 09:00-12:00") is None
    assert in_a_cell("31.03.2024 09:00 12:00") is None
