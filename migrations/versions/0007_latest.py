"""`latest_forecasts` leaves out retired models, and forecasts made from a close that was removed."""

from alembic import op

revision = "0007"
down_revision = "0006"

LATEST = """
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
    WHERE m.active AND NOT EXISTS (
        SELECT 1 FROM riskvol_forecasts newer
        WHERE newer.model_id = f.model_id AND newer.as_of = f.as_of AND newer.revision > f.revision
    ) AND f.as_of = (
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
    )
""".format(
    realized="""CASE WHEN f.horizon = 1 THEN COALESCE(o.realized, target.log_return) ELSE (
        SELECT SUM(c.log_return) FROM riskvol_closes c
        WHERE c.index_id = i.id AND c.ordinal > base.ordinal AND c.ordinal <= target.ordinal
    ) END"""
)


def upgrade() -> None:
    postgres = op.get_bind().dialect.name == "postgresql"
    if not postgres:
        op.execute("DROP VIEW latest_forecasts")
    op.execute(f"CREATE {'OR REPLACE ' * postgres}VIEW latest_forecasts AS {LATEST}")
