"""Where an index's regressors come from."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("riskvol_indices", sa.Column("regressors", sa.JSON))
