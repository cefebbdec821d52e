"""Which ports of a four-port are the two ends of one trace."""

from typing import Literal

# The through paths of a single-ended four-port file.
PortOrder = Literal["12-34", "13-24"]
