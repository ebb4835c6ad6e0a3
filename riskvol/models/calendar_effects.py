"""Makes all days equally long before a model sees them, and tells how long the days ahead are.

Each estimation sample has effects of its own, and so gets its own copy of the returns.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.kernels import calendar
from riskvol.models.halts import Halts
from riskvol.models.model import Blend, Model
from riskvol.models.requirements import flag_stale
from riskvol.models.windows import Windows, totals

_FEWEST_TRADED = 20  # days that must be left of a sample, or else its halts stay in it


@dataclass(frozen=True)
class Evened:
    """Windows as a model is to see them. Without calendar effects they are the `given` ones."""

    given: Windows
    windows: Windows
    halts: Halts
    left_out: Bools  # by window, whether its halts were
    closed: Ints  # by window and day ahead, the closed days before it
    scales: Floats | None = None  # what each of the windows' returns was divided by
    log_scales: Floats | float = 0.0  # by window, their sum over its estimation sample

    @classmethod
    def of(cls, model: Model, given: Windows) -> "Evened":
        halts = Halts.of(given)
        daily = _are_daily(given) if model.calendar_effects else np.zeros(len(given), bool)
        if not daily.any():
            return cls(given, given, halts, daily, np.zeros((len(given), 1), np.int64))
        in_sample = halts.window[halts.row < given.fitted[halts.window]]
        traded = given.size - np.bincount(in_sample, minlength=len(given))
        left_out = daily & (traded >= max(_FEWEST_TRADED, model.min_window // 2))
        copy, used = _copied(given, halts, left_out)
        effects = _estimated(copy, model.calendar_series(copy), used, daily)
        closed, day_scales = _ahead(copy, effects, used)
        windows = replace(_divided(model, copy, effects.scales), day_scales=day_scales, raw=given)
        log_scales = effects.log_scales[used]
        return cls(given, windows, halts, left_out, closed, effects.scales, log_scales)

    def flag(self, blend: Blend) -> None:
        """Degrade the forecasts that halts and stale prices put in doubt."""
        flag_stale(self.given, blend.status, blend.reason)
        self.halts.flag(self.given, self.left_out, blend.status, blend.reason)

    def factors(self, horizon: int) -> Floats:
        """By window, about what the calendar multiplies σ over the horizon by."""
        if self.windows.day_scales is None:
            return np.ones(len(self.given))
        squares = self.windows.day_scales[:, :horizon] ** 2
        variances: Floats = squares.sum(axis=1) / squares.shape[1]
        return np.sqrt(variances)

    def closed_days(self, horizon: int) -> Ints:
        """By window, the trading days without a close that the horizon allows for."""
        counts: Ints = self.closed[:, :horizon].sum(axis=1)
        return counts

    def reported(self, blend: Blend) -> Blend:
        """With its members' and assets' figures in the unit of the given returns."""
        if self.scales is None:
            return blend
        factor = self.factors(1)
        members = [
            replace(each, sigma=each.sigma * factor, loglik=each.loglik - self.log_scales)
            for each in blend.members
        ]
        assets = blend.assets and replace(blend.assets, sigma=blend.assets.sigma * factor[:, None])
        return replace(blend, members=members, assets=assets)

    @cached_property
    def rows(self) -> Ints:
        """For a lone window, the row that stands for each given day and the next.

        A halted day has that of the day on which trading resumed.
        """
        traded = np.ones(self.given.size[0], bool)
        traded[self.halts.row[self.left_out[self.halts.window]]] = False
        return np.append(0, np.cumsum(traded))

    def on_given_days(self, path: Floats) -> Floats:
        """A lone window's σ or mean, for each given day and the next, in the given unit."""
        scales = 1.0 if self.scales is None else np.append(self.scales, self.factors(1))
        return (path * scales)[..., self.rows]


def _are_daily(windows: Windows) -> Bools:
    """Most of an estimation sample's dates follow each other, and none comes twice."""
    if windows.days is None:
        return np.zeros(len(windows), bool)
    steps = np.diff(windows.days.view(np.int64))
    sample = windows.start, windows.fitted - 1
    mostly_follow = 2 * totals(steps == 1, *sample) >= windows.size
    return mostly_follow & (totals(steps == 0, *sample) < 1)


def _copied(given: Windows, halts: Halts, left_out: Bools) -> tuple[Windows, Ints]:
    """Each estimation sample in a stretch of its own, without its halts; and which each window uses."""
    samples, used = given.estimation_samples()
    stops = np.zeros(len(samples), np.int64)
    np.maximum.at(stops, used, given.end)
    spans = list(map(slice, samples.start.tolist(), stops.tolist()))
    shift = (np.cumsum(stops - samples.start) - stops)[used]
    gone = (halts.row + shift[halts.window])[left_out[halts.window]]
    gone = np.unique(gone) if len(gone) else gone

    def values(series: np.ndarray) -> np.ndarray:
        joined = np.concatenate([series[span] for span in spans])
        return np.delete(joined, gone) if len(gone) else joined

    def positions(places: Ints) -> Ints:
        moved = places + shift
        return moved - gone.searchsorted(moved)

    copy = replace(
        given,
        returns=values(given.returns),
        start=positions(given.start),
        fitted=positions(given.fitted),
        end=positions(given.end),
        days=None if given.days is None else values(given.days),
        columns={name: values(each) for name, each in given.columns.items()},
        ranges=None if given.ranges is None else values(given.ranges),
        asset_ranges={name: values(each) for name, each in given.asset_ranges.items()},
    )
    return copy, used


def _estimated(copy: Windows, returns: Floats, used: Ints, daily: Bools) -> calendar.Effects:
    assert copy.days is not None
    a_user = np.empty(used.max() + 1, np.int64)
    a_user[used] = np.arange(len(used))
    start = copy.start[a_user]
    stop = np.append(start[1:], len(copy.returns))
    longest = (stop - start).max()
    effects = calendar.Effects(
        scales=np.empty(len(copy.returns)),
        weeks=np.zeros(len(copy.returns), np.uint8),
        table=np.ones((len(start), 7, calendar.MOST_CLOSED + 1)),
        log_scales=np.zeros(len(start)),
    )
    weekdays, closed = np.empty((2, longest), np.uint8)
    calendar.estimate_effects(
        returns,
        copy.days.view(np.int64),
        calendar.Samples(start, copy.fitted[a_user], stop, daily[a_user]),
        calendar.Scratch(weekdays, closed, np.empty(longest), np.empty((3, 7))),
        effects,
    )
    return effects


def _ahead(copy: Windows, effects: calendar.Effects, used: Ints) -> tuple[Ints, Floats]:
    """The closed days before each day ahead, and its scale."""
    assert copy.days is not None
    assert copy.ahead is not None
    closed = np.empty(copy.ahead.shape, np.int64)
    scales = np.empty(copy.ahead.shape)
    calendar.look_ahead(
        copy.days[copy.end - 1].view(np.int64),
        effects.weeks[copy.end - 1],
        np.ascontiguousarray(copy.ahead).view(np.int64),
        effects.table[used],
        closed,
        scales,
    )
    return closed, scales


def _divided(model: Model, copy: Windows, scales: Floats) -> Windows:
    """In place. A portfolio's assets share its scales, which leaves their correlations as they are."""
    assets: Mapping[str, Floats] = {} if model.takes_regressors else copy.columns
    for values in copy.returns, copy.ranges, *assets.values(), *copy.asset_ranges.values():
        if values is not None:
            values /= scales
    return copy
