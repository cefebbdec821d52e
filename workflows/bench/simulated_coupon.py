"""A coupon file as the simulator builds it."""

from dataclasses import replace

from ... import simulated_vna as simulator
from ...analysis.cross_section.geometry import CrossSection
from ...coupon.record import Coupon
from ...simulated_vna.coupon import Mask
from ...simulated_vna.surfaces import Nickel

_USUAL_PAIR_SPACING_M = 0.3e-3


def simulated_coupon(coupon: Coupon) -> simulator.Coupon:
    """The simulator's own laminate, with the coupon's lengths and the nearest cross-section that it has."""
    drawn, pair = coupon.geometry(), coupon.sweep.ports == 4
    section: simulator.Stripline | simulator.Microstrip = simulator.Stripline()
    if drawn:
        base_m = drawn.width_m.value
        trace_m = (base_m + (drawn.top_width_m or drawn.width_m).value) / 2, drawn.thickness_m.value
        if drawn.plane_spacing_m:
            section = simulator.Stripline(*trace_m, drawn.plane_spacing_m.value)
        elif drawn.height_m and pair:
            section = simulator.Stripline(*trace_m, 2 * drawn.height_m.value + drawn.thickness_m.value)
        elif drawn.height_m:
            section = simulator.Microstrip(*trace_m, drawn.height_m.value)
    if pair and isinstance(section, simulator.Stripline):
        spacing_m = drawn.spacing_m.value if drawn and drawn.spacing_m else _USUAL_PAIR_SPACING_M
        section = replace(section, spacing_m=spacing_m)
    built = simulator.Coupon(tuple(line.length.value for line in coupon.lines), section)
    return _with_layers(built, drawn) if drawn else built


def _with_layers(built: simulator.Coupon, drawn: CrossSection) -> simulator.Coupon:
    """A surface whose roughness is not stated takes that of one whose is."""
    if stated := next(filter(None, (drawn.rq_base_m, drawn.rq_planes_m, drawn.rq_top_m)), None):
        base, top, planes = ((rq or stated).value for rq in drawn.rq_m)
        built = replace(built, rq_m=(base, top, planes))
    if not isinstance(built.section, simulator.Microstrip):
        return built
    if drawn.cover and drawn.mask_m:
        built = replace(built, mask=Mask(drawn.mask_m.value, drawn.mask_dk.value, drawn.mask_df.value))
    return replace(built, nickel=Nickel(drawn.nickel_m.value)) if drawn.has_nickel else built


def unsimulated_parts(coupon: Coupon) -> list[str]:
    """What the simulator leaves out of the cross-section."""
    drawn, unused = coupon.geometry(), []
    if drawn and drawn.kind == "stripline" and drawn.height_m:
        unused.append("the trace's offset")
    if drawn and drawn.above_dk:
        unused.append("the layer above the trace, so Dk and Df will not match its own")
    if drawn and drawn.is_open and (drawn.gap_m or drawn.spacing_m):
        unused.append("this kind of cross-section, so Dk and Df will not match its own")
    return unused
