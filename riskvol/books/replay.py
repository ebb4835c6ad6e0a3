"""A book as it stood at each of some closes. A forecast is one such day, and a backtest many."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from riskvol.books.coverage import MATERIAL, Coverage
from riskvol.books.fhs import Figures, FilteredSimulation
from riskvol.books.historical import HistoricalSimulation
from riskvol.books.history import History
from riskvol.books.holdings import Holdings
from riskvol.books.marginals import Marginals, Outlook
from riskvol.common.arrays import Days, Floats, Ints
from riskvol.data.calendars.ahead import days_ahead
from riskvol.forecasting.executors import executor_for
from riskvol.forecasting.request import Request

FHS = "fhs"
HISTORICAL = "historical"
MODELS = (FHS, HISTORICAL)


class Simulation(Protocol):
    def figures(self, amounts: Floats, horizon: int, levels: Floats) -> Figures:
        """For these amounts on the holdings' legs."""


@dataclass(frozen=True)
class Day:
    """The view from one close."""

    holdings: Holdings
    end: int  # how many of the book's days are known
    ahead: Days
    coverage: Coverage
    outlook: Outlook | None  # if a model needs it
    longer: list[int]  # the horizons of its paths

    def simulation(self, model: str) -> Simulation:
        if model == HISTORICAL:
            return HistoricalSimulation(self.holdings, self.coverage.returns)
        assert self.outlook is not None
        return FilteredSimulation(self.holdings, self.outlook, self.coverage.returns, self.longer)

    def doubts(self, model: str) -> Iterator[str]:
        yield from self.coverage.notes(MATERIAL)
        if model == FHS and self.outlook is not None:
            shares = self.coverage.risk_shares * self.outlook.is_doubtful
            yield from self.coverage.note(shares, "the model fits {} badly", MATERIAL)


def replay(
    held: Callable[[np.datetime64], Holdings | None],
    history: History,
    ends: Ints,
    request: Request,
    models: Sequence[str],
) -> Iterator[Day]:
    """`ends` follow each other. Between refits the estimates stay, of the models and of the fills.

    A day on which nothing is `held` is left out.
    """
    window = request.schedule.window
    ahead = days_ahead(history.days, ends, max(request.horizons), request.calendar)
    is_refit = np.isin(ends - 1, history.turning_points())
    is_refit[:: request.schedule.refit_every] = True
    with closing(executor_for(request.jobs, None)) as executor:
        for first, stop in itertools.pairwise([*np.flatnonzero(is_refit), len(ends)]):
            own = ends[first:stop]
            start = own[0] - window
            span = history.span(start, own[-1], fitted=own[0])
            marginals = Marginals(span, window, request.horizons)
            outlooks: Iterator[Outlook | None] = itertools.repeat(None)
            if FHS in models:
                outlooks = marginals.outlooks(own - start, ahead[first:stop], executor)
            for end, targets, outlook in zip(
                own.tolist(), ahead[first:stop], outlooks, strict=False
            ):
                if (holdings := held(history.days[end - 1])) is None:
                    continue
                days = slice(end - start - window, end - start)
                returns, is_filled = span.returns[:, days], span.is_filled[:, days]
                coverage = Coverage.of(holdings, history, end, returns, is_filled)
                yield Day(holdings, end, targets, coverage, outlook, marginals.longer)
