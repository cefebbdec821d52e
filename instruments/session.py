"""Opening an analyzer, live or from a trace."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .analyzer import Analyzer, identify
from .errors import InstrumentError, ReplayError
from .families import driver_for
from .link import DEFAULT_TIMEOUT_S, Link, TracePath, open_link
from .settings import Capture, Configuration, SweepRequest
from .trace import CALLS, Player

Outcome = Configuration | Capture | InstrumentError


@contextmanager
def open_analyzer(
    resource: str,
    *,
    visa_library: str | None = None,
    trace: TracePath | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Iterator[Analyzer]:
    """Lock the analyzer, choose its driver from its identity, and restore its front panel on leaving.

    `visa_library` is PyVISA's: "@ivi" or a path for a vendor's VISA. The exchange is appended to `trace`.
    `timeout_s` bounds each reply; a sweep gets its own duration on top.
    """
    with (
        open_link(resource, visa_library, timeout_s, trace) as link,
        _analyzer_on(link).in_control() as analyzer,
    ):
        yield analyzer


def replay(trace: TracePath) -> list[Outcome]:
    """Repeat the calls of a trace against its recorded replies, and give what each returned or raised."""
    player = Player(Path(trace))
    outcomes: list[Outcome] = []
    while session := player.next_session():
        if session.get("examined", "analyzer") != "analyzer":
            continue
        link = Link(player, session["resource"], session.get("timeout_s", DEFAULT_TIMEOUT_S))
        with _collected(outcomes):
            player.open()
            with _analyzer_on(link).in_control() as analyzer:
                while player.upcoming in CALLS:
                    call = player.take({"op": player.upcoming})
                    with _collected(outcomes):
                        if call["op"] == "capture":
                            outcomes.append(analyzer.capture())
                        else:
                            outcomes.append(analyzer.configure(SweepRequest(**call["request"])))
    return outcomes


def _analyzer_on(link: Link) -> Analyzer:
    return Analyzer(driver_for(link, identify(link)))


@contextmanager
def _collected(outcomes: list[Outcome]) -> Iterator[None]:
    try:
        yield
    except ReplayError:
        raise
    except InstrumentError as error:
        outcomes.append(error)
