"""Books that are read from a positions file, what is stored of them each day, and limits."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

LATEST_FORECASTS = """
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
    ) AND m.active AND f.as_of = (
        SELECT n.as_of FROM riskvol_forecasts n
        WHERE n.model_id = m.id AND (
            EXISTS (SELECT 1 FROM riskvol_closes c WHERE c.index_id = i.id AND c.day = n.as_of)
            OR EXISTS (SELECT 1 FROM riskvol_assets a WHERE a.index_id = i.id)
            OR i.book IS NOT NULL
        ) AND NOT EXISTS (
            SELECT 1 FROM riskvol_assets a WHERE a.index_id = i.id AND NOT EXISTS (
                SELECT 1 FROM riskvol_closes c WHERE c.index_id = a.asset_id AND c.day = n.as_of
            )
        )
        ORDER BY n.as_of DESC LIMIT 1
    )""".format(
    realized="""COALESCE(o.realized, CASE WHEN f.position < 0 THEN -1 ELSE 1 END * CASE
        WHEN f.horizon = 1 THEN target.log_return ELSE (
            SELECT SUM(c.log_return) FROM riskvol_closes c
            WHERE c.index_id = i.id AND c.ordinal > base.ordinal AND c.ordinal <= target.ordinal
        ) END)"""
)
TRACKED_INDICES = """
    SELECT i.name AS index_name, i.active, i.calendar, i.window_size, i.scheme, i.refit_every,
        i.levels, i.since, i.position, i.currency, s.next_run, s.last_error, s.doubts, s.light,
        (SELECT MAX(c.day) FROM riskvol_closes c WHERE c.index_id = i.id) AS last_close,
        m.label AS first_model, {last} AS last_forecast,
        (SELECT MAX(p.as_of) FROM riskvol_forecasts p
            WHERE p.model_id = m.id AND p.as_of < {last}) AS previous_forecast,
        i.book IS NOT NULL AS is_book, i.nav, i.limits
    FROM riskvol_indices i
    JOIN riskvol_schedule s ON s.index_id = i.id
    LEFT JOIN riskvol_models m ON m.id = (
        SELECT MIN(n.id) FROM riskvol_models n WHERE n.index_id = i.id AND n.active
    )""".format(
    last="""(SELECT MAX(f.as_of) FROM riskvol_forecasts f WHERE f.model_id = m.id AND f.as_of <= COALESCE(
        (SELECT MAX(c.day) FROM riskvol_closes c WHERE c.index_id = i.id), '9999-12-31'
    ))"""
)
VIEWS = {"latest_forecasts": LATEST_FORECASTS, "tracked_indices": TRACKED_INDICES}
NEW_VIEWS = {
    "book_days": """
        SELECT i.name AS index_name, d.as_of, d.read_on, d.currency, d.gross_amount, d.net_amount,
            d.remarks, d.doubt
        FROM riskvol_book_days d JOIN riskvol_indices i ON i.id = d.index_id""",
    "book_holdings": """
        SELECT i.name AS index_name, h.as_of, h.ordinal, h.asset, h.amount, h.labels
        FROM riskvol_holdings h JOIN riskvol_indices i ON i.id = h.index_id""",
    "book_parts": """
        SELECT i.name AS index_name, m.label AS model, p.as_of, p.horizon, p.level, p.label, p.name,
            p.amount, p.var_amount, p.es_amount, p.currency_var_amount, p.share,
            p.sigma, p.revision
        FROM riskvol_indices i
        JOIN riskvol_models m ON m.index_id = i.id
        JOIN riskvol_parts p ON p.model_id = m.id
        WHERE NOT EXISTS (
            SELECT 1 FROM riskvol_forecasts newer
            WHERE newer.model_id = p.model_id AND newer.as_of = p.as_of
                AND newer.revision > p.revision
        )""",
    "book_coverage": """
        SELECT i.name AS index_name, c.as_of, c.asset, c.amount, c.first_close, c.last_close,
            c.days_filled, c.filled_from, c.stale, c.risk_share
        FROM riskvol_coverage c JOIN riskvol_indices i ON i.id = c.index_id""",
    "book_stress": """
        SELECT i.name AS index_name, s.as_of, s.ordinal, s.scenario, s.first_day, s.last_day,
            s.pnl, s.worst_pnl, s.note
        FROM riskvol_stress s JOIN riskvol_indices i ON i.id = s.index_id""",
    "limit_use": """
        SELECT i.name AS index_name, u.as_of, u.rule, u.level, u.horizon, u.unit, u.measured,
            u.allowed, u.used, u.state, u.note, u.latest
        FROM riskvol_limit_use u JOIN riskvol_indices i ON i.id = u.index_id""",
}
# Whoever may read the forecasts may read these too.
GRANTS = f"""
    DO $$ DECLARE reader oid; BEGIN
        FOR reader IN
            SELECT DISTINCT a.grantee FROM pg_class c, aclexplode(c.relacl) a
            WHERE c.oid = 'latest_forecasts'::regclass AND a.privilege_type = 'SELECT'
        LOOP
            EXECUTE 'GRANT SELECT ON {", ".join(NEW_VIEWS)} TO '
                || CASE WHEN reader = 0 THEN 'PUBLIC' ELSE reader::regrole::text END;
        END LOOP;
    END $$"""


def _of_a_day(name: str, *more: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), primary_key=True),
        sa.Column("as_of", sa.Date, primary_key=True),
        *more,
    )


def upgrade() -> None:
    op.add_column("riskvol_indices", sa.Column("book", sa.JSON))
    op.add_column("riskvol_indices", sa.Column("limits", sa.JSON))
    op.add_column("riskvol_indices", sa.Column("nav", sa.Double))
    _of_a_day(
        "riskvol_book_days",
        sa.Column("read_on", sa.Date, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("gross_amount", sa.Double, nullable=False),
        sa.Column("net_amount", sa.Double, nullable=False),
        sa.Column("remarks", sa.Text, nullable=False),
        sa.Column("doubt", sa.Text, nullable=False),
    )
    _of_a_day(
        "riskvol_holdings",
        sa.Column("ordinal", sa.Integer, primary_key=True),
        sa.Column("asset", sa.Text, nullable=False),
        sa.Column("amount", sa.Double, nullable=False),
        sa.Column("labels", sa.JSON, nullable=False),
    )
    _of_a_day(
        "riskvol_coverage",
        sa.Column("asset", sa.Text, primary_key=True),
        sa.Column("amount", sa.Double),
        sa.Column("first_close", sa.Date),
        sa.Column("last_close", sa.Date),
        sa.Column("days_filled", sa.Integer, nullable=False),
        sa.Column("filled_from", sa.Text, nullable=False),
        sa.Column("stale", sa.Boolean, nullable=False),
        sa.Column("risk_share", sa.Double),
    )
    _of_a_day(
        "riskvol_stress",
        sa.Column("ordinal", sa.Integer, primary_key=True),
        sa.Column("scenario", sa.Text, nullable=False),
        sa.Column("first_day", sa.Date),
        sa.Column("last_day", sa.Date),
        sa.Column("pnl", sa.Double),
        sa.Column("worst_pnl", sa.Double),
        sa.Column("note", sa.Text, nullable=False),
    )
    _of_a_day(
        "riskvol_limit_use",
        sa.Column("rule", sa.Text, primary_key=True),
        sa.Column("level", sa.Double, nullable=False),
        sa.Column("horizon", sa.Integer, nullable=False),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("measured", sa.Double),
        sa.Column("allowed", sa.Double),
        sa.Column("used", sa.Double),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("latest", sa.Boolean, nullable=False),
    )
    op.create_index("riskvol_limit_use_latest", "riskvol_limit_use", ["latest", "index_id"])
    op.create_table(
        "riskvol_parts",
        sa.Column("model_id", sa.Integer, sa.ForeignKey("riskvol_models.id"), primary_key=True),
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("horizon", sa.Integer, primary_key=True),
        sa.Column("level", sa.Double, primary_key=True),
        sa.Column("label", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("amount", sa.Double, nullable=False),
        sa.Column("var_amount", sa.Double),
        sa.Column("es_amount", sa.Double),
        sa.Column("currency_var_amount", sa.Double),
        sa.Column("share", sa.Double),
        sa.Column("sigma", sa.Double),
    )
    postgres = op.get_bind().dialect.name == "postgresql"
    for name, query in VIEWS.items():
        if postgres:  # dropping a view would drop its grants
            op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
        else:
            op.execute(f"DROP VIEW {name}")
            op.execute(f"CREATE VIEW {name} AS {query}")
    for name, query in NEW_VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
    if postgres:
        op.get_bind().exec_driver_sql(GRANTS)
