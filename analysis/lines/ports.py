"""Which ports of a four-port are the two ends of one trace."""

from typing import Literal

# The through paths of a single-ended four-port, each from its near end to its far end. So in "12-43", ports
# 1 and 4 lie side by side.
PortOrder = Literal["12-34", "13-24", "14-23", "12-43", "13-42", "14-32"]


def indices_of(order: PortOrder) -> list[int]:
    """Counted from 0: one trace's near and far port, then the other's."""
    return [int(digit) - 1 for digit in order.replace("-", "")]
