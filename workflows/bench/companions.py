"""Where to put the files that belong with an archive, such as logs."""

from pathlib import Path

from ...db.archive import Archive


def companion_path(archive: Archive, name: str) -> Path:
    """Beside the archive's file, or for a server in the user's data folder."""
    if (file := Path(archive.location)).is_absolute():
        return file.with_name(f"{file.stem}-{name}")
    from platformdirs import user_data_path

    return user_data_path("couponbench", appauthor=False, ensure_exists=True) / name
