"""From what the user typed to a database URL, and a name for it that is safe to print."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from ..errors import LocationError

# A scheme (C:/ is a drive), or what is left of a mistyped URL with a password in it.
_URL = re.compile(r"[A-Za-z][\w+]+:/|postgres.*:.*@")
_SECRET_BEARING = re.compile(r"\w\w://|password\s*=", re.IGNORECASE)
_URL_FORMS = "Give a file path, sqlite:///PATH or postgresql://USER@HOST/DATABASE."
_SECRET_KEYS = ("password", "sslpassword")
_NETWORK_FILE_SYSTEMS = re.compile(
    r"nfs\d?|cifs|smb\w*|afpfs|afs|9p|ceph|lustre|vboxsf|webdav|davfs|(fuse\.)?(sshfs|glusterfs|rclone|gvfsd-fuse)"
)
_DRIVE_REMOTE = 4


@dataclass(frozen=True)
class Location:
    """`path` is None for a server."""

    name: str
    path: Path | None
    url: sa.URL = field(repr=False)

    def hide_secrets(self, text: str) -> str:
        for secret in (self.url.password, *(self.url.query.get(key) for key in _SECRET_KEYS)):
            if secret:
                text = re.sub(rf"(?<!\w){re.escape(str(secret))}(?!\w)", "***", text)
        return text


def locate(given: str | Path | None) -> Location:
    text = str(given or os.environ.get("COUPONBENCH_DB") or _default_path())
    text = text.strip().strip("\"'")  # cmd's `set` keeps the quotes
    if not _URL.match(text):
        if _SECRET_BEARING.search(text):
            raise LocationError(f"The archive's name is neither a path nor a URL. {_URL_FORMS}")
        return _file(text)
    # No message repeats the text: in a malformed URL, the password could be anywhere.
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise LocationError(f"The archive's URL is malformed. {_URL_FORMS}") from None
    if url.get_backend_name() == "sqlite":
        if url.host or url.username or url.query or url.database in (None, "", ":memory:"):
            raise LocationError(f"A SQLite URL must name a file and nothing else. {_URL_FORMS}")
        return _file(str(url.database))
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise LocationError(f"An archive cannot be kept in {url.get_backend_name()}. {_URL_FORMS}")
    if "@" in f"{url.host}{url.database}":
        raise LocationError("The archive's URL has a stray @. In a password, write @ as %40.")
    shown = url.difference_update_query(_SECRET_KEYS).set(drivername="postgresql")
    return Location(
        shown.render_as_string(hide_password=True), None, url.set(drivername="postgresql+psycopg")
    )


def _default_path() -> Path:
    from platformdirs import user_data_path

    try:
        return user_data_path("couponbench", appauthor=False, ensure_exists=True) / "archive.sqlite"
    except OSError as error:
        raise LocationError(
            f"Cannot make the data folder {error.filename}: {error.strerror}. Name an archive with --db."
        ) from error


def _file(text: str) -> Location:
    try:
        path = Path(text).expanduser().resolve()
        is_folder, has_folder = path.is_dir(), path.parent.is_dir()
    except (OSError, ValueError, RuntimeError) as error:
        raise LocationError(f"The archive's path cannot be used: {error}. {_URL_FORMS}") from error
    if is_folder:
        raise LocationError(f"{path} is a folder. Name a file, such as {path / 'archive.sqlite'}.")
    if not has_folder:
        raise LocationError(f"The folder {path.parent} does not exist. Create it, or correct the path.")
    return Location(str(path), path, sa.URL.create("sqlite", database=str(path)))


def on_network_share(path: Path) -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(f"{path.drive}\\") == _DRIVE_REMOTE)
    holders = {point: kind for point, kind in _mounts() if path.is_relative_to(point)}
    return bool(holders and _NETWORK_FILE_SYSTEMS.fullmatch(holders[max(holders, key=len)]))


def _mounts() -> list[tuple[str, str]]:
    """Each mount point and its file system."""
    try:
        if sys.platform == "linux":
            lines = Path("/proc/mounts").read_text(encoding="utf-8", errors="replace").splitlines()
            return [(point.replace("\\040", " "), kind) for _, point, kind, *_ in map(str.split, lines)]
        listing = subprocess.run(["/sbin/mount"], capture_output=True, timeout=5, check=False).stdout
        return re.findall(r" on (.+) \((\w+)", os.fsdecode(listing))
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return []
