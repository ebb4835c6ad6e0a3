"""Indices, their closes, forecasts and members, and the three public views."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

FORECAST_COLUMNS = """
    i.name AS index_name, m.label AS model, f.as_of,
    COALESCE(target.day, f.target_date) AS target_date, f.horizon, f.level, f.sigma, f.var, f.es,
    target.log_return AS realized, target.log_return < -f.var AS hit,
    f.status, f.origin, f.revision, f.issued_at, f.reason, f.mean, f.dist, f.nu,
    m.spec, f.window_hash, f.version
"""
FORECAST_SOURCES = """
    FROM riskvol_indices i
    JOIN riskvol_models m ON m.index_id = i.id
    JOIN riskvol_forecasts f ON f.model_id = m.id
    LEFT JOIN riskvol_closes base ON base.index_id = i.id AND base.day = f.as_of
    LEFT JOIN riskvol_closes target
        ON target.index_id = i.id AND target.ordinal = base.ordinal + f.horizon
"""
CURRENT = """
    NOT EXISTS (
        SELECT 1 FROM riskvol_forecasts newer
        WHERE newer.model_id = f.model_id AND newer.as_of = f.as_of AND newer.revision > f.revision
    )
"""


def required(name: str, kind: type[sa.types.TypeEngine] | sa.types.TypeEngine) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    op.create_table(
        "riskvol_indices",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        required("source", sa.Text),
        required("read_options", sa.JSON),
        required("calendar", sa.Text),
        required("window_size", sa.Integer),
        required("scheme", sa.Text),
        required("refit_every", sa.Integer),
        required("levels", sa.JSON),
        sa.Column("since", sa.Date),
        required("active", sa.Boolean),
    )
    op.create_table(
        "riskvol_models",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), nullable=False),
        required("label", sa.Text),
        required("spec", sa.Text),
        required("active", sa.Boolean),
        sa.UniqueConstraint("index_id", "label"),
    )
    op.create_table(
        "riskvol_closes",
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        required("ordinal", sa.Integer),
        required("close", sa.Double),
        sa.Column("log_return", sa.Double),
    )
    op.create_index("riskvol_closes_ordinal", "riskvol_closes", ["index_id", "ordinal"])
    op.create_table(
        "riskvol_forecasts",
        sa.Column("model_id", sa.Integer, sa.ForeignKey("riskvol_models.id"), primary_key=True),
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("horizon", sa.Integer, primary_key=True),
        sa.Column("level", sa.Double, primary_key=True),
        required("target_date", sa.Date),
        *(required(name, sa.Double) for name in ("sigma", "var", "es", "mean")),
        required("dist", sa.Text),
        sa.Column("nu", sa.Double),
        *(required(name, sa.Text) for name in ("status", "reason", "origin")),
        required("issued_at", sa.DateTime(timezone=True)),
        required("window_hash", sa.Text),
        required("version", sa.Text),
    )
    op.create_table(
        "riskvol_members",
        sa.Column("model_id", sa.Integer, sa.ForeignKey("riskvol_models.id"), primary_key=True),
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("member", sa.Text, primary_key=True),
        *(required(name, sa.Integer) for name in ("p", "o", "q")),
        required("params", sa.JSON),
        sa.Column("loglik", sa.Double),
        sa.Column("sigma", sa.Double),
        required("weight", sa.Double),
        required("status", sa.Text),
        required("reason", sa.Text),
    )
    history = f"SELECT {FORECAST_COLUMNS} {FORECAST_SOURCES} WHERE {CURRENT}"
    op.execute(f"CREATE VIEW forecast_history AS {history}")
    op.execute(
        f"""CREATE VIEW latest_forecasts AS {history}
        AND f.as_of = (SELECT MAX(as_of) FROM riskvol_forecasts WHERE model_id = m.id)"""
    )
    op.execute(
        f"""CREATE VIEW member_weights AS
        SELECT i.name AS index_name, m.label AS model, f.as_of, f.member, f.p, f.o, f.q, f.params,
            f.loglik, f.sigma, f.weight, f.status, f.reason, f.revision
        FROM riskvol_indices i
        JOIN riskvol_models m ON m.index_id = i.id
        JOIN riskvol_members f ON f.model_id = m.id
        WHERE {CURRENT}"""
    )
