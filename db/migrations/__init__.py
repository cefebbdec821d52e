"""Alembic's revisions. Imported only when an archive's format is behind."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

SCRIPTS = Path(__file__).parent


def upgrade(connection: sa.Connection, revision: str = "head") -> None:
    """Apply the missing revisions inside the caller's transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    command.upgrade(config, revision)
