"""One module for each family of analyzers. A Driver subclass in this folder is found by itself."""

import importlib
import pkgutil

from ..driver import Driver
from ..errors import SetupError
from ..link import Link
from ..settings import Identity


def driver_for(link: Link, identity: Identity) -> Driver:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    families = Driver.__subclasses__()
    for family in families:
        if family.serves(identity):
            return family(link, identity)
    raise SetupError(
        f"{link.resource} calls itself {f'{identity.maker} {identity.model}'.strip()[:60]!r}, "
        "for which there is no driver.",
        f"Use one of these, or import its Touchstone files: {'; '.join(each.models for each in families)}.",
    )
