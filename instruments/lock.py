"""One lock for each instrument on this machine. The operating system releases it if the holder dies."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .address import Address
from .errors import BusyError, SetupError


@contextmanager
def instrument_lock(address: Address) -> Iterator[None]:
    from filelock import FileLock, Timeout

    # Windows gives each user a temporary folder, but all of them one ProgramData.
    folder = Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir(), "couponbench-locks")
    name = hashlib.sha256(address.instrument_key().encode()).hexdigest()[:24]
    lock = FileLock(folder / f"{name}.lock", mode=0o666, thread_local=False)
    try:
        with suppress(FileExistsError):
            folder.mkdir()
            folder.chmod(0o777)
        lock.acquire(timeout=0)
    except Timeout:
        raise BusyError(
            f"{address.text} is in use by another couponbench on this machine.",
            "Wait for that measurement or campaign to end, or stop it.",
        ) from None
    except OSError as error:
        raise SetupError(
            f"Cannot lock {address.text}: {error.strerror}.", f"Make the folder {folder} writable."
        ) from error
    try:
        yield
    finally:
        lock.release()
