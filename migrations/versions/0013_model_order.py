"""The order of an index's models, and the traffic light that each had at the last review."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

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
        SELECT n.id FROM riskvol_models n WHERE n.index_id = i.id AND n.active
        ORDER BY n.ordinal, n.id LIMIT 1
    )""".format(
    last="""(SELECT MAX(f.as_of) FROM riskvol_forecasts f WHERE f.model_id = m.id AND f.as_of <= COALESCE(
        (SELECT MAX(c.day) FROM riskvol_closes c WHERE c.index_id = i.id), '9999-12-31'
    ))"""
)


def upgrade() -> None:
    ordinal = sa.Column("ordinal", sa.Integer, nullable=False, server_default="0")
    op.add_column("riskvol_models", ordinal)
    op.add_column("riskvol_models", sa.Column("zone", sa.Text))
    if op.get_bind().dialect.name == "postgresql":  # dropping a view would drop its grants
        op.execute(f"CREATE OR REPLACE VIEW tracked_indices AS {TRACKED_INDICES}")
    else:
        op.execute("DROP VIEW tracked_indices")
        op.execute(f"CREATE VIEW tracked_indices AS {TRACKED_INDICES}")
