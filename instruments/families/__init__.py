"""One module for each family of analyzers. A Driver subclass in this folder is found by itself."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterator
from typing import Any

from ..driver import Driver
from ..errors import SetupError
from ..link import Link
from ..settings import Identity


def driver_for(link: Link, identity: Identity) -> Driver:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    families = [family for family in _descendants(Driver) if not inspect.isabstract(family)]
    for family in families:
        if family.serves(identity):
            return family(link, identity)
    raise SetupError(
        f"{link.resource} calls itself {f'{identity.maker} {identity.model}'.strip()[:60]!r}, "
        "for which there is no driver.",
        f"These are supported: {'; '.join(sorted(each.models for each in families))}. With any other, "
        "save each line as a Touchstone file and import the files: "
        "couponbench import --line 50mm=short.s2p --line 150mm=long.s2p",
    )


def _descendants(family: Any) -> Iterator[type[Driver]]:
    for child in family.__subclasses__():
        yield child
        yield from _descendants(child)
