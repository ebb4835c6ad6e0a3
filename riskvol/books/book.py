"""`riskvol.Book`."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from riskvol.books.completed import Completed
from riskvol.books.coverage import Coverage
from riskvol.books.explanation import BookExplanation
from riskvol.books.forecasting import Run
from riskvol.books.history import History
from riskvol.books.holdings import Holdings
from riskvol.books.listing import Listing, Positions
from riskvol.books.quotes import Prices, Quotes
from riskvol.books.replay import FHS
from riskvol.books.results import BookForecast
from riskvol.books.sources import by_name, market_of
from riskvol.books.trading import Trading, checked_by_date, is_by_date
from riskvol.common.money import as_amount, money_text
from riskvol.data.calendars.periods import period_of
from riskvol.errors import DataError, Option, UsageError
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.horizons import check_horizon
from riskvol.explanation.api import two_ends
from riskvol.forecasting.request import Request, given_calendar
from riskvol.forecasting.targets import returns_known
from riskvol.options.inputs import Amounts, Horizon, LabelLike, Level, PositionSettings, Source
from riskvol.options.keywords import takes_options
from riskvol.options.levels import check_level
from riskvol.options.records import BookBacktestOptions, BookOptions
from riskvol.stress.api import Questions, Stress
from riskvol.stress.scenarios import Period
from riskvol.stress.shocks import Shock


class Book:
    """What someone holds, in money, with the history that its risk is judged on.

    Parameters
    ----------
    prices : DataFrame, dict or path
        Closes by date with a column per series and gaps where they like, or by name each series'
        closes or bars on its own dates; or a file of them all, or a folder with a file for each.
    positions : dict, DataFrame or path
        The amount in each asset, in the book's currency and negative if short; a positions file; or
        a table with the columns `asset`, `amount` and any labels, such as `sector`. A table by
        date has a column per asset, and each row is what was held from that close on.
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
    quantities : bool
        Whether positions by date are numbers of units, to be valued at each close.

    Notes
    -----
    The fields of `PositionSettings` are keywords too: `priced_as` and `leave_out` for holdings
    without prices, and those of `read_positions` for a file.

    Examples
    --------
    >>> book = riskvol.Book(closes, {"sp500": 5e6, "nasdaq": "-3m"}, currency="USD")
    >>> book
    <Book of 2 holdings, 8,000,000 USD gross>
    """

    @takes_options()
    def __init__(
        self,
        prices: "Prices | Source | Sequence[Source]",
        positions: Positions,
        currency: str | None = None,
        fx: Mapping[str, str] | None = None,
        proxies: Mapping[str, str] | None = None,
        nav: float | str | None = None,
        calendar: str | None = None,
        *,
        quantities: bool = False,
        **options: Unpack[PositionSettings],
    ) -> None:
        """Read the positions, and value them at the last close.

        Parameters
        ----------
        **options
            The fields of `PositionSettings`, such as `priced_as` and `leave_out`.
        """
        self.nav = None if nav is None else as_amount(nav, "nav")
        if self.nav is not None and self.nav < 0:
            raise UsageError("nav is negative. Give the net assets, or leave it out.")
        self.calendar = given_calendar({"calendar": calendar})
        by_date = checked_by_date(positions) if is_by_date(positions) else None
        if quantities and by_date is None:
            raise UsageError("quantities is for a table of positions by date.")
        if by_date is None:
            listing = Listing.of(positions, options)
            self._prices = by_name(prices, listing.names)
            holdings = Holdings.valued(listing, market_of(self._prices), currency, fx, proxies)
        elif options:
            raise UsageError(Option(next(iter(options))), " is not for positions by date.")
        else:
            holdings = Holdings.of(by_date.abs().max(), currency, fx, proxies)
            self._prices = by_name(prices, holdings.series)
        self._hold(holdings)
        if by_date is not None:
            trading = Trading.of(holdings, by_date, self._quotes, quantities)
            self._hold(
                trading.on(trading.days[trading.amounts.any(axis=1)][-1]) or holdings, trading
            )

    def _hold(self, holdings: Holdings, trading: Trading | None = None) -> None:
        holdings.require_prices(self._prices.keys())
        self.holdings = holdings
        self._trading = trading
        self._quotes = Quotes.of(self._prices, holdings.series).with_cash(holdings.cash)
        self.history = self._history_of(holdings)

    def _history_of(self, holdings: Holdings) -> History:
        proxies = holdings.places(holdings.proxies), holdings.places(holdings.proxies.values())
        return History.of(self._quotes, holdings.weights, dict(zip(*proxies, strict=True)))

    @property
    def _net_assets(self) -> float:
        return self.nav or self.holdings.net_assets

    def _of_series(self, name: str) -> "Book":
        """One unit of money in that series alone."""
        return Book(
            self._prices, {name: 1.0}, calendar=self.calendar.name if self.calendar else None
        )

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
            "fhs", "historical", or a covariance model such as "dcc".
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
        as_of = options.get("as_of")
        holdings, history = self.holdings, self.history
        if self._trading and as_of is not None:
            holdings = self._held_on(history.days[returns_known(history.labels, as_of) - 1])
            history = self._history_of(holdings)
        end = returns_known(history.labels, as_of)
        request = replace(Request.of_one_day(options, end), jobs=options.get("jobs"))
        run = Run.of(history, replace(request, calendar=self.calendar), model, end, self.nav)
        return run.forecast(holdings, self._quotes, end)

    def _held_on(self, day: np.datetime64) -> Holdings:
        if self._trading is None or (holdings := self._trading.on(day)) is None:
            raise DataError(f"Nothing was held on {day}. Choose another day.")
        return holdings

    @takes_options()
    def backtest(
        self, *, model: str | Iterable[str] = FHS, **options: Unpack[BookBacktestOptions]
    ) -> Backtest:
        """Forecast each day from the days before it, for what was held then, and test the forecasts.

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
        trading = self._trading
        history = self._history_of(trading.on_average()) if trading else self.history
        request = replace(Request.of(options), calendar=self.calendar)
        run = Run.of(history, request, model, len(history.days), self.nav)
        return run.backtest(trading or self.holdings)

    def stress(
        self,
        level: Level = 0.99,
        horizon: Horizon = 10,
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

    def explain(
        self,
        since: "LabelLike | None" = None,
        *,
        as_of: "LabelLike | None" = None,
        level: Level = 0.99,
        horizon: Horizon = 1,
        model: str = FHS,
        window: int | None = None,
    ) -> BookExplanation:
        """Say which holdings moved VaR between two closes.

        Parameters
        ----------
        since, as_of : date or str, optional
            The two closes; by default the last, and the one before it.
        level, horizon, model, window : optional
            As for `forecast`, one of each.

        Returns
        -------
        BookExplanation

        Examples
        --------
        >>> riskvol.Book(closes, {"sp500": 5e6, "nasdaq": -3e6}).explain(as_of="2018-02-05")
        Since 2018-02-02, the 99% VaR has risen from ... The part of sp500 rose by ... (its price moved -4.10%, ...
        """
        labels = self.history.labels
        first, last = two_ends(labels, since, as_of)
        asked: BookOptions = {"levels": check_level(level), "window": window}
        asked["horizon"] = check_horizon(horizon, period_of(labels))
        days: list[BookOptions] = [{**asked, "as_of": labels[end - 1]} for end in (first, last)]
        then, now = (self.forecast(model=model, **each) for each in days)
        moves = np.nansum(self.history.returns[:, first:last], axis=1)
        return BookExplanation.between(then, now, pd.Series(moves, self.holdings.series))
