"""A stored sweep as the two-port that a chart should show."""

from collections.abc import Sequence

from ..notices import ImplausibleError
from .differential import detect_port_order, one_mode, to_mixed_mode
from .paths import line_ports, of_line
from .sweep import Sweep


def as_two_port(sweep: Sweep, ports: Sequence[int] = ()) -> Sweep:
    """The line's own ports, or a pair's differential mode. Where that fails, the sweep as it is."""
    try:
        line = of_line(sweep, line_ports(sweep, ports))
        if line.ports != 4:
            return line
        return one_mode(line if line.mixed_mode else to_mixed_mode(line, detect_port_order(line)))
    except ImplausibleError:
        return sweep
