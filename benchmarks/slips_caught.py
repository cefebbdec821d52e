"""False alarms on good benches, and wrong intervals after a slip. The table is in docs/checks.md."""

import sys
from collections import Counter
from pathlib import Path

from couponbench.analysis.notices import InputError

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
