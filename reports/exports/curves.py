"""Every curve of an analysis as CSV, in SI units. An empty cell means that the data gives no value."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.basics.arrays import Complex, Real
from ...analysis.basics.constants import METRES_PER_INCH
from ...analysis.basics.spectra import QUANTITIES, Spectra
from ...analysis.gamma.propagation import Propagation
from ...analysis.papers.torres import Torres
from ...analysis.papers.zhang import Zhang
from ...analysis.results.analysis import Analysis
from ..documents.result import tdr_columns
from ..record import RunRecord
from .common import Export, Statement, analysis_of, void_notices

Columns = dict[str, NDArray[Any]]

# Those of the single file, which are the same for every run so that a script can rely on them.
_EVERY_COLUMN = (
    *("frequency_hz", "alpha_np_per_m", "beta_rad_per_m", "trusted"),
    *(quantity + end for quantity in QUANTITIES for end in ("", "_low", "_high")),
    *("zc_real_ohm", "zc_imag_ohm", "r_ohm_per_m", "l_h_per_m", "g_s_per_m", "c_f_per_m"),
    *("tan_delta", "tan_delta_error", "conductor_np_per_m", "dielectric_np_per_m"),
    *("time_s", "distance_m", "port_1_ohm", "port_2_ohm"),
)


def curves(record: RunRecord, one_file: bool) -> Export:
    """One file stacks the curves, and names each in its first column."""
    analysis = analysis_of(record)
    tables = dict(_tables(analysis))
    content: str | dict[str, str]
    if one_file:
        rows = (f"{name},{row}" for name, table in tables.items() for row in _rows(table, _EVERY_COLUMN))
        content = "\n".join([",".join(["curve", *_EVERY_COLUMN]), *rows, ""])
    else:
        content = {
            f"run{record.run.id}-{name}.csv": "\n".join([",".join(table), *_rows(table, list(table)), ""])
            for name, table in tables.items()
        }
    facts = {"curves": list(tables)}
    if analysis.model is None:
        return Export(content, facts, notices=[*void_notices(record.run), *analysis.notices])
    statement = Statement.of(record, analysis.model).adding(facts, ["About the curve named `model`:"])
    return Export(content, statement.facts, statement.remarks, statement.notices)


def line_constants(frequency_hz: Real, z: Complex, y: Complex) -> Columns:
    omega, zc = 2 * np.pi * frequency_hz, np.sqrt(z / y)
    return {
        "frequency_hz": frequency_hz,
        "zc_real_ohm": zc.real,
        "zc_imag_ohm": zc.imag,
        "r_ohm_per_m": z.real,
        "l_h_per_m": z.imag / omega,
        "g_s_per_m": y.real,
        "c_f_per_m": y.imag / omega,
    }


def _tables(analysis: Analysis) -> Iterator[tuple[str, Columns]]:
    grid_hz, propagation = analysis.spectra.frequency_hz, analysis.propagation
    yield "gamma", _measured(propagation)
    yield "spectra", _spectra(analysis.spectra)
    if common := analysis.common_mode:
        yield "common-mode-gamma", _measured(common.propagation)
        yield "common-mode-spectra", _spectra(common.spectra)
    if model := analysis.model:
        gamma = model.gamma(grid_hz)
        # Without a cross-section, the model's split of the loss is arbitrary.
        share = model.conductor_share(grid_hz) if analysis.material else np.full(len(grid_hz), np.nan)
        constants = line_constants(grid_hz, model.series(grid_hz), model.shunt(grid_hz))
        yield "model", constants | _gamma(gamma) | _split(share * gamma.real, (1 - share) * gamma.real)
    for name, curve in analysis.impedance.curves.items() if analysis.impedance else ():
        f, gamma = propagation.frequency_hz[curve.points], propagation.gamma[curve.points]
        tangent = {
            "tan_delta": curve.rlgc(propagation).tan_delta,
            "tan_delta_error": np.full(len(f), curve.phase_error_rad),
        }
        yield f"rlgc-{name}", line_constants(f, gamma * curve.zc_ohm, gamma / curve.zc_ohm) | tangent
    if analysis.torres:
        yield from _torres(analysis.torres, grid_hz)
    if analysis.zhang:
        yield from _zhang(analysis.zhang)
    for number, fit in enumerate(analysis.delta_l.fits if analysis.delta_l else (), start=1):
        x = np.maximum(grid_hz - fit.f0_hz, 0) / 1e9
        loss = (fit.il0 + fit.a * x**fit.b + fit.c * x**2 + fit.d * x) / METRES_PER_INCH
        yield f"delta-l-{number}", {"frequency_hz": grid_hz, "loss_db_per_m": loss}
    for number, line in enumerate(analysis.lines, start=1):
        if line.tdr:
            yield f"tdr-{number}", tdr_columns(line.tdr)


def _measured(propagation: Propagation) -> Columns:
    gamma = np.where(propagation.gamma == 0, complex(np.nan, np.nan), propagation.gamma)
    return {"frequency_hz": propagation.frequency_hz, **_gamma(gamma), "trusted": propagation.trusted * 1}


def _spectra(spectra: Spectra) -> Columns:
    columns = {"frequency_hz": spectra.frequency_hz}
    for name in QUANTITIES:
        band, blank = spectra.bands.get(name), np.full(len(spectra.frequency_hz), np.nan)
        value, low, high = (band.value, band.low, band.high) if band else (blank, blank, blank)
        columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return columns


def _torres(torres: Torres, grid_hz: Real) -> Iterator[tuple[str, Columns]]:
    fits = {"least-squares": torres.least_squares, "derivative": torres.derivative, "plain": torres.plain}
    for name, fit in fits.items():
        if fit:
            yield (
                f"torres-{name}",
                {"frequency_hz": grid_hz} | _split(fit.conductor(grid_hz), fit.dielectric(grid_hz)),
            )
    if rlgc := torres.rlgc:
        yield (
            "torres-rlgc",
            line_constants(rlgc.frequency_hz, rlgc.series(), rlgc.shunt()) | {"tan_delta": rlgc.tan_theta},
        )


def _zhang(zhang: Zhang) -> Iterator[tuple[str, Columns]]:
    axis, debye = {"frequency_hz": zhang.frequency_hz}, zhang.debye.permittivity(zhang.frequency_hz)
    yield (
        "zhang",
        axis | {"dk": zhang.dk, "df": zhang.df} | _split(zhang.conductor_loss, zhang.dielectric_loss),
    )
    yield "zhang-debye", axis | {"dk": debye.real, "df": -debye.imag / debye.real}


def _gamma(gamma: Complex) -> Columns:
    return {"alpha_np_per_m": gamma.real, "beta_rad_per_m": gamma.imag}


def _split(conductor: Real, dielectric: Real) -> Columns:
    return {"conductor_np_per_m": conductor, "dielectric_np_per_m": dielectric}


def _rows(table: Mapping[str, NDArray[Any]], columns: Sequence[str]) -> list[str]:
    """All cells are numbers, so none needs quoting, and a long sweep is spared the cost of it."""
    row = ",".join("%r" if name in table else "" for name in columns)
    cells = zip(*(table[name].tolist() for name in columns if name in table), strict=True)
    return [(row % values).replace("nan", "") for values in cells]
