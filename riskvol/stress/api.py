"""`riskvol.stressed`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeAlias, Unpack

import numpy as np
import pandas as pd

from riskvol.common.money import Figure, Position, side_of
from riskvol.common.results import Result
from riskvol.data.calendars.periods import DAY, TRADING_DAYS, period_of, periods_per_year
from riskvol.data.returns import describe_label
from riskvol.data.units import in_decimals
from riskvol.errors import DataError
from riskvol.evaluation.horizons import check_horizon
from riskvol.evaluation.zones import BASEL_DAYS
from riskvol.models.model import Status, reason_of
from riskvol.options.inputs import Horizon, Level, SeriesLike, TableLike
from riskvol.options.keywords import takes_options
from riskvol.options.levels import check_level
from riskvol.options.records import StressOptions
from riskvol.portfolio.lost_days import Doubts, LostDays
from riskvol.stress import scenarios, worst_year
from riskvol.stress.exposure import Exposure, Outcomes
from riskvol.stress.scenarios import Period, Scenario
from riskvol.stress.shocks import Shock, shocked

# MAR33.7 has the search for a stress period go back to 2007.
_REACH_BACK_TO = pd.Timestamp("2007-12-31")
_FEWEST_YEARS = 10
LOG_RETURN = "log return"
SHARE = "share of gross"

Label: TypeAlias = pd.Timestamp | int


class Questions(NamedTuple):
    """The arguments of `stressed` that say what to work out."""

    level: Level
    horizon: Horizon
    liquidity: int | Mapping[str, int] | None
    periods: Period | Iterable[Period] | None
    shocks: Shock | Iterable[Shock] | None
    spread: bool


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
        The historical VaR and ES of that year, in `unit` and in money.
    liquidity_es, liquidity_es_amount : float
        The 97.5% ES scaled by liquidity horizons, as a share of the amount and in money.
    liquidity_start, liquidity_end : pandas.Timestamp or int
        The year in which that is highest.
    liquidity : dict
        Each asset's liquidity horizon.
    scenarios : pandas.DataFrame
        A row per episode, period and shock, with its `gain` and `pnl`, and the worst on the way.
        Its `note` says why it has no figures, or why they are in doubt.
    outcomes : pandas.Series
        The holdings' return over each horizon of the history, by its last day.
    position
        The `amount` and its `currency`, or None.
    remarks : tuple of str
        Where the history is too short, and what of it is filled, however little.
    status, reason : str
        "ok", or "degraded" if a material part of the history is filled or lost, and why.
    unit : str
        Of `var`, `es` and `outcomes`: "log return", or "share of gross" if the holdings would
        ever have lost four fifths of their gross amount.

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
    status: str = Status.OK.value
    reason: str = ""
    unit: str = LOG_RETURN
    liquidity_start: pd.Timestamp | int | None = None
    liquidity_end: pd.Timestamp | int | None = None

    def plain_loss(self, loss: Figure) -> Figure:
        """A loss in `unit` as a share of the amount, which is how scenarios give theirs."""
        if self.unit != LOG_RETURN:
            return loss
        return Position(side_of(self.position)).loss(loss)

    def figures(self) -> pd.DataFrame:
        """The worst year as a table of one row."""
        names = [each.name for each in fields(self) if each.repr and each.name != "remarks"]
        return pd.DataFrame([{name: getattr(self, name) for name in names}])


@takes_options("position")
def stressed(
    returns: "SeriesLike | TableLike",
    level: Level = 0.99,
    horizon: Horizon = 10,
    *in_order: object,
    liquidity: int | Mapping[str, int] | None = None,
    periods: Period | Iterable[Period] | None = None,
    shocks: Shock | Iterable[Shock] | None = None,
    spread: bool = False,
    **options: Unpack[StressOptions],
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
        Price changes such as -0.2, each for all assets or as a dict by asset or exchange rate.
    spread : bool
        Move the series that a shock does not name by their betas to those that it does.
    **options
        The fields of `StressOptions`: a `position`, or a book's `positions` or `weights`.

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
    exposure = Exposure.of(in_decimals(returns, options), options)
    days = exposure.returns.index
    lost_days = LostDays.of(returns)
    lost_days.require(len(days), BASEL_DAYS)
    doubts = lost_days.doubts(is_short=not is_long_enough(days))
    return stress_of(
        exposure, Questions(level, horizon, liquidity, periods, shocks, spread), doubts
    )


def stress_of(
    exposure: Exposure, asked: Questions, doubts: Doubts, remarks: Iterable[str] = ()
) -> Stress:
    days = exposure.returns.index
    year = _year_of(days)
    level = check_level(asked.level)
    horizon = check_horizon(asked.horizon, highest=year // 2)
    horizons = worst_year.liquidity_horizons(asked.liquidity, exposure.assets)
    replays = scenarios.replays(exposure, asked.periods, doubts)
    rows = [*replays, *shocked(exposure, asked.shocks, asked.spread)]

    outcomes = exposure.outcomes(horizon)
    values = outcomes.values.to_numpy()
    in_a_year = year - horizon + 1
    first = worst_year.worst_start(values, in_a_year, level)
    worst = values[first : first + in_a_year]
    var, es = (each.item() for each in worst_year.historical(worst[None], level))
    in_money = exposure.loss if outcomes.are_logs else exposure.amount

    by_year = worst_year.liquidity_adjusted_es(exposure, year, horizons)
    # Of the years that share the highest, the nearest to that of VaR.
    tied = np.flatnonzero(by_year == by_year.max())
    slow = int(tied[np.abs(tied - first).argmin()])

    crash = first + int(worst.argmin())
    decisive = {
        "in the worst year": (days[first], days[first + year - 1]),
        "on its worst days": (days[crash], days[crash + horizon - 1]),
        "in the year of the ES by liquidity horizon": (days[slow], days[slow + year - 1]),
        "in the history": (days[0], days[-1]),
        **{f"in {row.scenario}": (row.start, row.end) for row in replays if pd.notna(row.gain)},
    }
    reason = next(_reasons(decisive, doubts), "")
    return Stress(
        start=days[first],
        end=days[first + year - 1],
        level=level,
        horizon=horizon,
        var=var,
        es=es,
        var_amount=in_money(var),
        es_amount=in_money(es),
        liquidity_es=float(by_year[slow]),
        liquidity_es_amount=exposure.amount(float(by_year[slow])),
        liquidity=horizons,
        scenarios=pd.DataFrame(rows, columns=Scenario._fields),
        outcomes=outcomes.values,
        position=exposure.position,
        remarks=(*_remarks(days, outcomes), *(each[0].upper() + each[1:] for each in remarks)),
        status=(Status.DEGRADED if reason else Status.OK).value,
        reason=reason,
        unit=LOG_RETURN if outcomes.are_logs else SHARE,
        liquidity_start=days[slow],
        liquidity_end=days[slow + year - 1],
    )


def _reasons(spans: Mapping[str, tuple[Label, Label]], doubts: Doubts) -> Iterator[str]:
    for where, span in spans.items():
        if notes := doubts(*span):
            yield f"{where}, {reason_of(*notes)}"


def _days_in_a_year(days: pd.Index) -> int:
    """Basel's 250, or 365 for a market that never closes."""
    counted = periods_per_year(days)
    return BASEL_DAYS if counted == TRADING_DAYS else counted


def _year_of(days: pd.Index) -> int:
    if period_of(days) != DAY:
        raise DataError(
            f"A stress test needs daily returns, and these are by {period_of(days).name}."
        )
    year = _days_in_a_year(days)
    if len(days) < year:
        raise DataError(
            f"The history is too short: a stressed year needs {year} returns, and there are {len(days)}."
        )
    return year


def is_long_enough(days: pd.Index) -> bool:
    starts_late = isinstance(days, pd.DatetimeIndex) and days[0] > _REACH_BACK_TO
    return not starts_late and has_ten_years(days)


def has_ten_years(days: pd.Index) -> bool:
    return len(days) >= _FEWEST_YEARS * _days_in_a_year(days)


def _remarks(days: pd.Index, outcomes: Outcomes) -> Iterator[str]:
    if not is_long_enough(days):
        yield (
            f"The history is short: it starts at {describe_label(days[0])}, so a worse year may lie "
            "before it. Basel's search goes back to 2007"
        )
    if not outcomes.are_logs:
        yield (
            f"The holdings would have lost {-outcomes.values.min():.0%} of their gross amount by "
            f"{describe_label(outcomes.values.idxmin())}, so VaR and ES are shares of that amount, "
            "not log returns"
        )
