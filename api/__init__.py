"""couponbench for notebooks and scripts. Only the names here are kept from release to release.

Answers are dictionaries and lists with the keys that `--json` prints. A quantity is text with its unit, as in
a coupon file, or a number in SI units. See docs/python.md.
"""

from ..analysis.notices import InputError
from ..db import ArchiveError
from ._archive import Archive
from ._files import analyze, deembed, joint, make_manifest, read_network
from ._results import Answer, Material, Result

__all__ = [
    "Answer",
    "Archive",
    "ArchiveError",
    "InputError",
    "Material",
    "Result",
    "analyze",
    "deembed",
    "joint",
    "make_manifest",
    "read_network",
]
