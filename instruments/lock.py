"""Locks among the processes of this machine. The operating system releases one if its holder dies."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import BusyError, SetupError


@contextmanager
def machine_lock(key: str, what: str, wait_s: float = 0.0) -> Iterator[None]:
    """`what` names the locked thing in errors."""
    from filelock import FileLock, Timeout

    # The temporary folder may differ from user to user; these are the same for all.
    common = os.environ.get("PROGRAMDATA") or (
        "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    )
    folder = Path(common, "couponbench-locks")
    name = hashlib.sha256(key.encode()).hexdigest()[:24]
    lock = FileLock(folder / f"{name}.lock", mode=0o666, thread_local=False)
    try:
        with suppress(FileExistsError):
            folder.mkdir()
            folder.chmod(0o777)
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise BusyError(
            f"{what} is in use by another couponbench on this machine.",
            "Wait for that measurement or campaign to end, or stop it.",
        ) from None
    except OSError as error:
        raise SetupError(
            f"Cannot lock {what}: {error.strerror}.", f"Make the folder {folder} writable."
        ) from error
    try:
        yield
    finally:
        lock.release()
