import pytest

from couponbench.analysis.notices import InputError
from couponbench.coupon.record import Coupon

MICROSTRIP = {"kind": "microstrip", "width": "0.28 mm", "height": "0.127 mm", "thickness": "35 um"}
STRIPLINE = MICROSTRIP | {"kind": "stripline", "plane_spacing": "0.3 mm"}


def drawn(base=MICROSTRIP, **keys):
    document = {"name": "x", "cross_section": base | keys, "line": [{"length": "50 mm"}]}
    return Coupon.from_document(document, "x.toml").geometry()


@pytest.mark.parametrize(
    ("text", "microns", "tolerance"),
    [
        ("1 oz", 35, 7),
        ("0.5oz +- 10%", 17.5, 1.75),
        ("1/2 OZ", 17.5, 3.5),
        ("½ oz", 17.5, 3.5),
        ("1,5 ounces ± 5 um", 52.5, 5),
        ("2 oz +- 0.2 oz", 70, 7),
    ],
)
def test_copper_weight(text, microns, tolerance):
    thickness = drawn(thickness=text).thickness_m
    assert (thickness.value, thickness.tolerance) == pytest.approx((microns * 1e-6, tolerance * 1e-6))


def test_rz_becomes_a_wider_rq_and_zero_is_smooth():
    section = drawn(rz_base="3 um +- 0 um", rq_top="0 um", rq_planes="600 nm +- 15%")
    assert (section.rq_base_m.value, section.rq_base_m.tolerance) == pytest.approx((0.6e-6, 0.21e-6))
    assert section.rq_top_m.value < 2e-8 and section.rq_planes_m.tolerance == pytest.approx(0.09e-6)


def test_what_covers_the_trace():
    assert (
        drawn().mask_m is None
        and drawn(mask="None").mask_m.value == 0
        and not drawn(mask="0 um").stated_regions
    )
    (mask,) = drawn(mask="0.8 mil", mask_dk=3.5, mask_df="0.02 ± 0.004").stated_regions
    dk, df = mask.dk, mask.df
    assert (dk.value, df.value, df.tolerance) == (3.5, 0.02, 0.004)
    assert drawn(STRIPLINE, above_dk="3.35 +- 1%", above_df=0.0041).stated_regions[
        0
    ].dk.tolerance == pytest.approx(0.0335)
    assert not drawn(STRIPLINE, mask="none", finish="bare").stated_regions
    assert drawn(finish="ENEPIG").has_nickel and not drawn(finish="Immersion silver").has_nickel
    assert drawn(kind="ungrounded CPW", gap="0.1 mm").kind == "ungrounded-coplanar"


@pytest.mark.parametrize(
    ("base", "keys", "words"),
    [
        (MICROSTRIP, {"thickness": "1 1/2 oz"}, "write a copper weight like"),
        (MICROSTRIP, {"thickness": "1½ oz"}, "write a copper weight like"),
        (MICROSTRIP, {"thickness": "0 oz"}, "write a copper weight like"),
        (MICROSTRIP, {"mask": "yes"}, "give the mask's thickness"),
        (MICROSTRIP, {"mask": 20}, "has no unit"),
        (MICROSTRIP, {"mask": "20 mm"}, "Check its unit"),
        (MICROSTRIP, {"mask_dk": 3.8}, "need the mask's thickness"),
        (MICROSTRIP, {"mask": "20 um", "mask_df": 2.5}, "as a fraction"),
        (MICROSTRIP, {"mask": "20 um", "mask_dk": 0.025}, "no dielectric has a Dk"),
        (MICROSTRIP, {"nickel": "4 um"}, "needs finish"),
        (MICROSTRIP, {"finish": "enog"}, "Did you mean 'enig'"),
        (MICROSTRIP, {"rq_base": "0.6 mm"}, "Check its unit"),
        (MICROSTRIP, {"rq_top": "0.3 um", "rz_top": "2 um"}, "Keep rq_top"),
        (MICROSTRIP, {"above_dk": 3.3, "above_df": 0.004}, "takes no 'above_dk'"),
        (STRIPLINE, {"above_dk": 3.3}, "both above_dk and above_df"),
        (STRIPLINE, {"finish": "enig"}, "takes no 'finish'"),
        (STRIPLINE, {"mask": "20 um"}, "takes no 'mask'"),
    ],
)
def test_a_board_that_cannot_be_is_refused_with_the_remedy(base, keys, words):
    with pytest.raises(InputError, match=words):
        drawn(base, **keys)
