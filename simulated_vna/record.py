"""Digests of the traces that the analyzer sent, to prove that stored data is sent data."""

import hashlib

import numpy as np

from .fixture import Conditions
from .networks import Complex


class Record:
    def __init__(self) -> None:
        self._sent: dict[bytes, Conditions] = {}

    def __len__(self) -> int:
        return len(self._sent)

    def add(self, parameter: str, values: Complex, conditions: Conditions) -> None:
        self._sent[_digest(parameter, values)] = conditions

    def source_of(self, s: Complex) -> Conditions | None:
        """What was being measured, if every trace of `s` was sent bit for bit, of one line on one path."""
        ports = range(s.shape[1])
        found = [self._sent.get(_digest(f"S{i + 1}{j + 1}", s[:, i, j])) for i in ports for j in ports]
        sources = {conditions and (conditions.line, conditions.path) for conditions in found}
        return found[0] if len(sources) == 1 else None


def _digest(parameter: str, values: Complex) -> bytes:
    # Adding zero drops the sign of -0.0, which complex arithmetic on the way to an archive need not keep.
    return hashlib.sha256(parameter.encode() + (np.asarray(values, np.complex128) + 0.0).tobytes()).digest()
