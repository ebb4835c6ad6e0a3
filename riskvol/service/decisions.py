"""`riskvol.held`, `accept` and `reject`: a person's word on a doubtful close."""

import datetime as dt
import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from riskvol.data.calendars.days import as_date
from riskvol.data.checks.findings import ACCEPTED, ADJUSTED, DROPPED, REJECTED, Finding, FindingKind
from riskvol.data.checks.splits import round_factor, split_factor, undoes
from riskvol.errors import Option, StoreError, UsageError
from riskvol.options.inputs import DateLike
from riskvol.service.clock import utc_now
from riskvol.store import closes, holds, indices
from riskvol.store.database import Database, Location, opened


class Split(NamedTuple):
    """A split that was accepted.

    Attributes
    ----------
    factor : float
        What the earlier closes are multiplied by.
    log_return : float
        The return of the split's day, once it is undone.

    Examples
    --------
    >>> riskvol.Split(0.5, 0.01).factor
    0.5
    """

    factor: float
    log_return: float


def held(
    names: str | Iterable[str] | None = None, *, db: Database | Location = None
) -> pd.DataFrame:
    """List the closes that the price checks held back or doubt.

    Parameters
    ----------
    names : str or list of str, optional
        The indices; by default all that are tracked.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Returns
    -------
    pandas.DataFrame
        A row per close, with its `kind`, a `message` and the `decision` so far.

    Examples
    --------
    >>> closes = riskvol.read_prices("prices.csv")
    >>> closes["2018-12-20":] /= 1.5
    >>> closes.to_csv("split.csv")
    >>> _ = riskvol.track("x", "split.csv", model="ewma", since="2018-12", db="risk.db")
    >>> _ = riskvol.run(db="risk.db")
    >>> riskvol.held(db="risk.db")[["kind", "decision"]]
                 kind decision
    0  possible_split  pending
    """
    with opened(db, create=False) as database, database.read() as transaction:
        rows = holds.listing(transaction, [each.id for each in indices.select(transaction, names)])
        return pd.DataFrame(rows.all(), columns=list(rows.keys()))


def accept(
    name: str,
    day: DateLike,
    *,
    split: bool = False,
    ratio: str | float | None = None,
    db: Database | Location = None,
) -> Split | None:
    """Use a held or doubted close: as a real move, or as the first after a split.

    Parameters
    ----------
    name : str
        The index.
    day : date or str
        The close's date.
    split : bool
        Rescale the earlier closes, by the nearest usual ratio.
    ratio : str or float, optional
        The split's new shares for old, such as "3:2". It implies `split`.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Returns
    -------
    Split or None
        None unless it was a split.

    Examples
    --------
    >>> closes = riskvol.read_prices("prices.csv")
    >>> closes["2018-12-20":] /= 1.5
    >>> closes.to_csv("split.csv")
    >>> _ = riskvol.track("x", "split.csv", model="ewma", since="2018-12", db="risk.db")
    >>> _ = riskvol.run(db="risk.db")
    >>> round(riskvol.accept("x", "2018-12-20", ratio="3:2", db="risk.db").factor, 3)
    0.667
    """
    factor = None if ratio is None else split_factor(ratio)
    return _decide(name, day, ADJUSTED if split or factor else ACCEPTED, db, factor)


def reject(name: str, day: DateLike, *, db: Database | Location = None) -> None:
    """Keep a close out, whether it is held or stored, until the source gives another value.

    Parameters
    ----------
    name : str
        The index.
    day : date or str
        The close's date.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", model="ewma", since="2018-12", db="risk.db")
    >>> _ = riskvol.run(db="risk.db")
    >>> riskvol.reject("spx", "2018-12-24", db="risk.db")
    >>> riskvol.held(db="risk.db")["decision"].tolist()
    ['rejected']
    """
    _decide(name, day, REJECTED, db)


def _decide(
    name: str,
    given_day: DateLike,
    decision: str,
    db: Database | Location,
    factor: float | None = None,
) -> Split | None:
    day = as_date(given_day, "The day")
    with opened(db, create=False) as database, database.write() as transaction:
        index = indices.require(transaction, name)
        indices.lock(transaction, index.id)
        hold = holds.load(transaction, index.id).get(day)
        prices = closes.load(transaction, index.id).series()
        stored = prices.get(pd.Timestamp(day))
        if hold is not None and decision != REJECTED and hold.close <= 0:
            raise UsageError(
                f"A close of {hold.close:g} has no log return. It can only be rejected."
            )
        if hold is None and (stored is None or decision == ACCEPTED):
            raise StoreError(f"{name!r} has no held close on {day}. `riskvol held` lists them.")
        if hold is None:
            finding = Finding(
                day, float(stored), FindingKind.MANUAL, DROPPED, "It had passed the checks."
            )
            holds.put(transaction, index.id, finding, decision, utc_now())
        found = None
        if decision == ADJUSTED and not (earlier := prices[prices.index < pd.Timestamp(day)]).empty:
            jump = (hold.close if hold else stored) / earlier.iloc[-1]
            found = _split(day, jump, factor, hold.factor if hold else None)
        holds.decide(transaction, index.id, day, decision, utc_now(), found and found.factor)
        indices.make_due(transaction, index.id)
    return found


def _split(day: dt.date, jump: float, factor: float | None, applied: float | None) -> Split:
    """`jump` is the close over the one before, after any factor that was `applied` already."""
    if applied is not None and not undoes(jump, applied):
        if factor is not None and not math.isclose(factor, applied):
            raise UsageError(
                f"The split on {day} has been applied, as {1 / applied:.6g} for 1. To change that, "
                "have the source give its whole history, and accept the close as a real move first."
            )
        return Split(applied, math.log(jump))
    if factor is None and not undoes(jump, 1.25 if jump > 1 else 0.8):
        raise UsageError(
            f"The close on {day} is {jump:.3g} times the one before, which is no usual split. Give ",
            Option("ratio"),
            ".",
        )
    factor = factor or round_factor(jump) or jump
    if not undoes(jump, factor):
        raise UsageError(
            f"The close on {day} is {jump:.3g} times the one before, which a split of "
            f"{1 / factor:.6g} for 1 does not explain. A ratio is new shares for old, such as 3:2."
        )
    return Split(factor, math.log(jump / factor))
