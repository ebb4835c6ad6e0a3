"""Each series' own model, run on its own days, and what it says of the days ahead."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from riskvol.books.filling import Span
from riskvol.books.holdings import Holdings
from riskvol.books.paths import PATHS, draws_of, path_sums, simulator_of
from riskvol.common.arrays import Bools, Days, Floats, Ints
from riskvol.forecasting.executors import Executor
from riskvol.models.calendar_effects import Evened
from riskvol.models.model import Status
from riskvol.models.ranges import USED
from riskvol.models.specs.registry import build_model
from riskvol.models.tails.day_scales import scales_ahead
from riskvol.models.windows import Windows
from riskvol.options.defaults import DEFAULT_MODEL

_WINDOWS_AT_ONCE = 256
_CELLS_AT_ONCE = 10_000_000  # of series, scenarios and days
# No scenario moves a series by more than these times its largest move, or its σ if that is more.
_MOST_MOVES = 2.0
_MOST_SIGMAS = 8.0


class Outlook(NamedTuple):
    """The view from one close, with a row per series. One that never moves has zeros."""

    z: Floats  # its residual on each day of the window, 0 while its market was shut
    sigma: Floats  # tomorrow's
    day_scales: Floats  # by day ahead, as in `Windows`
    closed: Ints  # likewise, the closed days before it
    is_doubtful: Bools  # its model's own forecast is not "ok"
    uses_ranges: Bools
    moves: Floats  # tomorrow's log return, if each day of the window came again
    sums: Floats  # its log return by each horizon beyond a day, and path

    def calendar(self, holdings: Holdings, horizon: int) -> tuple[float, int]:
        """The factor on the book's σ, and the days on which its largest risk is not traded."""
        risks = holdings.exposures * self.sigma
        if not risks.any():
            return 1.0, 0
        variance = np.average((self.day_scales[:, :horizon] ** 2).mean(axis=1), weights=risks)
        return float(np.sqrt(variance)), int(self.closed[risks.argmax(), :horizon].sum())


@dataclass(frozen=True)
class Marginals:
    """Estimated on the first `window` days of a span, and carried on from there."""

    span: Span
    window: int
    horizons: tuple[int, ...]

    @property
    def longer(self) -> list[int]:
        return [days for days in self.horizons if days > 1]

    def outlooks(self, ends: Ints, ahead: Days, executor: Executor) -> Iterator[Outlook]:
        """From the close before each of `ends`, for its row of days `ahead`."""
        count = len(self.span.returns)
        moving = np.flatnonzero(np.ptp(self.span.returns[:, : self.window], axis=1) > 0)
        at_once = max(1, _CELLS_AT_ONCE // (count * (self.window + PATHS * len(self.longer))))
        for first in range(0, len(ends), at_once):
            days = slice(first, first + at_once)
            size = len(ends[days])
            groups = np.array_split(moving, -(-len(moving) * size // _WINDOWS_AT_ONCE) or 1)
            groups = [each for each in groups if len(each)]
            parts = executor.map(partial(self._of_some, ends[days], ahead[days]), groups)
            whole = self._empty(size, count)
            for series, part in zip(groups, parts, strict=True):
                for into, values in zip(whole, part, strict=True):
                    into[:, series] = values.reshape(size, len(series), *values.shape[1:])
            yield from map(Outlook._make, zip(*whole, strict=True))

    def _empty(self, *shape: int) -> Outlook:
        return Outlook(
            z=np.zeros((*shape, self.window)),
            sigma=np.zeros(shape),
            day_scales=np.ones((*shape, max(self.horizons))),
            closed=np.zeros((*shape, max(self.horizons)), np.int64),
            is_doubtful=np.zeros(shape, bool),
            uses_ranges=np.zeros(shape, bool),
            moves=np.zeros((*shape, self.window)),
            sums=np.zeros((*shape, len(self.longer), PATHS)),
        )

    def _of_some(self, ends: Ints, ahead: Days, series: Ints) -> Outlook:
        """With a row per end and series, in that order."""
        model = build_model(DEFAULT_MODEL)
        evened = Evened.of(model, self._windows(series, ends, ahead, model.min_window))
        blend = model.blend(evened.windows)
        returns = evened.windows.recent()
        placed = partial(self._on_book_days, evened.windows, np.repeat(ends, len(series)))
        z = placed(returns / blend.sigma[:, :-1])
        scales = scales_ahead(evened.windows, max(self.horizons))
        sigma = scales[:, 0] * blend.sigma[:, -1]
        sums = np.empty((len(z), len(self.longer), PATHS))
        if self.longer:
            simulator = simulator_of(blend, evened.windows, self.longer, placed)
            for rows, end in zip(np.arange(len(z)).reshape(len(ends), -1), ends, strict=True):
                draws = draws_of(self.span.days[end - self.window : end], self.longer[-1])
                sums[rows] = path_sums(simulator, rows, draws)
        largest = np.nanmax(np.abs(returns), axis=1, keepdims=True)
        spreads = sigma[:, None] * np.sqrt([1, *self.longer])
        limits = np.maximum(_MOST_MOVES * largest, _MOST_SIGMAS * spreads)[..., None]
        return Outlook(
            z=z,
            sigma=sigma,
            day_scales=scales,
            closed=evened.closed,
            is_doubtful=blend.status != Status.OK,
            uses_ranges=blend.ranges == USED,
            moves=np.clip(sigma[:, None] * z, -limits[:, 0], limits[:, 0]),
            sums=np.clip(sums, -limits[:, 1:], limits[:, 1:], out=sums),
        )

    def _windows(self, series: Ints, ends: Ints, ahead: Days, fewest: int) -> Windows:
        is_own = self.span.is_open[series]
        is_own[is_own[:, : self.window].sum(axis=1) < fewest] = True  # or it could not be fitted
        counts: Ints = np.cumsum(is_own, dtype=np.int64).reshape(is_own.shape)
        return Windows(
            self.span.returns[series][is_own],
            np.tile(counts[:, 0] - is_own[:, 0], len(ends)),
            np.tile(counts[:, self.window - 1], len(ends)),
            counts[:, ends - 1].T.ravel(),
            days=np.broadcast_to(self.span.days, is_own.shape)[is_own],
            ranges=None if self.span.ranges is None else self.span.ranges[series][is_own],
            ahead=np.repeat(ahead, len(series), axis=0),
        )

    def _on_book_days(self, windows: Windows, ends: Ints, values: Floats) -> Floats:
        """From the layout of `Windows.recent`, to the book's days before each of `ends`."""
        assert windows.days is not None
        back = np.arange(values.shape[1], 0, -1)
        places = self.span.days.searchsorted(windows.days)
        columns = places[np.maximum(windows.end[:, None] - back, 0)] - (ends - self.window)[:, None]
        columns[(back > windows.size[:, None]) | (columns < 0)] = self.window  # a spare one
        placed = np.zeros((len(windows), self.window + 1))
        np.put_along_axis(placed, columns, values, axis=1)
        return np.ascontiguousarray(placed[:, :-1])
