"""`riskvol.stored_explanation`: why a tracked VaR moved."""

import datetime as dt
import math

import numpy as np
import pandas as pd

from riskvol.data.calendars.days import as_date
from riskvol.errors import Option, UsageError
from riskvol.evaluation.horizons import check_horizon
from riskvol.explanation.parts import Explanation, Part, split_change
from riskvol.options.inputs import DateLike, Horizon, Level, TableLike
from riskvol.options.levels import check_level
from riskvol.service.stored.book import change_between
from riskvol.service.stored.windows import SAME, issued, stance_of, stored_windows
from riskvol.store import public
from riskvol.store.database import Database, Location, opened
from riskvol.store.tracked import TrackedBook


def stored_explanation(
    name: str,
    model: str | None = None,
    level: Level | None = None,
    *,
    since: "DateLike | None" = None,
    as_of: "DateLike | None" = None,
    horizon: Horizon = 1,
    regressors: "TableLike | None" = None,
    db: Database | Location = None,
) -> Explanation:
    """Split the change between two stored forecasts' VaR into parts that sum to it.

    Parameters
    ----------
    name : str
        The index, portfolio or book. A book's parts are its holdings'.
    model : str, optional
        A tracked model's label; by default the first.
    level : float, optional
        A tracked level; by default the highest.
    since, as_of : date or str, optional
        The closes of the two forecasts; by default the newest and the one before it.
    horizon : int
        A tracked horizon.
    regressors : DataFrame, optional
        Those that the model was tracked with, since they are not stored.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Returns
    -------
    Explanation
        If prices were corrected after either forecast was issued, `parts` has that too.

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", position=10e6, since="2018-12", db="risk.db")
    >>> _ = riskvol.run(db="risk.db")
    >>> riskvol.stored_explanation("spx", db="risk.db")
    Since 2018-12-28, the 99% VaR has fallen from ...
    """
    level = None if level is None else check_level(level)
    horizon = check_horizon(horizon)
    with opened(db, create=False) as database, database.read() as transaction:
        index = public.describe(transaction, name)
        label = model or index.models[0].label
        last = None if as_of is None else as_date(as_of, Option("as_of"), period_end=True)
        now = issued(transaction, name, label, last, level=level, horizon=horizon)
        first = (
            now.as_of - dt.timedelta(days=1)
            if since is None
            else as_date(since, Option("since"), period_end=True)
        )
        if first >= now.as_of:
            raise UsageError(Option("since"), f" must be before {now.as_of}.")
        then = issued(transaction, name, label, first, level=now.level, horizon=horizon)
        if isinstance(index, TrackedBook):
            return change_between(transaction, then, now).doubting([then.reason, now.reason])
        in_money = then.position is not None and now.position is not None
        stances = [stance_of(transaction, index, each, in_money) for each in (then, now)]
        data = public.returns(transaction, index)

    windows = stored_windows(index, data, [then, now], horizon, regressors)
    start, parts, _ = split_change(index.build, windows, stances[0], stances[1], now.level, horizon)

    before = then.var_amount if in_money else then.var
    after = now.var_amount if in_money else now.var
    unexplained = after - before - parts.sum()
    if math.isclose(start, before, rel_tol=SAME) and abs(unexplained) <= SAME * after:
        parts[Part.TAIL.value] += unexplained
    elif regressors is None and index.build(now.spec).takes_regressors:
        raise UsageError(
            f"{label} may have been tracked with regressors, which are not stored. Give them with ",
            Option("regressors"),
            ".",
        )
    else:
        parts[Part.CORRECTIONS.value] = unexplained
    one_move = index.held == (name,) and np.diff(windows.end)[0] == 1
    return Explanation(
        since=pd.Timestamp(then.as_of),
        as_of=pd.Timestamp(now.as_of),
        level=now.level,
        horizon=horizon,
        before=before,
        after=after,
        parts=parts,
        in_money=in_money,
        currency=now.currency if in_money else "",
        market_move=float(windows.returns[windows.end[0]]) if one_move else None,
        of_portfolio=index.held != (name,),
    ).doubting([then.reason, now.reason])
