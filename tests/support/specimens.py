"""Measured lines as the laminate fit takes them."""

from dataclasses import replace

from couponbench.analysis.fit.specimen import Specimen
from couponbench.analysis.gamma.mode import measure_mode
from couponbench.analysis.lines.preparation import prepare
from couponbench.analysis.options import Options


def specimen(lines, drawing, name="", **more):
    mode = measure_mode(prepare(lines, Options())[0], Options())
    return replace(Specimen.of(mode, drawing), name=name, **more)
