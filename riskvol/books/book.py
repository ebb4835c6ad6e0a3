"""`riskvol.Book`."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from riskvol.books.completed import Completed
from riskvol.books.coverage import Coverage
from riskvol.books.history import History
from riskvol.books.holdings import Holdings, Positions
from riskvol.books.quotes import Prices, Quotes, by_name
from riskvol.books.replay import FHS, MODELS, Day, replay
from riskvol.books.results import BookForecast
from riskvol.books.rows import Row, contributions, forecast_rows, forecast_table
from riskvol.common.money import as_amount, money_text
from riskvol.errors import DataError, UsageError, unknown
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.forecast_table import ForecastTable
from riskvol.forecasting.request import Request, given_calendar
from riskvol.forecasting.targets import (
    ends_between,
    last_position,
    late_start,
    returns_known,
    with_future,
)
from riskvol.models.specs.registry import build_model
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import Amounts
from riskvol.options.keywords import takes_options
from riskvol.options.records import BookBacktestOptions, BookOptions
from riskvol.stress.api import Questions, Stress
from riskvol.stress.scenarios import Period
from riskvol.stress.shocks import Shock


class Book:
    """What someone holds, in money, with the history that its risk is judged on.

    Parameters
    ----------
    prices : DataFrame or dict
        Closes by date with a column per series and gaps where they like, or by name each series'
        closes or bars on its own dates.
    positions : dict, DataFrame or path
        The amount in each asset, in the book's currency and negative if short; a positions file; or
        a table with the columns `asset`, `amount` and any labels, such as `sector`.
    currency : str, optional
        The book's.
    fx : dict, optional
        By asset, or by a value of the `currency` column, the series that is the price of that
        currency in the book's. Write "1/name" for a rate that is quoted the other way.
    proxies : dict, optional
        By asset, the series to fill its gaps from. By default the other holdings serve.
    nav : float or str, optional
        The net assets. Forecasts then have the column `var_of_nav`.
    calendar : str, optional
        An exchange code such as XNYS, which says which days come next.

    Examples
    --------
    >>> book = riskvol.Book(closes, {"sp500": 5e6, "nasdaq": "-3m"}, currency="USD")
    >>> book
    <Book of 2 holdings, 8,000,000 USD gross>
    """

    def __init__(
        self,
        prices: Prices,
        positions: Positions,
        currency: str | None = None,
        fx: Mapping[str, str] | None = None,
        proxies: Mapping[str, str] | None = None,
        nav: float | str | None = None,
        calendar: str | None = None,
    ) -> None:
        self._prices = by_name(prices)
        self._nav = None if nav is None else as_amount(nav, "nav")
        if self._nav is not None and self._nav < 0:
            raise UsageError("nav is negative. Give the net assets, or leave it out.")
        self._calendar = given_calendar({"calendar": calendar})
        self._hold(Holdings.of(positions, currency, fx, proxies))

    def _hold(self, holdings: Holdings) -> None:
        holdings.require_prices(self._prices.keys())
        proxies = holdings.places(holdings.proxies), holdings.places(holdings.proxies.values())
        self.holdings = holdings
        self._quotes = Quotes.of(self._prices, holdings.series)
        self.history = History.of(self._quotes, holdings.weights, dict(zip(*proxies, strict=True)))

    def __repr__(self) -> str:
        gross = money_text(self.holdings.gross, self.holdings.currency)
        return f"<Book of {len(self.holdings.assets):,} holdings, {gross} gross>"

    @property
    def coverage(self) -> pd.DataFrame:
        """A row per series: its first and last close, the days that were filled and from what,
        whether its price is stale, and its share of the risk. It covers the whole history.

        Examples
        --------
        >>> riskvol.Book(closes, {"sp500": 5e6}).coverage["days_filled"].tolist()
        [0]
        """
        span = self.history.span()
        whole = Coverage.of(
            self.holdings, self.history, len(span.days), span.returns, span.is_filled
        )
        return whole.table(self._quotes)

    def what_if(self, trades: Amounts) -> "Book":
        """Make the book that these trades would leave.

        Parameters
        ----------
        trades : dict
            By asset, the amount bought, or if negative sold. It may be any series of the prices.

        Returns
        -------
        Book

        Examples
        --------
        >>> riskvol.Book(closes, {"sp500": 5e6}).what_if({"nasdaq": -2e6})
        <Book of 2 holdings, 7,000,000 gross>
        """
        other = copy.copy(self)
        other._hold(self.holdings.after(trades))
        return other

    @takes_options()
    def forecast(
        self, *, model: str | Iterable[str] = FHS, **options: Unpack[BookOptions]
    ) -> BookForecast:
        """Forecast σ, VaR and ES, with each position's part.

        Parameters
        ----------
        model : str or list of str
            "fhs" or "historical".
        **options
            The fields of `BookOptions`, such as `levels`, `horizon` and `as_of`.

        Returns
        -------
        BookForecast

        Examples
        --------
        >>> book = riskvol.Book(closes, {"sp500": 5e6, "nasdaq": -3e6})
        >>> book.forecast(levels=0.99, horizon=[1, 10]).forecasts["status"].tolist()
        ['ok', 'ok']
        """
        models = _checked(model)
        end = returns_known(self._labels, options.get("as_of"))
        request = self._request(
            replace(Request.of_one_day(options, end), jobs=options.get("jobs")), end
        )
        [day] = replay(self.holdings, self.history, np.array([end]), request, models)
        levels = np.array(request.levels)
        parts = [contributions(day, each, request.horizons, levels) for each in models]
        return BookForecast(
            self._table([day], models, request),
            pd.concat(parts, ignore_index=True),
            day.coverage.table(self._quotes.until(self.history.days[end - 1])),
            labels=list(self.holdings.rows.columns.drop(["asset", "amount"])),
            remarks=tuple(day.coverage.notes()),
        )

    @takes_options()
    def backtest(
        self, *, model: str | Iterable[str] = FHS, **options: Unpack[BookBacktestOptions]
    ) -> Backtest:
        """Forecast each day from the days before it, for the same amounts, and test the forecasts.

        Parameters
        ----------
        model : str or list of str
            As for `forecast`.
        **options
            The fields of `BookBacktestOptions`, such as `start` and `refit_every`.

        Returns
        -------
        Backtest
            Its `realized` is what the amounts earned on the real closes, as a share of the gross.

        Examples
        --------
        >>> book = riskvol.Book(closes, {"sp500": 5e6, "nasdaq": -3e6})
        >>> book.backtest(start="2018-12", levels=0.99).summary["days"].tolist()
        [19]
        """
        models = _checked(model)
        request = self._request(Request.of(options), len(self._labels))
        window = request.schedule.window
        targets = with_future(self._labels, 1, self._calendar)
        ends = ends_between(targets, window, request.start, request.end)

        def days() -> Iterator[Day]:
            for done, day in enumerate(
                replay(self.holdings, self.history, ends, request, models), 1
            ):
                yield day
                if request.progress:
                    request.progress(done, len(ends))

        table = self._table(days(), models, request)
        if request.end is not None:
            table = table[table["target_date"] <= targets[last_position(targets, request.end)]]
        remarks = late_start(targets, window, request.start)
        return Backtest(table.reset_index(drop=True), remarks=remarks)

    def stress(
        self,
        level: float = 0.99,
        horizon: int = 10,
        *,
        liquidity: int | Mapping[str, int] | None = None,
        periods: Period | Iterable[Period] | None = None,
        shocks: Shock | Iterable[Shock] | None = None,
        spread: bool = False,
    ) -> Stress:
        """Find the worst year for these amounts, and replay episodes and shocks.

        Parameters
        ----------
        level, horizon, liquidity, periods, shocks, spread : optional
            As for `stressed`. By default, `liquidity` is the positions' column of that name.

        Returns
        -------
        Stress

        Examples
        --------
        >>> riskvol.Book(closes, {"sp500": 5e6, "nasdaq": -3e6}).stress().status
        'ok'
        """
        asked = Questions(level, horizon, liquidity, periods, shocks, spread)
        return Completed.of(self.holdings, self._quotes, self.history).stress(asked)

    @property
    def _labels(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.history.days.astype("datetime64[us]"), name="date")

    def _request(self, request: Request, known: int) -> Request:
        window = request.schedule.window
        if known < (fewest := max(window, build_model(DEFAULT_MODEL).min_window)):
            raise DataError(
                f"Too few returns: the book needs {fewest} and has {known}, from "
                f"{self.history.days[0]}. Give longer prices, or a shorter window."
            )
        request.schedule.check([build_model(DEFAULT_MODEL)], known)
        if max(request.horizons) > window // 2:
            raise UsageError(f"The horizon may be at most half of the window of {window}.")
        return replace(request, calendar=self._calendar)

    def _table(self, days: Iterable[Day], models: list[str], request: Request) -> ForecastTable:
        levels = np.array(request.levels)
        rows: dict[str, list[Row]] = {each: [] for each in models}
        for day in days:
            for model, own in rows.items():
                own += forecast_rows(day, self.history, model, request.horizons, levels)
        table = forecast_table(row for own in rows.values() for row in own)
        if self._nav:
            table["var_of_nav"] = table["var_amount"] / self._nav
        return table


def _checked(model: str | Iterable[str]) -> list[str]:
    models = list(dict.fromkeys([model] if isinstance(model, str) else model))
    for name in models:
        if name not in MODELS:
            raise unknown("model for a book", name, MODELS)
    return models
