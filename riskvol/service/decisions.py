"""`riskvol.held`, `accept` and `reject`: a person's word on a doubtful close."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from riskvol.data.checks import DROPPED, Finding
from riskvol.data.days import as_date
from riskvol.data.screening import ACCEPTED, ADJUSTED, REJECTED
from riskvol.errors import StoreError, UsageError
from riskvol.service.clock import utc_now
from riskvol.service.selection import select_indices
from riskvol.store import closes, holds, indices
from riskvol.store.database import Database, Location, opened


def held(
    names: str | Iterable[str] | None = None, *, db: Database | Location = None
) -> pd.DataFrame:
    """Closes that the price checks held back, each with its `decision`."""
    with opened(db, create=False) as database:
        chosen = [index.id for index in select_indices(database, names)]
        with database.read() as transaction:
            rows = holds.listing(transaction, chosen)
            return pd.DataFrame(rows.all(), columns=list(rows.keys()))


def accept(name: str, day: Any, *, split: bool = False, db: Database | Location = None) -> None:
    """Use a held close: as a real move, or with `split` as the first in a new unit."""
    _decide(name, day, ADJUSTED if split else ACCEPTED, db)


def reject(name: str, day: Any, *, db: Database | Location = None) -> None:
    """Keep a close out, whether it is held or stored, until the source gives another value."""
    _decide(name, day, REJECTED, db)


def _decide(name: str, given_day: Any, decision: str, db: Database | Location) -> None:
    day = as_date(given_day, "The day")
    with opened(db, create=False) as database, database.write() as transaction:
        index = indices.require(transaction, name)
        indices.lock(transaction, index.id)
        hold = holds.load(transaction, index.id).get(day)
        stored = closes.load(transaction, index.id).series().get(pd.Timestamp(day))
        if hold is not None and decision != REJECTED and hold.close <= 0:
            raise UsageError(
                f"A close of {hold.close:g} has no log return. It can only be rejected."
            )
        if hold is not None:
            holds.decide(transaction, index.id, day, decision, utc_now())
        elif stored is not None and decision != ACCEPTED:
            finding = Finding(day, float(stored), "manual", DROPPED, "It had passed the checks.")
            holds.put(transaction, index.id, finding, decision, utc_now())
        else:
            raise StoreError(f"{name!r} has no held close on {day}. `riskvol held` lists them.")
        indices.make_due(transaction, index.id)
