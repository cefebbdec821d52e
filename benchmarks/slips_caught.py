"""False alarms on good benches, and wrong intervals after a slip. The table is in docs/checks.md."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
