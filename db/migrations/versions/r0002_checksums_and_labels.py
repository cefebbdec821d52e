"""A checksum on every row, resolved coupons, an index of any label, indexes of results, and material models.

Only the tables change here. `db/maintenance/upgrading.py` then fills the new columns.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    for table in ("campaigns", "runs", "sweeps", "analyses", "analysis_data", "spots", "amendments", "steps"):
        op.add_column(table, sa.Column("checksum", sa.Text))
    op.add_column("runs", sa.Column("resolved", sa.JSON))
    for name in ("sweep_count", "analysis_count", "amendment_count"):
        op.add_column("runs", sa.Column(name, sa.Integer))

    op.drop_table("run_tags")  # it repeated runs.tags, from which run_labels is filled
    op.create_table(
        "run_labels",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("value", sa.Text, nullable=False),
        sa.Column("measured_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], "fk_run_labels_run_id"),
        sa.PrimaryKeyConstraint("run_id", "key", "value", name="pk_run_labels"),
    )
    op.create_index("ix_run_labels_key", "run_labels", ["key", "value", "measured_at", "run_id"])
    for quantity in ("loss_db_per_m", "eps_eff", "zc_ohm", "dk", "df"):
        op.create_index(f"ix_spots_{quantity}", "spots", ["frequency_hz", quantity])

    op.create_table(
        "material_models",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("uuid", sa.Uuid, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("checksum", sa.Text),
        sa.Column("material", sa.Text, nullable=False),
        sa.Column("inputs_digest", sa.Text, nullable=False),
        sa.Column("method_version", sa.Integer, nullable=False),
        sa.Column("software_version", sa.Text, nullable=False),
        sa.Column("selection", sa.JSON, nullable=False),
        sa.Column("data_sha256", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_material_models"),
        sa.UniqueConstraint("uuid", name="uq_material_models_uuid"),
    )
    op.create_index("ix_material_models_material", "material_models", ["material"])
