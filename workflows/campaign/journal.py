"""A campaign's log file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...db import Campaign
from ...db.archive import Archive
from ...reports.text import visible
from ..bench.companions import companion_path

log = logging.getLogger(__name__)


class _File(logging.FileHandler):
    def format(self, record: logging.LogRecord) -> str:
        return visible(" ".join(super().format(record).split()))

    def handleError(self, record: logging.LogRecord) -> None:
        """On a full disk the archive gives the cause, which a traceback for each line would bury."""


def log_path(archive: Archive, campaign: Campaign) -> Path:
    return companion_path(archive, f"campaign-{campaign.id}-{campaign.uuid[:6]}.log")


@contextmanager
def logged_to(path: Path) -> Iterator[None]:
    """Append all that couponbench logs. A campaign is worth more than its log, so this never fails."""
    try:
        handler = _File(path, encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        log.warning("Going on without the log file %s: %s.", path, error.strerror)
        yield
        return
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    logger = logging.getLogger("couponbench")
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        with suppress(OSError):
            handler.close()
