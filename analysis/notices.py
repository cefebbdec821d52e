"""How a result says that something is doubtful, missing or impossible."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

log = logging.getLogger(__name__)

T = TypeVar("T")

NUMERICAL_FAILURES = (ArithmeticError, RuntimeError, ValueError)  # how NumPy and SciPy give up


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


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """A refusal within the block is said of this file, option or key."""
    try:
        yield
    except InputError as refusal:
        raise InputError(f"{source}: {refusal}") from None


@dataclass
class Steps:
    """Runs the parts of an analysis, and keeps the reason for each that could not be had."""

    skipped: dict[str, str] = field(default_factory=dict)

    def run(self, name: str, step: Callable[[], T]) -> T | None:
        try:
            return step()
        except (NotApplicableError, ImplausibleError) as reason:
            self.skipped[name] = str(reason)
        except NUMERICAL_FAILURES:
            log.debug("The step %s failed.", name, exc_info=True)
            self.skipped[name] = "the fit found no solution for this data"
        return None
