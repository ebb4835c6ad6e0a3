"""How much of a usual day's variance each day has, by its weekday and the closed days before it.

A day's factor is c[weekday] × (1 + b × closed days), scaled to a mean of 1. Days are counted from
1970, and a week is a number with a bit for each weekday.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.kernels.compiler import kernel
from riskvol.kernels.linking import helper

MOST_CLOSED = 10  # a longer closure counts as this long

# A weekday is a trading day while an average of whether it was one stays above a limit. With these,
# one stray session does not add a weekday, and it takes five holidays in a row to drop one.
_WEEKLY_STEP = 0.25
_LEAST_SHARE = 0.3

_DECAY = 0.5 ** (1 / 11)
_FIRST_DAYS = 20
_MOST_SURPRISE = 12.0
_FEWEST_DAYS = 10  # of a weekday, for it to have an effect of its own
# Priors: the variance of a weekday's ln c, counted as that of so many weekdays; and b, as so many days.
_LEAST_SPREAD = 0.01
_SPREAD_WEEKDAYS = 4
_USUAL_SLOPE = 0.45
_SLOPE_DAYS = 100.0

_DAYS_FROM_A_MONDAY = 3 + 7 * 2**24  # to 1970, from long before any price
_SATURDAY = 5
_EVERY_DAY = 0b1111111
_WEEKEND_DECAY = 0.5 ** (1 / 365)
_WEEKEND_DAYS = 5.0  # the weight of the prior, that a weekend is like other days


Counts = NDArray[np.uint8]  # unsigned, so that an index by one has no sign to check


class Samples(NamedTuple):
    """Sample i is estimated on the days from start[i] to fitted[i], and goes on to stop[i]."""

    start: Ints
    fitted: Ints
    stop: Ints
    daily: Bools  # other samples have no calendar effects


class Effects(NamedTuple):
    scales: Floats  # by day, the root of its factor
    weeks: np.ndarray  # by day, the trading week as known at its close
    table: Floats  # the scales by sample, weekday and closed days
    log_scales: Floats  # by sample, their sum over its estimation days


class Scratch(NamedTuple):
    weekdays: Counts  # for each day of the longest sample
    closed: Counts  # likewise
    surprise: Floats  # likewise
    by_weekday: Floats  # three rows of seven


@kernel
def estimate_effects(
    returns: Floats, days: Ints, samples: Samples, scratch: Scratch, found: Effects
) -> None:
    """`found` starts with tables of ones, and weeks and logs of zeros."""
    for i in range(len(samples.start)):
        own = slice(samples.start[i], samples.stop[i])
        size = samples.fitted[i] - samples.start[i]
        dates = days[own]
        weekdays = scratch.weekdays[: len(dates)]
        closed = scratch.closed[: len(dates)]
        scales = found.scales[own]
        table = found.table[i]
        for t in range(len(dates)):
            weekdays[t] = _weekday(dates[t])
            closed[t] = 0
        if samples.daily[i]:
            _count_closed(dates, weekdays[:size], scratch.by_weekday[0], closed, found.weeks[own])
            surprise = scratch.surprise[:size]
            _surprises(returns[own], weekdays, closed, 1.0, surprise)
            weekend = _weekend_effect(weekdays, closed, surprise, found.weeks[own][size - 1])
            if weekend != 1.0:
                _surprises(returns[own], weekdays, closed, weekend, surprise)
            counts, logs, effect = (
                scratch.by_weekday[0],
                scratch.by_weekday[1],
                scratch.by_weekday[2],
            )
            _weekday_effects(weekdays, closed, surprise, counts, logs, effect)
            slope = _holiday_slope(weekdays, closed, surprise, effect)
            effect[_SATURDAY] *= weekend
            effect[_SATURDAY + 1] *= weekend
            found.log_scales[i] = _tabulate(weekdays[:size], closed, effect, slope, table)
        for t in range(len(dates)):
            scales[t] = table[weekdays[t], closed[t]]


@kernel
def look_ahead(
    last: Ints, weeks: np.ndarray, ahead: Ints, tables: Floats, closed: Ints, scales: Floats
) -> None:
    """A row per forecast: the closed days before each day `ahead` of its `last`, and that day's scale."""
    for i in range(len(last)):
        previous = last[i]
        for n, day in enumerate(ahead[i]):
            closed[i, n] = _closed_between(previous, day, weeks[i])
            scales[i, n] = tables[i, _weekday(day), min(closed[i, n], MOST_CLOSED)]
            previous = day


@helper
def _weekday(day: int) -> int:
    """Unsigned, so that neither the division nor an index by it has a sign to check."""
    return np.uint8(np.uint32(day + _DAYS_FROM_A_MONDAY) % np.uint32(7))  # type: ignore[return-value]


@helper
def _closed_between(previous: int, day: int, week: int) -> int:
    count = 0
    for between in range(previous + 1, day):
        count += (week >> _weekday(between)) & 1
    return count


@helper
def _count_closed(
    days: Ints, sampled: Counts, shares: Floats, closed: Counts, weeks: Counts
) -> None:
    """The trading week starts as that of the `sampled` weekdays, and follows a market that changes it."""
    for weekday in range(7):
        shares[weekday] = 0.0
    for weekday in sampled:
        shares[weekday] += 1.0
    most = 0.0
    for count in shares:
        most = max(most, count)
    week = 0
    for weekday in range(7):
        shares[weekday] /= most
        week |= int(shares[weekday] > _LEAST_SHARE) << weekday
    weeks[0] = week
    for t in range(1, len(days)):
        closed[t] = min(_closed_between(days[t - 1], days[t], week), MOST_CLOSED)
        # However long a closure is, it counts once against each weekday.
        for day in range(max(days[t - 1] + 1, days[t] - 6), days[t] + 1):
            weekday = _weekday(day)
            shares[weekday] += _WEEKLY_STEP * ((day == days[t]) - shares[weekday])
            week &= ~(1 << weekday)
            week |= int(shares[weekday] > _LEAST_SHARE) << weekday
        weeks[t] = week


