"""Closes that the price checks held back, and what was decided about them."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "riskvol_holds",
        sa.Column("index_id", sa.Integer, sa.ForeignKey("riskvol_indices.id"), primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("close", sa.Double, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("blocking", sa.Boolean, nullable=False),
        sa.Column("decision", sa.Text, nullable=False),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.execute(
        """CREATE VIEW held_closes AS
        SELECT i.name AS index_name, h.day, h.close, h.kind, h.blocking, h.decision, h.changed_at,
            h.message
        FROM riskvol_holds h JOIN riskvol_indices i ON i.id = h.index_id"""
    )
