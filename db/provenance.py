"""Who and what is writing."""

import getpass
from functools import cache
from importlib import metadata


@cache
def software_version() -> str:
    try:
        return metadata.version("couponbench")
    except metadata.PackageNotFoundError:
        return "unknown"


def user_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"