@helper
def _surprises(
    returns: Floats, weekdays: Counts, closed: Counts, weekend: float, out: Floats
) -> None:
    """Each squared return over RiskMetrics' variance, capped, with a mean of 1 on ordinary days."""
    variance = 0.0
    for value in returns[:_FIRST_DAYS]:
        variance += value * value / _FIRST_DAYS
    total = 0.0
    count = 0
    for t in range(len(out)):
        square = returns[t] * returns[t] / (weekend if weekdays[t] >= _SATURDAY else 1.0)
        out[t] = min(square / variance, _MOST_SURPRISE) if variance > 0.0 else 1.0
        variance = _DECAY * variance + (1 - _DECAY) * square
        if closed[t] == 0:
            total += out[t]
            count += 1
    to_unit = count / total if total > 0.0 else 0.0
    for t in range(len(out)):
        out[t] *= to_unit


@helper
def _weekend_effect(weekdays: Counts, closed: Counts, surprise: Floats, week: int) -> float:
    """For a market that trades all week, its weekend's variance over its other days'.

    Weekdays differ little, and are shrunk hard, but a weekend can be any amount calmer. It rests on
    enough days to follow a trend, and on the size of moves, which a few wild days sway less.
    """
    if week != _EVERY_DAY:
        return 1.0
    sizes = weights = weekend_sizes = weekend_weights = 0.0
    weight = 1.0
    for t in range(len(surprise) - 1, -1, -1):
        if closed[t] == 0 and weekdays[t] >= _SATURDAY:
            weekend_sizes += weight * math.sqrt(surprise[t])
            weekend_weights += weight
        elif closed[t] == 0:
            sizes += weight * math.sqrt(surprise[t])
            weights += weight
        weight *= _WEEKEND_DECAY
    if sizes == 0.0:
        return 1.0
    ratio = (weekend_sizes * weights / sizes + _WEEKEND_DAYS) / (weekend_weights + _WEEKEND_DAYS)
    return ratio * ratio


@helper
def _weekday_effects(
    weekdays: Counts, closed: Counts, surprise: Floats, counts: Floats, logs: Floats, effect: Floats
) -> None:
    """Each weekday's mean surprise, shrunk toward 1 as far as the weekdays look alike."""
    for weekday in range(7):
        counts[weekday] = logs[weekday] = 0.0
    squares = 0.0
    ordinary = 0
    for t in range(len(surprise)):
        if closed[t] == 0:
            counts[weekdays[t]] += 1.0
            logs[weekdays[t]] += surprise[t]
            squares += (surprise[t] - 1.0) ** 2
            ordinary += 1
    noise = squares / ordinary  # over a weekday's count, the sampling variance of its log

    excess = _LEAST_SPREAD * _SPREAD_WEEKDAYS
    counted = _SPREAD_WEEKDAYS
    for weekday in range(7):
        if counts[weekday] >= _FEWEST_DAYS:
            # A weekday whose price never moves would have no logarithm.
            logs[weekday] = math.log(max(logs[weekday] / counts[weekday], 1 / _MOST_SURPRISE))
            excess += logs[weekday] ** 2 - noise / counts[weekday]
            counted += 1
    spread = max(_LEAST_SPREAD, excess / counted)

    mean = 0.0
    for weekday in range(7):
        effect[weekday] = 1.0
        if counts[weekday] >= _FEWEST_DAYS:
            effect[weekday] = math.exp(logs[weekday] * spread / (spread + noise / counts[weekday]))
        mean += effect[weekday] * counts[weekday] / ordinary
    for weekday in range(7):
        effect[weekday] /= mean


@helper
def _holiday_slope(weekdays: Counts, closed: Counts, surprise: Floats, effect: Floats) -> float:
    """What a closed day adds to the next day's variance. Longer closures tell more about it."""
    total = _SLOPE_DAYS * _USUAL_SLOPE
    weights = _SLOPE_DAYS
    for t in range(len(surprise)):
        count = closed[t]
        if count > 0:
            weight = ((1 + _USUAL_SLOPE) * count / (1 + _USUAL_SLOPE * count)) ** 2
            total += weight * (surprise[t] / effect[weekdays[t]] - 1.0) / count
            weights += weight
    return max(0.0, total / weights)


@helper
def _tabulate(
    weekdays: Counts, closed: Counts, effect: Floats, slope: float, table: Floats
) -> float:
    """Fills in the scales, and returns the sum of their logs over these days."""
    for weekday in range(7):
        for count in range(MOST_CLOSED + 1):
            table[weekday, count] = 0.0
    for t in range(len(weekdays)):  # at first it counts the days of each kind
        table[weekdays[t], closed[t]] += 1.0
    mean = 0.0
    for weekday in range(7):
        for count in range(MOST_CLOSED + 1):
            mean += table[weekday, count] * effect[weekday] * (1 + slope * count) / len(weekdays)
    logs = 0.0
    for weekday in range(7):
        for count in range(MOST_CLOSED + 1):
            scale = math.sqrt(effect[weekday] * (1 + slope * count) / mean)
            if table[weekday, count]:
                logs += table[weekday, count] * math.log(scale)
            table[weekday, count] = scale
    return logs
