"""Portfolios of indices, and what their holdings earned."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

HISTORY = """
    SELECT i.name AS index_name, m.label AS model, f.as_of,
        COALESCE(o.target_date, target.day, f.target_date) AS target_date, f.horizon, f.level,
        f.sigma, f.var, f.es, {realized} AS realized, {realized} < -f.var AS hit,
        f.status, f.origin, f.revision, f.issued_at, f.reason, f.mean, f.dist, f.nu,
        m.spec, f.window_hash, f.version, f.skew
    FROM riskvol_indices i
    JOIN riskvol_models m ON m.index_id = i.id
    JOIN riskvol_forecasts f ON f.model_id = m.id
    LEFT JOIN riskvol_closes base ON base.index_id = i.id AND base.day = f.as_of
    LEFT JOIN riskvol_closes target
        ON target.index_id = i.id AND target.ordinal = base.ordinal + f.horizon
    LEFT JOIN riskvol_outcomes o
        ON o.model_id = f.model_id AND o.as_of = f.as_of AND o.revision = f.revision
    WHERE NOT EXISTS (
        SELECT 1 FROM riskvol_forecasts newer
        WHERE newer.model_id = f.model_id AND newer.as_of = f.as_of AND newer.revision > f.revision
    )
""".format(
    realized="""CASE WHEN f.horizon = 1 THEN COALESCE(o.realized, target.log_return) ELSE (
        SELECT SUM(c.log_return) FROM riskvol_closes c
        WHERE c.index_id = i.id AND c.ordinal > base.ordinal AND c.ordinal <= target.ordinal
    ) END"""
)
LATEST = f"{HISTORY} AND f.as_of = (SELECT MAX(as_of) FROM riskvol_forecasts WHERE model_id = m.id)"


def upgrade() -> None:
    op.create_table(
        "riskvol_assets",
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), primary_key=True),
        sa.Column("ordinal", sa.Integer, primary_key=True),
        sa.Column("asset_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), nullable=False),
    )
    op.create_table(
        "riskvol_outcomes",
        sa.Column("model_id", sa.Integer, sa.ForeignKey("riskvol_models.id"), primary_key=True),
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("target_date", sa.Date, nullable=False),
        sa.Column("realized", sa.Double, nullable=False),
        sa.Column("checksum", sa.Double, nullable=False),
    )
    # Replacing a view keeps its grants and whatever users have built on it; SQLite has neither.
    postgres = op.get_bind().dialect.name == "postgresql"
    for name, query in ("forecast_history", HISTORY), ("latest_forecasts", LATEST):
        if not postgres:
            op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE {'OR REPLACE ' * postgres}VIEW {name} AS {query}")
