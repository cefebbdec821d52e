import pytest
from hypothesis import given
from hypothesis import strategies as st

from couponbench.analysis.notices import InputError
from couponbench.coupon.typed import quantities as q
from couponbench.coupon.typed.quantities import parse_result_name


@pytest.mark.parametrize(
    ("text", "value", "tolerance"),
    [
        ("50mm", 0.05, 50e-6),
        ("0mm", 0, 50e-6),
        ("1.5 mm", 1.5e-3, 15e-6),
        ("200 µm", 200e-6, 10e-6),
        ("200 µm".upper(), 200e-6, 10e-6),
        ('2"', 0.0508, 50e-6),
        ("2 Inches", 0.0508, 50e-6),
        ("2000 MIL ± 1%", 0.0508, 508e-6),
        ("2,5\xa0cm +/- 0,1 mm", 0.025, 1e-4),
        ("0,125 m", 0.125, 50e-6),
        ("50 +- 0.2 mm", 0.05, 2e-4),
        ("5e-2 m +- 0 um", 0.05, 0),
    ],
)
def test_lengths(text, value, tolerance):
    length = q.parse_length(text)
    assert (length.value, length.tolerance) == pytest.approx((value, tolerance), rel=1e-12)


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (q.parse_frequency, "12.89GHz", 12.89e9),
        (q.parse_frequency, "50 mhz", 5e7),
        (q.parse_duration, "0 s", 0),
        (q.parse_duration, "1h30min", 5400),
        (q.parse_duration, "1,5 Hours", 5400),
        (q.parse_duration, "1e2 ms", 0.1),
        (q.parse_temperature, "−40 °C", -40),
        (q.parse_temperature, "185F", 85),
        (q.parse_temperature, "298.15 K", 25),
        (q.parse_temperature_difference, "9 F", 5),
        (q.parse_humidity, "45 %RH", 45),
    ],
)
def test_other_quantities(parse, text, expected):
    assert parse(text) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("Loss", "0.254 dB/in", 10),
        ("loss_db_per_m", "0,1 DB / CM", 10),
        ("loss_db_per_m", "0.01 dB/mm", 10),
        ("impedance", "85 Ω", 85),
        ("df", "0,012", 0.012),
    ],
)
def test_bounds(name, text, expected):
    assert q.parse_bound(parse_result_name(name), text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (q.parse_length, "50", "no unit"),
        (q.parse_length, "50 +- 1%", "no unit"),
        (q.parse_length, "50 mm +- 50", "no unit"),
        (q.parse_length, "1,000 mm", "ambiguous; write 1000 or 1.000"),
        (q.parse_length, "1.000,5 mm", "cannot read"),
        (q.parse_length, "1 1/2 in", "cannot read"),
        (q.parse_length, "-5 mm", "negative"),
        (q.parse_length, "nan mm", "cannot read"),
        (q.parse_length, "5 GHz", "unknown unit"),
        (q.parse_dimension, "30 um +- 5 mm", "as large as the value"),
        (q.parse_frequency, "10", "no unit"),
        (q.parse_frequency, "1e10 GHz", "out of range"),
        (q.parse_duration, "1 h 30", "no unit"),
        (q.parse_temperature, "85", "no unit"),
        (q.parse_temperature, "-300 C", "absolute zero"),
        (parse_result_name, "impedence", "Did you mean 'impedance'"),
        (lambda text: q.parse_bound("loss_db_per_m", text), "0.7", "no unit"),
    ],
)
def test_refusals(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@given(st.integers(0, 10**7))
def test_one_length_in_any_unit_is_one_float(microns):
    texts = (f"{microns} um", f"{microns / 1000:.3f} mm", f"{microns / 1e6:.6f} m".replace(".", ","))
    assert {q.parse_length(text).value for text in texts} == {microns / 1e6}


@pytest.mark.parametrize(
    ("text", "fraction"), [("0 %", 0), ("0,6%", 0.006), ("± 1 %", 0.01), ("+-2 %", 0.02)]
)
def test_repeatability(text, fraction):
    assert q.parse_repeatability(text) == fraction


@pytest.mark.parametrize("text", ["0.6", "-1 %", "60 %", "nan %", "±"])
def test_a_wrong_repeatability_is_refused_with_an_example(text):
    with pytest.raises(InputError, match=r"0\.6 %"):
        q.parse_repeatability(text)
