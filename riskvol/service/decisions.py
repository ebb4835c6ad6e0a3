"""`riskvol.held`, `accept` and `reject`: a person's word on a doubtful close."""

import datetime as dt
import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from riskvol.data.calendars.days import as_date
from riskvol.data.checks.findings import (
    ACCEPTED,
    ADJUSTED,
    DROPPED,
    REJECTED,
    USED,
    Decision,
    Finding,
    FindingKind,
    Ruling,
)
from riskvol.data.checks.splits import (
    is_split_sized,
    roll_factor,
    round_factor,
    split_factor,
    undoes,
)
from riskvol.data.history.closes import History
from riskvol.data.history.rolls import undo_roll
from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources.opening import read_source
from riskvol.errors import Option, StoreError, UsageError
from riskvol.options.inputs import DateLike
from riskvol.service.clock import utc_now
from riskvol.store import closes, holds, indices
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.tracked import TrackedBook


class Split(NamedTuple):
    """A split or roll that was accepted.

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
    roll: bool = False,
    ratio: str | float | None = None,
    db: Database | Location = None,
) -> Split | None:
    """Use a held or doubted close: as a real move, or as the first after a split or roll.

    Parameters
    ----------
    name : str
        The index.
    day : date or str
        The close's date.
    split : bool
        Rescale the earlier closes, by the nearest usual ratio.
    roll : bool
        Rescale the earlier closes by the gap to that day's open, for which the source is read.
        This works on any stored close.
    ratio : str or float, optional
        The split's new shares for old, such as "3:2", which implies `split`. For a roll, the old
        contract's price and the new one's, such as "75.5:79.9".
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Returns
    -------
    Split or None
        None unless it was a split or roll.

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
    day = as_date(day, "The day")
    with opened(db, create=False) as database:
        # Prices cannot show whether a small split was undone already, so it is kept as a roll is.
        if roll or (factor and not is_split_sized(factor)):
            return _accept_roll(database, name, day, factor, is_split=not roll)
        return _decide(database, name, day, ADJUSTED if split or factor else ACCEPTED, factor)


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
    day = as_date(day, "The day")
    with opened(db, create=False) as database:
        _decide(database, name, day, REJECTED)


def _decide(
    database: Database, name: str, day: dt.date, decision: Ruling, factor: float | None = None
) -> Split | None:
    with database.write() as transaction:
        index = indices.require(transaction, name)
        indices.lock(transaction, index.id)
        if isinstance(index, TrackedBook) and decision == ADJUSTED:
            raise _no_closes(name)
        hold = _without_roll(transaction, index.id, day)
        prices = closes.load(transaction, index.id).series()
        stored = prices.get(pd.Timestamp(day))
        if hold is not None and decision != REJECTED and hold.close <= 0:
            raise UsageError(
                f"A close of {hold.close:g} has no log return. It can only be rejected."
            )
        if hold is None and (stored is None or decision == ACCEPTED):
            raise StoreError(f"{name!r} has no held close on {day}. `riskvol held` lists them.")
        if hold is None:
            holds.put(transaction, index.id, _passed(day, float(stored)), decision, utc_now())
        found = None
        if decision == ADJUSTED and not (earlier := prices[prices.index < pd.Timestamp(day)]).empty:
            jump = (hold.close if hold else stored) / earlier.iloc[-1]
            found = _split(day, jump, factor, hold.factor if hold else None)
        holds.decide(transaction, index.id, day, decision, utc_now(), found and found.factor)
        indices.make_due(transaction, index.id)
    return found


def _accept_roll(
    database: Database, name: str, day: dt.date, factor: float | None, is_split: bool
) -> Split:
    """Unless the user calls it a roll, `factor` is a split's, and must fit the jump."""
    with database.read() as transaction:
        index = indices.require(transaction, name)
    if isinstance(index, TrackedBook):
        raise _no_closes(name)
    since_open = 1.0
    if factor is None and not index.assets:
        options = ReadOptions.stored(index.read_options)
        since_open = read_source(index.source, options).move_since_open(day)
    with database.write() as transaction:
        indices.lock(transaction, index.id)
        hold = _without_roll(transaction, index.id, day)
        stored = closes.load(transaction, index.id)
        pair = stored.series()[: pd.Timestamp(day)].iloc[-2:]
        if len(pair) < 2 or pair.index[-1].date() != day:
            raise StoreError(f"{name!r} needs a stored close on {day}, and one before it.")
        previous, close = pair.tolist()
        jump = close / previous
        if hold and hold.factor and not undoes(jump, hold.factor):
            raise _applied_already(day, hold.factor)
        factor = factor or roll_factor(jump, since_open)
        if factor == 1:
            raise UsageError(f"The close on {day} equals the one before, so there is no gap.")
        if is_split:
            _split(day, jump, factor, None)
        _rescale(transaction, index.id, stored, day, factor)
        finding = Finding(day, close, FindingKind.ROLL, USED, "It is a new contract's.")
        holds.put(transaction, index.id, finding, ADJUSTED, utc_now())
        holds.decide(transaction, index.id, day, ADJUSTED, utc_now(), factor)
        indices.make_due(transaction, index.id)
    return Split(factor, math.log(jump / factor))


def _without_roll(transaction: Transaction, index_id: int, day: dt.date) -> Decision | None:
    """The day's hold. A new decision takes the place of a roll, so the jump comes back first."""
    hold = holds.load(transaction, index_id).get(day)
    if hold is None or not hold.is_roll or hold.factor is None:
        return hold
    _rescale(transaction, index_id, closes.load(transaction, index_id), day, 1 / hold.factor)
    holds.put(transaction, index_id, _passed(day, hold.close), ACCEPTED, utc_now())
    return Decision(ACCEPTED, hold.close, None, FindingKind.MANUAL)


def _passed(day: dt.date, close: float) -> Finding:
    return Finding(day, close, FindingKind.MANUAL, DROPPED, "It had passed the checks.")


def _rescale(
    transaction: Transaction, index_id: int, stored: History, day: dt.date, factor: float
) -> None:
    merged = undo_roll(stored, day, factor)
    closes.save(transaction, {index_id: (stored, merged)}, utc_now())
    holds.rescale(transaction, index_id, merged)
    indices.wake_portfolios(transaction, [index_id])


def _no_closes(name: str) -> UsageError:
    return UsageError(f"{name!r} is a book, with no closes to rescale. Correct its file of prices.")


def _applied_already(day: dt.date, factor: float) -> UsageError:
    return UsageError(
        f"The split on {day} has been applied, as {1 / factor:.6g} for 1. To change that, "
        "have the source give its whole history, and accept the close as a real move first."
    )


def _split(day: dt.date, jump: float, factor: float | None, applied: float | None) -> Split:
    """`jump` is the close over the one before, after any factor that was `applied` already."""
    if applied is not None and not undoes(jump, applied):
        if factor is not None and not math.isclose(factor, applied):
            raise _applied_already(day, applied)
        return Split(applied, math.log(jump))
    if factor is None and not undoes(jump, 1.25 if jump > 1 else 0.8):
        raise UsageError(
            f"The close on {day} is {jump:.3g} times the one before, which is no usual split. Give ",
            Option("ratio"),
            ", or ",
            Option("roll", True),
            " for a future's roll.",
        )
    factor = factor or round_factor(jump) or jump
    if not undoes(jump, factor):
        raise UsageError(
            f"The close on {day} is {jump:.3g} times the one before, which a split of "
            f"{1 / factor:.6g} for 1 does not explain. A ratio is new shares for old, such as 3:2."
        )
    return Split(factor, math.log(jump / factor))
