"""How a result says that something is doubtful, missing or impossible."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning. Programs rely on `code`; people read `message`, which gives the cause and the remedy."""

    code: str
    message: str


class InputError(ValueError):
    """The user must correct something. The message names the file or option, the cause and the remedy."""


class ImplausibleError(InputError):
    """The lines, as described, cannot give a meaningful result."""


class NotApplicableError(Exception):
    """One step cannot run on this data. The message says why; the other steps go on."""
