"""Keeps the latest word on each breach true: it is told, corrected, or withdrawn."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from riskvol.common.money import money_text
from riskvol.data.checks.findings import FindingKind
from riskvol.service.daily_pass.feed import Prices
from riskvol.store.alerts import Alert
from riskvol.store.text import Doubt, caveat
from riskvol.store.views import Row

_SAME_RETURN = 5e-5  # an alert shows hundredths of a percent
# These doubt the price itself, which the next day's return starts from.
_OF_THE_PRICE = (FindingKind.DOUBTFUL_BAR, FindingKind.UNANCHORED)
_OF_A_FORECAST = ("level", "var", "position", "currency", "var_amount")
Figures = dict[str, Any]  # an alert's details


def news(
    prices: Prices, model: str, rows: list[Row], told: Mapping[dt.date, Row], since: dt.date
) -> Iterator[Alert]:
    """`rows` are the model's forecasts, highest level first, and `told` its latest alert by day.

    Nobody relied on a backfilled forecast, so only a live one from `since` on makes a new breach.
    """
    by_day = defaultdict(list)
    for row in rows:
        if row.realized is not None:
            by_day[row.target_date].append(row)
    fresh = (row.target_date for row in rows if row.hit and row.as_of >= since)
    for day in sorted({*told, *fresh}):
        # A close that may be from the middle of its day settles nothing yet.
        is_settled = not (prices.provisional and day == prices.day(-1))
        if is_settled and (alert := _news_of(prices, model, day, by_day[day], told.get(day))):
            yield alert


def close_before(prices: Prices, day: dt.date) -> dt.date:
    """The `as_of` of the forecast for that day."""
    return prices.day(max(int(prices.timeline.days.searchsorted(np.datetime64(day))) - 1, 0))


def doubts_on(prices: Prices, days: Iterable[dt.date]) -> list[Doubt]:
    """Those that the returns of these days rest on."""
    spans = [(close_before(prices, day), day) for day in days] if prices.doubted else []
    return [
        each
        for each in prices.doubted
        if any(
            start < each.day <= end or (each.day == start and each.kind in _OF_THE_PRICE)
            for start, end in spans
        )
    ]


def _news_of(
    prices: Prices, model: str, day: dt.date, rows: list[Row], word: Row | None
) -> Alert | None:
    said: Figures = word.details if word else {}
    stands = word is not None and word.kind == "breach"
    if not rows:
        is_gone = day > prices.day(0) and np.datetime64(day) not in prices.timeline.days
        reason = "that day's close is no longer used"
        return _withdrawal(model, day, said, reason) if stands and is_gone else None

    realized = rows[0].realized
    issued = [{key: getattr(row, key) for key in _OF_A_FORECAST} for row in rows if row.live]
    if said and not issued:  # a restatement hides the forecast that people relied on
        issued = [{key: said.get(key) for key in _OF_A_FORECAST}]
    breached = next((each for each in issued if realized < -each["var"]), None)
    doubts = doubts_on(prices, [day])
    if breached is None:
        reason = f"that day's return is now {realized:+.2%}"
        return _withdrawal(model, day, said, reason) if stands else None

    is_same = (
        stands
        and said["level"] == breached["level"]
        and abs(said["realized"] - realized) < _SAME_RETURN
    )
    if is_same and bool(said.get("doubts")) == bool(doubts):
        return None
    opening = "" if not stands else "confirmed: " if is_same and not doubts else "corrected: "
    text, details = _breach(prices, day, breached, realized)
    details |= {"model": model, "doubts": list(map(str, doubts))}
    return Alert("breach", model, day, f"{opening}{text} ({model}).{caveat(doubts)}", details)


def _breach(prices: Prices, day: dt.date, issued: Figures, realized: float) -> tuple[str, Figures]:
    loss = f"{-realized:.2%}"
    var = f"{issued['var']:.2%}"
    details = {"level": issued["level"], "var": issued["var"], "realized": realized}
    if issued["position"] is not None:
        lost = prices.index.loss(issued["position"], realized)
        loss = f"{money_text(lost, issued['currency'])} ({loss})"
        var = f"{money_text(issued['var_amount'], issued['currency'])} ({var})"
        details |= issued | {"loss_amount": lost}
    return (
        f"the loss of {loss} on {day} breached the {issued['level'] * 100:g}% VaR of {var}",
        details,
    )


def _withdrawal(model: str, day: dt.date, said: Figures, reason: str) -> Alert:
    message = (
        f"the breach of the {said['level'] * 100:g}% VaR on {day} is withdrawn: {reason} ({model})."
    )
    issued = {key: said[key] for key in _OF_A_FORECAST if key in said}
    return Alert("withdrawn", model, day, message, {"kind": "breach", "model": model, **issued})
