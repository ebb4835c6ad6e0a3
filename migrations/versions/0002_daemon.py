"""What the daemon needs: a schedule with leases, a run log, restatements and an alert outbox."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

MOMENT = sa.DateTime(timezone=True)
SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "riskvol_schedule",
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), primary_key=True),
        sa.Column("next_run", MOMENT),
        sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
        sa.Column("last_error", sa.Text, nullable=False, server_default=""),
        sa.Column("edits", sa.Integer, nullable=False, server_default="0"),
        sa.Column("reviewed_through", sa.Date),
        sa.Column("lease_owner", sa.Text),
        sa.Column("lease_until", MOMENT),
    )
    op.execute("INSERT INTO riskvol_schedule (index_id) SELECT id FROM riskvol_indices")
    op.create_table(
        "riskvol_runs",
        sa.Column("id", SERIAL, primary_key=True),
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), nullable=False),
        sa.Column("started_at", MOMENT, nullable=False),
        sa.Column("finished_at", MOMENT, nullable=False),
        sa.Column("runner", sa.Text, nullable=False),
        sa.Column("outcome", sa.Text, nullable=False),
        sa.Column("new_closes", sa.Integer, nullable=False),
        sa.Column("new_forecasts", sa.Integer, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
    )
    op.create_index("riskvol_runs_index", "riskvol_runs", ["index_id", "id"])
    op.create_table(
        "riskvol_restatements",
        sa.Column("id", SERIAL, primary_key=True),
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("old_close", sa.Double),
        sa.Column("new_close", sa.Double),
        sa.Column("noticed_at", MOMENT, nullable=False),
    )
    op.create_table(
        "riskvol_alerts",
        sa.Column("id", SERIAL, primary_key=True),
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.Column("raised_at", MOMENT, nullable=False),
        sa.Column("next_attempt", MOMENT),
        sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
        sa.Column("sent_at", MOMENT),
        sa.UniqueConstraint("index_id", "kind", "subject", "day"),
    )
    op.create_index("riskvol_alerts_due", "riskvol_alerts", ["next_attempt"])
    op.execute(
        """CREATE VIEW run_log AS
        SELECT i.name AS index_name, r.started_at, r.finished_at, r.runner, r.outcome,
            r.new_closes, r.new_forecasts, r.message
        FROM riskvol_runs r JOIN riskvol_indices i ON i.id = r.index_id"""
    )
    op.execute(
        """CREATE VIEW restatements AS
        SELECT i.name AS index_name, r.kind, r.day, r.old_close, r.new_close, r.noticed_at
        FROM riskvol_restatements r JOIN riskvol_indices i ON i.id = r.index_id"""
    )
    op.execute(
        """CREATE VIEW price_history AS
        SELECT i.name AS index_name, c.day, c.close, c.log_return
        FROM riskvol_closes c JOIN riskvol_indices i ON i.id = c.index_id"""
    )
    op.execute(
        """CREATE VIEW alert_log AS
        SELECT i.name AS index_name, a.kind, a.day, a.message, a.raised_at, a.sent_at, a.attempts
        FROM riskvol_alerts a JOIN riskvol_indices i ON i.id = a.index_id"""
    )
