"""How much of each limit was used, day by day."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence

import sqlalchemy as sa

from riskvol.books.limits import State, Use
from riskvol.store import tables
from riskvol.store.columns import without_nan

_use = tables.limit_uses.c


def watched(connection: sa.Connection) -> list[int]:
    """The ids of all that is tracked and has limits."""
    own = tables.indices.c
    return list(connection.scalars(sa.select(own.id).where(own.active, own.limits.is_not(None))))


def last_day(connection: sa.Connection, index_id: int) -> dt.date | None:
    day: dt.date | None = connection.scalar(
        sa.select(sa.func.max(_use.as_of)).where(_use.index_id == index_id, _use.latest)
    )
    return day


def last_states(
    connection: sa.Connection, index_id: int, rules: Collection[str]
) -> dict[str, State]:
    """By rule, the last one that was known. A rule that never had one was within its limit."""
    known = sa.select(_use.state).where(_use.index_id == index_id, _use.used.is_not(None))
    newest = known.order_by(_use.as_of.desc()).limit(1)
    return {
        rule: State(connection.scalar(newest.where(_use.rule == rule)) or State.OK)
        for rule in rules
    }


def save(connection: sa.Connection, index_id: int, by_day: Mapping[dt.date, Sequence[Use]]) -> None:
    """The last of these days becomes the latest. A use that was known is not replaced by none."""
    table = tables.limit_uses
    own = _use.index_id == index_id
    connection.execute(table.update().where(own, _use.latest).values(latest=False))
    for day, uses in by_day.items():
        for use in uses:
            key = {"index_id": index_id, "as_of": day, "rule": use.rule}
            same = [_use[name] == value for name, value in key.items()]
            row = without_nan(use._asdict()) | {"unit": use.unit.value, "state": use.state.value}
            row["latest"] = day == max(by_day)
            is_known = sa.exists().where(*same, _use.used.is_not(None))
            if use.state is State.UNKNOWN and connection.scalar(sa.select(is_known)):
                row = {"latest": row["latest"]}
            if not connection.execute(table.update().where(*same).values(row)).rowcount:
                connection.execute(table.insert(), key | row)
