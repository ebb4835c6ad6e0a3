"""`riskvol db`."""

from riskvol.cli import options as flags
from riskvol.cli.output import remark


def upgrade(db: flags.Db = None) -> None:
    """Set up the database, or migrate it to this version's schema."""
    from riskvol.store.database import Database

    with Database(db) as database:
        before, after = database.upgrade()
    if before is None:
        remark(f"{database.description} was set up with schema {after}.")
    elif before == after:
        remark(f"{database.description} already has schema {after}.")
    else:
        remark(f"{database.description} went from {before} to schema {after}.")
