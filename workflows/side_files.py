"""Files that belong with an archive, such as a campaign's log: where they go, and how a log is written."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..db.archive import Archive
from ..reports.text import visible

log = logging.getLogger(__name__)


def path_beside(archive: Archive, name: str) -> Path:
    """Beside the archive's file, or for a server in the user's data folder."""
    if (file := Path(archive.location)).is_absolute():
        return file.with_name(f"{file.stem}-{name}")
    from platformdirs import user_data_path

    return user_data_path("couponbench", appauthor=False, ensure_exists=True) / name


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


class _File(logging.FileHandler):
    def format(self, record: logging.LogRecord) -> str:
        return visible(" ".join(super().format(record).split()))

    def handleError(self, record: logging.LogRecord) -> None:
        """On a full disk the archive gives the cause, which a traceback for each line would bury."""
