"""RF switches: SCPI `ROUT:CLOS` units as they are, and any other through command templates."""

import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .errors import ResourceError, SetupError, TransientError
from .link import DEFAULT_TIMEOUT_S, Link, open_link

_PLACEHOLDER = re.compile(r"\{(path|index|mask)\}")
HIGHEST_MASKED_PATH = 64


@dataclass(frozen=True)
class SwitchTemplates:
    """In each text, {path} is the path's number, {index} is one less, and {mask} is 2 to that power.

    Each line of `select` is one message, to which the unit replies `acknowledge` if that is given.
    After `settle_s`, the query `verify` must be answered with `expect`.
    """

    select: str
    acknowledge: str | None = None
    verify: str | None = None
    expect: str = "1"
    settle_s: float = 0.03

    def __post_init__(self) -> None:
        for text in (self.select, self.acknowledge or "", self.verify or "", self.expect):
            if not re.fullmatch(r"[ -z|~\r\n]*", _PLACEHOLDER.sub("", text)):
                raise ResourceError(
                    f"Cannot use the switch template {text!r}.",
                    "Write plain ASCII, with braces only in {path}, {index} and {mask}.",
                )
        if not _PLACEHOLDER.search(self.select):
            raise ResourceError(
                f"The switch template {self.select!r} is the same for every path.", "Put {path} in it."
            )
        if not 0 <= self.settle_s <= 60:
            raise ResourceError(f"A switch cannot settle for {self.settle_s} s.", "Give 0 to 60 s.")


class Switch:
    def __init__(self, link: Link, templates: SwitchTemplates | None, paths: Iterable[int]) -> None:
        self._link, self._templates = link, templates
        self._maybe_closed = set(paths)  # whoever came before may have left any of them so

    def select(self, path: int) -> None:
        """Return once the path is made, and confirmed if the unit can tell. May be repeated after a fault."""
        with self._link.operation():
            if self._templates:
                self._select_by_template(self._templates, path)
            else:
                self._select_by_scpi(path)

    def closed_paths(self) -> list[int]:
        """Of those that will be used, on a SCPI switch."""
        with self._link.operation():
            closed = [path for path in sorted(self._maybe_closed) if self._is_closed(path)]
            self._link.drain_errors("SYST:ERR?")
        return closed

    def _is_closed(self, path: int) -> bool:
        # A path that the unit lacks gets no answer of its own, so *OPC? ensures that there is a reply.
        *closed, _ = self._reply(f"ROUT:CLOS? (@{path:d});*OPC?").split(";")
        return closed not in ([], ["0"])

    def _select_by_scpi(self, path: int) -> None:
        link = self._link
        link.send("*CLS")
        self._maybe_closed.add(path)
        link.send(f"ROUT:CLOS (@{path:d})")
        link.wait_for("*OPC?", 0)
        if errors := link.drain_errors("SYST:ERR?"):
            self._maybe_closed.discard(path)
            raise SetupError(
                f"The switch at {link.resource} refused path {path}: {errors[0]}.",
                "Give the channel number that the switch uses.",
            )
        # A coaxial switch opens its other paths by itself; a relay card does not.
        for other in sorted(self._maybe_closed - {path}):
            if self._is_closed(other):
                link.wait_for(f"ROUT:OPEN (@{other:d});*OPC?", 0)
        self._maybe_closed = {path}
        self._confirm(path, self._reply(f"ROUT:CLOS? (@{path})"), "1")

    def _select_by_template(self, templates: SwitchTemplates, path: int) -> None:
        for message in filter(None, map(str.strip, _fill(templates.select, path).splitlines())):
            if templates.acknowledge is None:
                self._link.send(message)
            else:
                self._confirm(path, self._reply(message), _fill(templates.acknowledge, path))
        time.sleep(templates.settle_s)
        if templates.verify:
            self._confirm(path, self._reply(_fill(templates.verify, path)), _fill(templates.expect, path))

    def _reply(self, message: str) -> str:
        # Telnet units greet with an empty line.
        return (self._link.query(message) or self._link.read_line()).removeprefix("+")

    def _confirm(self, path: int, reply: str, expected: str) -> None:
        if reply != expected.removeprefix("+"):
            raise TransientError(
                f"The switch at {self._link.resource} did not confirm path {path}: "
                f"it answered {reply[:40]!r}, not {expected!r}.",
                "Check the path's number, the switch's drive cable and any command templates.",
            )


@contextmanager
def open_switch(
    resource: str,
    templates: SwitchTemplates | None = None,
    *,
    paths: Iterable[int] = (),
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Iterator[Switch]:
    """`paths` are all that will be used, so that none stays closed beside the one selected."""
    with open_link(resource, visa_library, timeout_s) as link:
        yield Switch(link, templates, paths)


def _fill(template: str, path: int) -> str:
    if "{mask}" in template and not 1 <= path <= HIGHEST_MASKED_PATH:
        raise ResourceError(f"Path {path} has no bit in a mask.", f"Give 1 to {HIGHEST_MASKED_PATH}.")
    values = {"path": path, "index": path - 1, "mask": 2 ** (min(path, HIGHEST_MASKED_PATH) - 1)}
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), template)
