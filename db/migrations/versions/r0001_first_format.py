"""The first format."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def required(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def optional(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names.split()]


def create(table: str, *columns: sa.Column[Any], key: str = "id", **parents: str) -> None:
    """A table keyed by `id` also gets its UUID and time of creation."""
    identity: list[Any] = []
    if key == "id":
        identity = [*required(sa.Integer, "id"), *required(sa.Uuid, "uuid"), *required(TIME, "created_at")]
        identity.append(sa.UniqueConstraint("uuid", name=f"uq_{table}_uuid"))
    op.create_table(
        table,
        *identity,
        *columns,
        *(
            sa.ForeignKeyConstraint([name], [f"{to}.id"], f"fk_{table}_{name}")
            for name, to in parents.items()
        ),
        sa.PrimaryKeyConstraint(*key.split(), name=f"pk_{table}"),
    )


def upgrade() -> None:
    op.create_table(
        "couponbench_archive", *required(TIME, "created_at"), *required(sa.Text, "software_version")
    )
    create(
        "campaigns",
        *required(TIME, "updated_at"),
        *optional(TIME, "finished_at"),
        *required(sa.Text, "name state host"),
        *optional(sa.Text, "reason"),
        *required(sa.JSON, "plan"),
    )
    create(
        "runs",
        *required(TIME, "measured_at"),
        *optional(TIME, "finished_at"),
        *required(sa.Text, "source capture status host software_version coupon_digest"),
        *optional(sa.Integer, "campaign_id analysis_id"),
        *optional(sa.Text, "capture_reason void_reason reason verdict"),
        *optional(sa.Text, "coupon material lot layer direction foil operator"),
        *optional(sa.Double, "temperature_c humidity_percent"),
        *optional(sa.Text, "instrument_identity instrument_model instrument_serial"),
        *required(sa.JSON, "tags document notices"),
        *optional(sa.JSON, "instrument_settings"),
        campaign_id="campaigns",
    )
    create(
        "run_tags",
        *required(sa.Integer, "run_id"),
        *required(sa.Text, "tag"),
        *required(TIME, "measured_at"),
        key="run_id tag",
        run_id="runs",
    )
    create(
        "sweeps",
        *required(sa.Integer, "run_id points ports"),
        *required(TIME, "taken_at"),
        *required(sa.Text, "role data_sha256"),
        *optional(sa.Integer, "line"),
        *required(sa.Boolean, "superseded"),
        *optional(sa.Text, "file_name file_sha256"),
        *optional(sa.JSON, "settings"),
        *required(sa.LargeBinary, "data"),
        run_id="runs",
    )
    create(
        "analyses",
        *required(sa.Integer, "run_id method_version"),
        *required(sa.Text, "software_version coupon_digest"),
        *optional(sa.Text, "error verdict"),
        *optional(sa.Double, "band_low_hz band_high_hz k1 n k2 crossover_hz conductor_share fit_misfit"),
        run_id="runs",
    )
    create(
        "analysis_data",
        *required(sa.Integer, "analysis_id"),
        *required(sa.Text, "spectra_sha256 details_sha256"),
        *required(sa.LargeBinary, "spectra details"),
        key="analysis_id",
        analysis_id="analyses",
    )
    create(
        "spots",
        *required(sa.Integer, "analysis_id"),
        *required(sa.Double, "frequency_hz"),
        *(
            sa.Column(quantity + end, sa.Double)
            for quantity in ("loss_db_per_m", "eps_eff", "zc_ohm", "dk", "df")
            for end in ("", "_low", "_high")
        ),
        key="analysis_id frequency_hz",
        analysis_id="analyses",
    )
    create(
        "amendments",
        *required(sa.Integer, "run_id"),
        *required(sa.Text, "kind who reason"),
        *required(sa.JSON, "old_values new_values"),
        run_id="runs",
    )
    create(
        "steps",
        *required(sa.Integer, "campaign_id step_index attempts"),
        *optional(sa.Text, "coupon error"),
        *optional(sa.Integer, "repeat run_id"),
        *optional(sa.Double, "set_point_c"),
        *required(sa.Text, "state"),
        *required(TIME, "finished_at"),
        key="campaign_id step_index",
        campaign_id="campaigns",
        run_id="runs",
    )

    op.create_index("ix_runs_measured_at", "runs", ["measured_at", "id"])
    for name in (
        *("campaign_id", "coupon", "direction", "foil", "instrument_model", "instrument_serial"),
        *("layer", "lot", "material", "status", "verdict"),
    ):
        op.create_index(f"ix_runs_{name}", "runs", [name, "measured_at", "id"])
    op.create_index("ix_run_tags_tag", "run_tags", ["tag", "measured_at", "run_id"])
    op.create_index("ix_sweeps_file_sha256", "sweeps", ["file_sha256"])
    for table in ("sweeps", "analyses", "amendments"):
        op.create_index(f"ix_{table}_run_id", table, ["run_id"])
