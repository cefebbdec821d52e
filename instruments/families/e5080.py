"""Keysight's E5080, Streamline and PXI analyzers.

They share the PNA's firmware, but their manual lists only the commands that address a measurement by number.
"""

import re
from typing import Any

from ..errors import TransientError
from ..link import Link
from ..settings import Complex, Identity, Real
from .pna import BINARY, Pna
from .scpi import ANCHOR, integers


class E5080(Pna):
    models = "Keysight E5080, E5081, Streamline (P50xx, P93xx) and PXI (M937x, M9485, M98xx)"
    catalog_query = "CALC1:PAR:CAT:EXT?"

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._numbers: dict[str, int] = {}

    @classmethod
    def serves(cls, identity: Identity) -> bool:
        pattern = r"(E508[01]|P50\d\d|P93[78]\d|M937\d|M9485|M98[03]\d)[A-C]\w*"
        return bool(re.fullmatch(pattern, identity.model.upper()))

    def has(self, first_revision: tuple[int, ...]) -> bool:
        """All are younger than any feature of the PNA's that we use, however their firmware is numbered."""
        return True

    def read(self, name: str) -> Any:
        if name == "selection":
            reply = self.enquiry.attempt("CALC1:PAR:MNUM?")
            return None if reply is None else round(self.number(reply))
        return super().read(name)

    def write(self, name: str, value: Any) -> None:
        if name == "selection":
            self.link.send(f"CALC1:PAR:MNUM {value:d}")
        else:
            super().write(name, value)

    def frequency_hz(self, points: int) -> Real:
        return self.block(f"{BINARY};:CALC1:MEAS{self._number_of(ANCHOR)}:X?")

    def release(self) -> None:
        """With ours gone, the query for the selection may name a measurement that is not selected."""
        super().release()
        if numbers := self._measurement_numbers():
            self.write("selection", min(numbers))

    def defined(self) -> list[str]:
        """The number of one that a killed process left behind is not known, so that one is deleted."""
        names = super().defined()
        for name in names:
            if name not in self._numbers:
                self.link.send(f"CALC1:PAR:DEL '{name}'")
        self._numbers = {name: number for name, number in self._numbers.items() if name in names}
        return list(self._numbers)

    def define(self, name: str, parameter: str) -> None:
        self.define_extended(name, parameter)

    def define_extended(self, name: str, parameter: str) -> None:
        """A name marks the measurement as ours, and its number is the one that is new on the channel."""
        before = self._measurement_numbers()
        super().define_extended(name, parameter)
        if new := self._measurement_numbers() - before:
            self._numbers[name] = min(new)

    def selecting(self, name: str) -> str:
        return f"CALC1:PAR:MNUM {self._number_of(name)}"

    def asking(self, name: str, query: str) -> list[str]:
        return [f"CALC1:MEAS{self._number_of(name)}:{query}"]

    def fetch(self, name: str) -> Complex:
        return self.trace(*self.asking(name, "DATA:SDATA?"))

    def _number_of(self, name: str) -> int:
        if name not in self._numbers:
            raise TransientError(f"The analyzer has no measurement {name}.", "See its screen.")
        return self._numbers[name]

    def _measurement_numbers(self) -> set[int]:
        return set(integers(self.link.query("SYST:MEAS:CAT? 1")))
