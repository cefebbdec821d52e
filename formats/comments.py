"""A file's comments, parted into those that may describe its data and couponbench's own for people.

The second kind quotes names and warnings, so a coupon called "Port impedance 75 ohm" must state nothing.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..analysis.lines.sweep import OWN_TITLE, PROSE_MARK
from .rows import KEPT_COMMENTS

_PROVENANCE = re.compile(r"Instrument: |Date: |(?:Run [0-9]+ \([0-9a-f-]{36}\)|Not stored), measured ")
# Files from before there was a mark have only these labels.
_LABELLED = re.compile(r"(?:Coupon|Read from|Device|Reflect|WARNING \([a-z0-9-]+\)): ")
_NETWORK_WARNING = "couponbench warning "  # scikit-rf saves a Network's comments with it


@dataclass
class Comments:
    """`provenance` says when and on what couponbench's own file was measured, and nothing about its data."""

    statements: list[str] = field(default_factory=list)
    provenance: list[str] = field(default_factory=list)
    _is_own: bool = False

    @classmethod
    def of(cls, comments: Iterable[str]) -> "Comments":
        parted = cls()
        for comment in comments:
            parted.take(comment)
        return parted

    def take(self, comment: str) -> None:
        """Give it every comment in turn, without its `!` and its margins."""
        self._is_own = self._is_own or bool(OWN_TITLE.match(comment))
        text = comment.removeprefix(f"{PROSE_MARK} ")
        is_prose = self._is_own and (comment.startswith(PROSE_MARK) or _LABELLED.match(comment))
        if self._is_own and _PROVENANCE.match(text):
            self.provenance.append(text)
        elif not (is_prose or comment.startswith(_NETWORK_WARNING)) and len(self.statements) < KEPT_COMMENTS:
            self.statements.append(comment)
