"""An Ansys material library, in the text form that Electronics Desktop keeps its own in.

A dielectric is written as Ansys writes a Djordjevic-Sarkar one: ε′ and an equivalent conductivity, each an
expression in `Freq`. Roughness belongs to a boundary there and not to a material, so it goes in the notes.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import pi
from time import time
from unicodedata import combining, normalize

from ...analysis.basics.constants import EPS0
from ...analysis.basics.words import SPELLED, hz
from ...analysis.cross_section.models import HIGH_CORNER_HZ, LOW_CORNER_HZ, Dielectric, Foil
from ...analysis.notices import Notice
from ..text import one_line
from .common import Export
from .materials import Materials, as_multipole

_LONGEST_NAME = 60  # a judgement, which leaves room for a foil's name after it
# A material named like one of the format's own blocks would end that block early.
_BLOCKS = ("MaterialDef", "PhysicsTypes", "AttachedData", "MatAppearanceData", "MatNotesData", "RefDatasets")
_LAMINATE_RGB, _COPPER_RGB = (27, 110, 76), (217, 140, 90)


@dataclass(frozen=True, eq=False)
class Entry:
    """One laminate. `coppers` are Huray's, by the foil's name, and `notes` say where it all came from."""

    name: str
    dielectric: Dielectric
    coppers: Mapping[str, Foil]
    band_hz: tuple[float, float]
    reference_hz: float
    notes: Sequence[str]
    notices: Sequence[Notice]

    @classmethod
    def of(cls, materials: Materials) -> "Entry":
        huray = materials.huray()
        statement = materials.statement_of(huray)
        return cls(
            materials.name,
            huray.dielectric,
            dict(zip(materials.foils, huray.coppers, strict=True)),
            materials.band_hz,
            materials.reference_hz,
            [*(f"{line}." for line in statement.origin), *statement.remarks],
            statement.notices,
        )


def library(entries: Sequence[Entry]) -> Export:
    taken = {name.casefold() for name in _BLOCKS}

    def unique(wanted: str) -> str:
        names = (f"{wanted} {count}" if count > 1 else wanted for count in range(1, len(taken) + 2))
        taken.add((name := next(x for x in names if x.casefold() not in taken)).casefold())
        return name

    text, facts, remarks, notices = "", [], [], []
    for entry, name in [(entry, unique(plain_name(entry.name))) for entry in entries]:
        dk, df = entry.dielectric.dk_df(entry.reference_hz)
        constant = unique(f"{name} at {hz(entry.reference_hz).replace(' ', '')}")
        coppers = {
            unique(f"{name} copper {plain_name(foil) if foil else ''}".strip()): x
            for foil, x in entry.coppers.items()
        }
        roughness = [f"Use with {copper}: {_huray_words(x)}." for copper, x in coppers.items()]
        notes = [*entry.notes, *roughness, *(f"WARNING ({x.code}): {x.message}" for x in entry.notices)]
        text += _material(name, _expressions(entry.dielectric, entry.band_hz), notes, _LAMINATE_RGB)
        at_one = {"permittivity": f"{dk:.6g}", "dielectric_loss_tangent": f"{df:.6g}"}
        purpose = f"{name} at one frequency, for a solver that makes its own causal model from that."
        text += _material(constant, at_one, [purpose], _LAMINATE_RGB)
        for copper, foil in coppers.items():
            conductor = {"conductivity": f"{foil.conductivity_s_per_m:.5g}"}
            text += _material(copper, conductor, [f"On {name}. Set {_huray_words(foil)}."], _COPPER_RGB)

        huray = [
            {"name": copper, "conductivity_s_per_m": x.conductivity_s_per_m}
            | {"radius_m": x.size_m, "surface_ratio": x.factor}
            for copper, x in coppers.items()
        ]
        facts.append(
            {"material": entry.name, "name": name, "constant_name": constant}
            | {"reference_hz": entry.reference_hz, "dk": dk, "df": df, "coppers": huray}
        )
        remarks += [f"{name}: Dk {dk:.4f} and Df {df:.5f} at {hz(entry.reference_hz)}.", *roughness]
        whose = f"{entry.name}: " if len(entries) > 1 else ""
        notices += [Notice(x.code, whose + x.message) for x in entry.notices]
        if name != entry.name:
            message = (
                f"{entry.name!r} is named {name!r} in the library, whose names must be plain and differ."
            )
            notices.append(Notice("material-renamed", message))
    remarks.append(
        "A library cannot hold roughness. Set it on the layers or boundaries, or the loss will be low."
    )
    return Export(text, {"materials": facts}, remarks, notices)


def plain_name(name: str) -> str:
    """In ASCII, and free of all that the format gives a meaning."""
    letters = (x for x in normalize("NFKD", name.translate(str.maketrans(SPELLED))) if not combining(x))
    spelled = "".join(f"u{ord(x):04X}" if x.isalnum() and not x.isascii() else x for x in letters)
    return " ".join(re.sub(r"[^A-Za-z0-9 _.+()-]", "_", spelled)[:_LONGEST_NAME].split()) or "laminate"


def _huray_words(copper: Foil) -> str:
    return (
        f"Huray roughness of nodule radius {copper.size_m * 1e6:.4g}um and surface ratio {copper.factor:.4g}"
    )


def _expressions(dielectric: Dielectric, band_hz: tuple[float, float]) -> dict[str, str]:
    """ε′, and σ = ωε₀ε″."""
    per_hz, low, high = 2 * pi * EPS0, LOW_CORNER_HZ, HIGH_CORNER_HZ
    if dielectric.model == "wideband-debye":
        slope = dielectric.wideband_slope
        real = [f"{slope / 2:.7g}*ln(({high**2:g}+Freq*Freq)/({low**2:g}+Freq*Freq))"]
        # Ansys's own form starts with a conductivity at 0 Hz, and this is its default.
        lossy = ["1e-12", f"{per_hz * slope:.7g}*Freq*(atan(Freq/{low:g})-atan(Freq/{high:g}))"]
    else:
        dielectric = as_multipole(dielectric, band_hz).dielectric
        poles = [
            (a, f, f"(1+Freq*Freq/{f**2:.7g})")
            for a, f in zip(dielectric.pole_strength, dielectric.pole_hz, strict=True)
        ]
        real = [f"{a:.7g}/{divisor}" for a, _, divisor in poles]
        lossy = [f"{per_hz * a / f:.7g}*Freq*Freq/{divisor}" for a, f, divisor in poles]
    return {
        "permittivity": "+".join([f"{dielectric.eps_infinity:.7g}", *real]),
        "conductivity": "+".join(lossy),
        "dielectric_loss_tangent": "0",
    }


def _material(
    name: str, properties: Mapping[str, str], notes: Sequence[str], rgb: tuple[int, int, int]
) -> str:
    colour = [f"{part}={value}" for part, value in zip(("Red", "Green", "Blue"), rgb, strict=True)]
    attached = [
        *_block("MatAppearanceData", ["property_data='appearance_data'", *colour]),
        *_block("MatNotesData", ["property_data='notes_data'", f"Notes='{_plain_note(' '.join(notes))}'"]),
    ]
    body = [
        "CoordinateSystemType='Cartesian'",
        "BulkOrSurfaceType=1",
        *_block("PhysicsTypes", ["set('Electromagnetic')"]),
        *_block("AttachedData", attached),
        *(f"{key}='{value}'" for key, value in properties.items()),
        f"ModTime={int(time())}",
    ]
    return "\n".join(_block(name, _block("MaterialDef", _block(name, body)))) + "\n"


def _block(name: str, lines: Sequence[str]) -> list[str]:
    return [f"$begin '{name}'", *(f"\t{line}" for line in lines), f"$end '{name}'"]


def _plain_note(text: str) -> str:
    spelled = one_line(text).translate(str.maketrans(SPELLED)).encode("ascii", "replace").decode()
    return re.sub(r"[\\$]", "_", " ".join(spelled.split())).replace("'", "`")
