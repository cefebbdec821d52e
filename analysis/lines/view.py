"""A stored sweep as the two-port that a chart should show."""

from ..notices import ImplausibleError
from .differential import as_modes, one_mode, to_mixed_mode
from .pairing import detect_port_order
from .paths import line_ports, of_line
from .quality import LineReport
from .sweep import Sweep


def as_two_port(sweep: Sweep, report: LineReport | None = None) -> Sweep:
    """The line's own ports, or a pair's differential mode. Where that fails, the sweep as it is."""
    try:
        line = of_line(sweep, line_ports(sweep, report.ports if report else ()))
    except ImplausibleError:
        return sweep
    if line.ports != 4:
        return line
    if line.mixed_mode:
        return one_mode(line)
    order = report.port_order if report else detect_port_order(line)
    return one_mode(to_mixed_mode(line, order) if order else as_modes(line, detect_port_order(line)))
