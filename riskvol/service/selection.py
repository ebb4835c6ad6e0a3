"""Which indices a command is about."""

from collections.abc import Iterable

from riskvol.store import indices
from riskvol.store.database import Database
from riskvol.store.indices import TrackedIndex


def select_indices(database: Database, names: str | Iterable[str] | None) -> list[TrackedIndex]:
    """The named ones, or else all that are tracked."""
    wanted = dict.fromkeys([names] if isinstance(names, str) else names or [])
    with database.read() as transaction:
        if wanted:
            return [indices.require(transaction, name) for name in wanted]
        return indices.load(transaction, active=True)
