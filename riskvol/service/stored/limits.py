"""Whether what is tracked is within its limits, from the public views alone."""

from riskvol.report.results.limits import limit_failures
from riskvol.store import public
from riskvol.store.database import Database, Location, opened


def limit_gate(names: list[str] | None, db: Database | Location) -> list[str]:
    """A line for each limit that is breached, or is not known to hold."""
    wanted: list[str | None] = [*names] if names else [None]
    with opened(db, create=False) as database, database.read() as transaction:
        tracked = [row for name in wanted for row in public.tracked(transaction, name)]
        uses = public.limits_used(transaction, [row.index_name for row in tracked])
    if not any(row.limits for row in tracked):
        return ["there is no limit to check. Set one with `riskvol track NAME --limit`."]
    measured = set(zip(uses["index_name"], uses["rule"], uses["as_of"].dt.date, strict=True))
    return limit_failures(uses) + [
        f"{row.index_name}: the limit of {rule} is not measured yet. `riskvol run` does that."
        for row in tracked
        for rule in row.limits or ()
        if (row.index_name, rule, row.last_forecast) not in measured
    ]
