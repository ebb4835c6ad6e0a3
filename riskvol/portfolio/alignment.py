"""Puts assets on common days, and refuses those that cannot make a covariance matrix."""

import warnings
from collections.abc import Iterable, Mapping
from functools import partial, reduce

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days, Floats
from riskvol.data.calendars.days import labels_of
from riskvol.data.history.closes import History
from riskvol.data.returns import as_numbers, as_returns, log_returns
from riskvol.errors import DataError, DataWarning, UsageError
from riskvol.options.inputs import TableLike
from riskvol.portfolio.lost_days import LOST_DAYS, losses

MAX_ASSETS = 200
_FEWEST_DAYS = 20
_SINGULAR = 1e-5  # the share of an asset's variance that the others leave unexplained
_DIFFERENT_CALENDARS = 0.005
_ALIGN_HINT = " riskvol.align(prices) handles markets with different holidays."
_BOOK_HINT = "riskvol.Book keeps those days."
HOURS_WARNING = (
    "These markets trade on different days. If they also close at different hours, daily closes "
    "understate their correlation. One-day figures are of the P&L at those closes, and longer "
    "horizons correct for it."
)


def align(prices: Mapping[str, pd.Series] | pd.DataFrame) -> pd.DataFrame:
    """Log returns between the days on which every asset has a close.

    What an asset does while another market is shut goes into its next common day's return, so no
    return is lost, no price is invented, and nothing is used before it is known.

    A DataWarning names any asset that costs the others years, weeks, many days or their last date.
    A forecast, stress test or explanation that such a loss bears on is then degraded.

    Parameters
    ----------
    prices : DataFrame, or dict of Series
        Each asset's closes by date. A day without a close is NaN or absent.

    Returns
    -------
    pandas.DataFrame
        Decimal log returns with a column per asset.

    Examples
    --------
    >>> prices = {"a": riskvol.read_prices("prices.csv"), "b": riskvol.read_prices("nasdaq.csv")}
    >>> riskvol.align(prices).shape
    (1257, 2)
    """
    histories = {}
    for name, series in prices.items():
        closes = series.dropna()
        if not isinstance(closes.index, pd.DatetimeIndex):
            raise DataError(f"{name} has no dates, so it cannot be aligned with the others.")
        returns = np.append(np.nan, log_returns(closes))
        histories[str(name)] = History(
            closes.index.tz_localize(None).to_numpy().astype("datetime64[D]"),
            closes.to_numpy(),
            returns,
        )
    days, table, differ = common_returns(histories)
    if differ:
        warnings.warn(HOURS_WARNING, DataWarning, stacklevel=2)
    table = table.set_axis(labels_of(days[1:], name="date"))
    for loss in losses({name: each.days for name, each in histories.items()}, days):
        warnings.warn(f"On common days, {loss.note}. {_BOOK_HINT}", DataWarning, stacklevel=2)
        table.attrs.setdefault(LOST_DAYS, []).append(list(loss))
    return table


def common_returns(histories: Mapping[str, History]) -> tuple[Days, pd.DataFrame, bool]:
    """The common days, the returns between them, and whether the calendars differ."""
    if not histories:
        raise UsageError("There are no assets to align. Give each one's closes by its name.")
    days = shared_days({name: each.days for name, each in histories.items()})
    columns = {}
    for name, history in histories.items():
        rows = history.days.searchsorted(days)
        columns[name] = np.add.reduceat(history.returns[: rows[-1] + 1], rows[:-1] + 1)
    differ = calendars_differ([each.days for each in histories.values()], days)
    return days, pd.DataFrame(columns), differ


def shared_days(own_days: Mapping[str, Days]) -> Days:
    days: Days = reduce(partial(np.intersect1d, assume_unique=True), own_days.values())
    if len(days) < _FEWEST_DAYS:
        spans = "; ".join(
            f"{name}: {each[0]} to {each[-1]}" if len(each) else f"{name}: none"
            for name, each in own_days.items()
        )
        raise DataError(f"Too little overlap: the assets share {len(days)} day(s) ({spans[:400]}).")
    return days


def calendars_differ(own_days: Iterable[Days], common: Days) -> bool:
    """Whether some asset often has closes between the common days."""
    return any(
        (np.diff(days.searchsorted(common)) > 1).mean() > _DIFFERENT_CALENDARS for days in own_days
    )


def require_count(assets: int, least: int = 2) -> None:
    if not least <= assets <= MAX_ASSETS:
        advice = " `riskvol book` takes more." if assets > MAX_ASSETS else ""
        raise UsageError(f"A portfolio has {least} to {MAX_ASSETS} assets; got {assets}.{advice}")


def as_asset_returns(returns: TableLike, may_rest: bool = False) -> pd.DataFrame:
    """Checked log returns with a named column per asset. If they `may_rest`, all but one may be 0."""
    frame = pd.DataFrame(returns).rename(columns=str)
    if not frame.columns.is_unique:
        raise DataError(
            f"Two assets are called {frame.columns[frame.columns.duplicated()][0]!r}. Keep one, or rename it."
        )
    is_zero = (frame == 0).all()
    is_cash = is_zero & (may_rest and not is_zero.all())
    columns = {}
    for name in frame:
        try:
            own = frame[name]
            columns[name] = as_numbers(own, "returns") if is_cash[name] else as_returns(own)
        except DataError as error:
            hint = _ALIGN_HINT if frame[name].hasnans else ""
            raise DataError(f"{name}: ", error, hint) from None
    return pd.DataFrame(columns)


def independent_assets(returns: Floats) -> list[int]:
    """The columns that cannot be built from those before them."""
    residuals = (returns - returns.mean(axis=0)) / returns.std(axis=0)
    kept = []
    for column in range(returns.shape[1]):
        own = residuals[:, column].copy()
        if own.var() > _SINGULAR:
            kept.append(column)
            residuals -= np.outer(own, own @ residuals / (own @ own))
    return kept


def require_moving(returns: Floats, names: list[str]) -> None:
    if (flat := np.ptp(returns, axis=0) == 0).any():
        raise DataError(
            f"{names[flat.argmax()]} is constant over a whole window. Start after that stretch."
        )


def require_distinct(returns: Floats, names: list[str]) -> None:
    values, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(returns.T)))
    if values[0] < _SINGULAR:
        involved = [
            name for name, share in zip(names, vectors[:, 0], strict=True) if abs(share) > 0.05
        ]
        fault = "are duplicates" if len(involved) == 2 else "can each be built from the others"
        raise DataError(
            f"{', '.join(involved)} {fault}, so their covariance is singular. Drop one."
        )
