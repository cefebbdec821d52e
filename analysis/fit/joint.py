"""One laminate, fitted to several coupons at once.

Traces of different width share the dielectric's loss but not the copper's, which separates the two better
than any one coupon can. Different foils help in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.spectra import Spectra
from ..cross_section.geometry import CrossSection
from ..gamma.mode import measure_mode
from ..lines.preparation import prepare
from ..lines.sweep import Line
from ..notices import ImplausibleError, NotApplicableError, Notice
from ..options import Options
from .characterisation import failing_plainly, specimen_of
from .material import Material, describe, dk_df_bands
from .notices import material_notices
from .posterior import Posterior


@dataclass(frozen=True, eq=False)
class JointCoupon:
    """Coupons that name the same `foil` share their roughness; one that names none has its own."""

    name: str
    lines: Sequence[Line]
    section: CrossSection | None
    options: Options
    foil: str | None = None


@dataclass(frozen=True, eq=False)
class JointFit:
    """`spectra` holds Dk and Df over the band that all coupons trust. `materials` has one entry a coupon."""

    spectra: Spectra
    names: tuple[str, ...]
    materials: tuple[Material, ...]
    notices: tuple[Notice, ...]


@np.errstate(all="ignore")
def fit_jointly(coupons: Sequence[JointCoupon]) -> JointFit:
    foils = list(dict.fromkeys(coupon.foil or index for index, coupon in enumerate(coupons)))
    specimens, bands, notices = [], [], []
    for index, coupon in enumerate(coupons):
        try:
            mode = measure_mode(prepare(coupon.lines, coupon.options)[0], coupon.options)
            specimens.append(
                replace(specimen_of(mode, coupon.section), foil=foils.index(coupon.foil or index))
            )
        except (ImplausibleError, NotApplicableError) as reason:
            raise ImplausibleError(f"{coupon.name}: {reason}") from None
        bands.append(mode.propagation.band_hz)
        notices += [Notice(notice.code, f"{coupon.name}: {notice.message}") for notice in mode.notices]
    low, high = max(band[0] for band in bands), min(band[1] for band in bands)
    if low >= high:
        raise ImplausibleError("The coupons' trusted bands do not overlap. Measure them on one sweep.")

    try:
        with failing_plainly():
            posterior = Posterior(specimens, coupons[0].options.roughness)
            grid_hz = np.unique(np.append(np.geomspace(low, high, 100), posterior.reference_hz))
            dk, df = dk_df_bands(posterior, grid_hz)
            materials = tuple(describe(posterior, index) for index in range(len(coupons)))
    except NotApplicableError as reason:
        raise ImplausibleError(f"The coupons cannot be fitted together: {reason}.") from None
    for index, material in enumerate(materials):
        notices += material_notices(posterior, material, index)
    names = tuple(coupon.name for coupon in coupons)
    return JointFit(Spectra(grid_hz, {"dk": dk, "df": df}), names, materials, tuple(dict.fromkeys(notices)))
