"""`riskvol.stressed`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Unpack

import pandas as pd

from riskvol.common.money import Position
from riskvol.common.results import Result
from riskvol.data.calendars.periods import DAY, TRADING_DAYS, period_of, periods_per_year
from riskvol.data.returns import describe_label
from riskvol.errors import DataError
from riskvol.evaluation.levels import check_level
from riskvol.evaluation.zones import BASEL_DAYS
from riskvol.forecasting.schedule import check_count
from riskvol.options.inputs import SeriesLike, TableLike
from riskvol.options.keywords import takes_options
from riskvol.options.records import Held
from riskvol.stress import scenarios, worst_year
from riskvol.stress.exposure import Exposure
from riskvol.stress.scenarios import Period, Scenario, Shock

# MAR33.7 has the search for a stress period go back to 2007.
_REACH_BACK_TO = pd.Timestamp("2007-12-31")
_FEWEST_YEARS = 10


@dataclass(frozen=True)
class Stress(Result):
    """What today's holdings would have lost in bad times. Amounts are NaN without a position.

    Attributes
    ----------
    start, end : pandas.Timestamp or int
        The first and last return of the worst year.
    level, horizon
        Those of `var` and `es`.
    var, es, var_amount, es_amount : float
        The historical VaR and ES of that year, as log returns and in money.
    liquidity_es, liquidity_es_amount : float
        Its 97.5% ES scaled by liquidity horizons, as a share of the amount and in money.
    liquidity : dict
        Each asset's liquidity horizon.
    scenarios : pandas.DataFrame
        A row per episode, period and shock, with its `gain` and `pnl`, and the worst on the way.
    outcomes : pandas.Series
        The holdings' return over each horizon of the history, by its last day.
    position
        The `amount` and its `currency`, or None.
    remarks : tuple of str
        Where the history is too short.

    Examples
    --------
    >>> riskvol.stressed(returns, shocks=-0.2, position=1e6).scenarios["pnl"].iloc[-1].round()
    np.float64(-200000.0)
    """

    start: pd.Timestamp | int
    end: pd.Timestamp | int
    level: float
    horizon: int
    var: float
    es: float
    var_amount: float
    es_amount: float
    liquidity_es: float
    liquidity_es_amount: float
    liquidity: dict[str, int] = field(repr=False)
    scenarios: pd.DataFrame = field(repr=False)
    outcomes: pd.Series = field(repr=False)
    position: Position | None = field(repr=False)
    remarks: tuple[str, ...] = ()

    def figures(self) -> pd.DataFrame:
        """The worst year as a table of one row."""
        names = [each.name for each in fields(self) if each.repr and each.name != "remarks"]
        return pd.DataFrame([{name: getattr(self, name) for name in names}])


@takes_options("position")
def stressed(
    returns: "SeriesLike | TableLike",
    level: float = 0.99,
    horizon: int = 10,
    *in_order: object,
    liquidity: int | Mapping[str, int] | None = None,
    periods: Period | Iterable[Period] | None = None,
    shocks: Shock | Iterable[Shock] | None = None,
    **options: Unpack[Held],
) -> Stress:
    """Find the worst continuous year for today's holdings, and replay episodes and shocks.

    Parameters
    ----------
    returns : Series or DataFrame
        Daily decimal log returns, as far back as there are any; for a book, a column per asset.
    level : float
        The confidence of VaR and ES.
    horizon : int
        The days that they cover.
    liquidity : int or dict, optional
        The days that it takes to sell: 10, 20, 40, 60 or 120, for all assets or by name.
    periods : list, optional
        Your own periods to replay, each like "2018-02", "2011-08-01:2011-08-19" or a pair of dates.
    shocks : list, optional
        Price changes such as -0.2, each for all assets or as a dict by name.
    **options
        The fields of `Held`: a `position`, or a book's `positions` or `weights`.

    Returns
    -------
    Stress

    References
    ----------
    Regulation (EU) No 575/2013, article 365. The Basel Framework, MAR33.3 and 33.4.

    Examples
    --------
    >>> found = riskvol.stressed(returns, position=10e6)
    >>> found.start.year, round(found.var, 1)
    (2015, 0.1)
    """
    exposure = Exposure.of(returns, options)
    days = exposure.returns.index
    year = _year_of(days)
    level = check_level(level)
    horizon = check_count("horizon", horizon, year // 2)
    horizons = worst_year.liquidity_horizons(liquidity, list(exposure.returns))
    rows = [*scenarios.replays(exposure, periods), *scenarios.shocked(exposure, shocks)]

    moves = worst_year.overlapping_sums(exposure.returns.to_numpy(), horizon)
    outcomes = exposure.log_return(moves)
    in_a_year = year - horizon + 1
    first = worst_year.worst_start(outcomes, in_a_year, level)
    losses = worst_year.historical(outcomes[None, first : first + in_a_year], level)
    var, es = (each.item() for each in losses)
    liquidity_es = worst_year.liquidity_adjusted_es(exposure, slice(first, first + year), horizons)
    return Stress(
        start=days[first],
        end=days[first + year - 1],
        level=level,
        horizon=horizon,
        var=var,
        es=es,
        var_amount=exposure.loss(var),
        es_amount=exposure.loss(es),
        liquidity_es=liquidity_es,
        liquidity_es_amount=exposure.amount(liquidity_es),
        liquidity=horizons,
        scenarios=pd.DataFrame(rows, columns=Scenario._fields),
        outcomes=pd.Series(outcomes, days[horizon - 1 :]),
        position=exposure.position,
        remarks=_remarks(days, year),
    )


def _year_of(days: pd.Index) -> int:
    """The returns in a year: Basel's 250, or 365 for a market that never closes."""
    if period_of(days) != DAY:
        raise DataError(
            f"A stress test needs daily returns, and these are by {period_of(days).name}."
        )
    counted = periods_per_year(days)
    year = BASEL_DAYS if counted == TRADING_DAYS else counted
    if len(days) < year:
        raise DataError(
            f"The history is too short: a stressed year needs {year} returns, and there are {len(days)}."
        )
    return year


def _remarks(days: pd.Index, year: int) -> tuple[str, ...]:
    dated = isinstance(days, pd.DatetimeIndex)
    if len(days) >= _FEWEST_YEARS * year and not (dated and days[0] > _REACH_BACK_TO):
        return ()
    return (
        f"The history is short: it starts at {describe_label(days[0])}, so a worse year may lie before "
        "it. Basel's search goes back to 2007",
    )
