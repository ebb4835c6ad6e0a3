"""What weekdays and holidays did to each forecast."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

FORECASTS = """
    SELECT i.name AS index_name, m.label AS model, f.as_of,
        COALESCE(o.target_date, target.day, f.target_date) AS target_date, f.horizon, f.level,
        f.sigma, f.var, f.es, {realized} AS realized, {realized} < -f.var AS hit,
        f.status, f.origin, f.revision, f.issued_at, f.reason, f.mean, f.dist, f.nu,
        m.spec, f.window_hash, f.version, f.skew, f.ranges,
        f.position, f.currency, f.var_amount, f.es_amount, f.calendar_factor, f.closed_days
    FROM riskvol_indices i
    JOIN riskvol_models m ON m.index_id = i.id
    JOIN riskvol_forecasts f ON f.model_id = m.id
    LEFT JOIN riskvol_closes base ON base.index_id = i.id AND base.day = f.as_of
    LEFT JOIN riskvol_closes target
        ON target.index_id = i.id AND target.ordinal = base.ordinal + f.horizon
    LEFT JOIN riskvol_portfolio_returns o
        ON o.model_id = f.model_id AND o.as_of = f.as_of AND o.revision = f.revision
            AND o.horizon = f.horizon
    WHERE NOT EXISTS (
        SELECT 1 FROM riskvol_forecasts newer
        WHERE newer.model_id = f.model_id AND newer.as_of = f.as_of AND newer.revision > f.revision
    )
""".format(
    realized="""COALESCE(o.realized, CASE WHEN f.position < 0 THEN -1 ELSE 1 END * CASE
        WHEN f.horizon = 1 THEN target.log_return ELSE (
            SELECT SUM(c.log_return) FROM riskvol_closes c
            WHERE c.index_id = i.id AND c.ordinal > base.ordinal AND c.ordinal <= target.ordinal
        ) END)"""
)
VIEWS = {
    "forecast_history": FORECASTS,
    "latest_forecasts": f"""{FORECASTS} AND m.active AND f.as_of = (
        SELECT n.as_of FROM riskvol_forecasts n
        WHERE n.model_id = m.id AND (
            EXISTS (SELECT 1 FROM riskvol_closes c WHERE c.index_id = i.id AND c.day = n.as_of)
            OR EXISTS (SELECT 1 FROM riskvol_assets a WHERE a.index_id = i.id)
        ) AND NOT EXISTS (
            SELECT 1 FROM riskvol_assets a WHERE a.index_id = i.id AND NOT EXISTS (
                SELECT 1 FROM riskvol_closes c WHERE c.index_id = a.asset_id AND c.day = n.as_of
            )
        )
        ORDER BY n.as_of DESC LIMIT 1
    )""",
}


def upgrade() -> None:
    for column in (
        sa.Column("calendar_factor", sa.Double, nullable=False, server_default="1"),
        sa.Column("closed_days", sa.Integer, nullable=False, server_default="0"),
    ):
        op.add_column("riskvol_forecasts", column)
    for name, query in VIEWS.items():
        if op.get_bind().dialect.name == "postgresql":  # dropping a view would drop its grants
            op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
        else:
            op.execute(f"DROP VIEW {name}")
            op.execute(f"CREATE VIEW {name} AS {query}")
