"""From a book's history and a request, to its forecast or its backtest."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskvol.books.covariance import as_portfolio, covariance_parts, in_shares
from riskvol.books.history import History
from riskvol.books.holdings import Holdings
from riskvol.books.quotes import Quotes
from riskvol.books.replay import MODELS, Day, replay
from riskvol.books.results import BookBacktest, BookForecast
from riskvol.books.rows import Row, contributions, forecast_rows, forecast_table
from riskvol.books.trading import Trading
from riskvol.common.arrays import Ints
from riskvol.errors import DataError, UsageError, unknown
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.forecast_table import ForecastTable
from riskvol.forecasting.doubts import with_doubts
from riskvol.forecasting.request import Request
from riskvol.forecasting.targets import ends_between, last_position, late_start, with_future
from riskvol.models.specs.registry import build_model
from riskvol.models.specs.syntax import parse_spec
from riskvol.options.defaults import DEFAULT_MODEL, DEFAULT_PORTFOLIO
from riskvol.portfolio.registry import COVARIANCE_NAMES

_MOST_PATH_SETS = 15_000  # each takes 64 KB


@dataclass(frozen=True)
class Run:
    history: History
    request: Request
    simulations: list[str]
    covariances: list[str]  # specs
    nav: float | None

    @classmethod
    def of(
        cls,
        history: History,
        request: Request,
        model: str | Iterable[str],
        known: int,
        nav: float | None,
    ) -> "Run":
        """`known` is the number of days that it may use."""
        window = request.schedule.window
        marginal = build_model(DEFAULT_MODEL)
        if known < (fewest := max(window, marginal.min_window)):
            raise DataError(
                f"Too few returns: the book needs {fewest} and has {known}, from "
                f"{history.days[0]}. Give longer prices, or a shorter window."
            )
        request.schedule.check([marginal], known)
        request.check_period(history.labels)
        if len(history.names) * (len(request.horizons) - 1) > _MOST_PATH_SETS:
            raise UsageError(
                f"Holdings times further horizons may be at most {_MOST_PATH_SETS:,}. Ask for fewer horizons."
            )
        return cls(history, request, *checked_models(model, window, request.horizons), nav)

    def forecast(self, holdings: Holdings, quotes: Quotes, end: int) -> BookForecast:
        ends = np.array([end])
        [day] = replay(lambda _: holdings, self.history, ends, self.request, self.simulations)
        levels = np.array(self.request.levels)
        tables = [self._simulated([day])] if self.simulations else []
        parts = [
            contributions(day, each, self.request.horizons, levels) for each in self.simulations
        ]
        if self.covariances:
            found = as_portfolio(holdings, self.history, ends, self.request, self.covariances)
            tables.append(with_doubts(in_shares(found.forecasts, holdings), list(day.doubts(""))))
            parts.append(covariance_parts(found, holdings))
        return BookForecast(
            self._joined(tables),
            pd.concat(parts, ignore_index=True),
            day.coverage.table(quotes.until(self.history.days[end - 1])),
            labels=list(holdings.rows.columns.drop(["asset", "amount"])),
            remarks=(*day.coverage.notes(), *holdings.remarks),
        )

    def backtest(self, held: Holdings | Trading) -> Backtest:
        request = self.request
        window = request.schedule.window
        targets = with_future(self.history.labels, 1, request.calendar)
        ends = ends_between(targets, window, request.start, request.end)
        if isinstance(held, Trading):
            if self.covariances:
                raise UsageError(
                    "Positions by date are backtested by fhs or historical. Use those."
                )
            ends = ends[self.history.days[ends - 1] >= held.days[0]]
        doubts: dict[np.datetime64, list[str]] = {}
        tables = [self._simulated(self._days(held, ends, doubts))]
        if not doubts:
            raise DataError("Nothing was held between start and end. Widen them.")
        if self.covariances and isinstance(held, Holdings):
            found = as_portfolio(held, self.history, ends, request, self.covariances)
            by_day = in_shares(found.forecasts, held).groupby("as_of")
            marked = [with_doubts(rows, doubts[np.datetime64(day, "D")]) for day, rows in by_day]
            tables.append(pd.concat(marked).sort_index())
        table = self._joined(tables)
        if request.end is not None:
            table = table[table["target_date"] <= targets[last_position(targets, request.end)]]
        holdings = held.holdings if isinstance(held, Trading) else held
        remarks = (*late_start(targets, window, request.start), *holdings.uncovered.notes())
        return BookBacktest(table.reset_index(drop=True), remarks=remarks)

    def _days(
        self, held: Holdings | Trading, ends: Ints, doubts: dict[np.datetime64, list[str]]
    ) -> Iterator[Day]:
        """Notes each one's `doubts` on the way."""
        on = held.on if isinstance(held, Trading) else lambda _: held
        for day in replay(on, self.history, ends, self.request, self.simulations):
            doubts[self.history.days[day.end - 1]] = list(day.doubts(""))
            yield day
            if self.request.progress:
                self.request.progress(int(day.end - ends[0]) + 1, len(ends))

    def _simulated(self, days: Iterable[Day]) -> pd.DataFrame:
        levels = np.array(self.request.levels)
        rows: dict[str, list[Row]] = {each: [] for each in self.simulations}
        for day in days:
            for model, own in rows.items():
                own += forecast_rows(day, self.history, model, self.request.horizons, levels)
        listed = [row for own in rows.values() for row in own]
        return forecast_table(listed) if listed else pd.DataFrame()

    def _joined(self, tables: list[pd.DataFrame]) -> ForecastTable:
        table = ForecastTable(pd.concat([each for each in tables if len(each)], ignore_index=True))
        if self.nav:
            table["var_of_nav"] = table["var_amount"] / self.nav
        return table


def checked_models(
    model: str | Iterable[str], window: int, horizons: Iterable[int]
) -> tuple[list[str], list[str]]:
    """The simulations, and the specs of the covariance models."""
    if max(horizons) > window // 2:
        raise UsageError(f"The horizon may be at most half of the window of {window}.")
    models = list(dict.fromkeys([model] if isinstance(model, str) else model))
    if not models:
        raise UsageError("No model was given. Name at least one, such as fhs.")
    specs = [DEFAULT_PORTFOLIO if each == "dcc" else each for each in models if each not in MODELS]
    for spec in specs:
        if (name := parse_spec(spec).name) not in COVARIANCE_NAMES:
            raise unknown("model for a book", name, [*MODELS, *COVARIANCE_NAMES])
    return [each for each in models if each in MODELS], specs
