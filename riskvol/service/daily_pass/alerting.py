"""Decides what someone should be told."""

import datetime as dt
import shlex
from collections.abc import Iterator, Mapping, Sequence

from riskvol.common.money import money_text
from riskvol.evaluation.zones import BASEL_DAYS, Zone, zone
from riskvol.models.model import Status
from riskvol.service.daily_pass.feed import Due, Prices
from riskvol.store import indices, schedule, views
from riskvol.store.alerts import Alert, announce
from riskvol.store.database import Database, Transaction
from riskvol.store.indices import TrackedIndex
from riskvol.store.schedule import Light

_STILL_NEWS = dt.timedelta(days=30)
# Holds 250 sessions of any exchange, or common ones of several.
_BASEL_SPAN = dt.timedelta(days=420)


def review(database: Database, now: dt.datetime, group: Mapping[Due, Prices]) -> None:
    """Raise alerts for what happened since the last review, whichever process made that one."""
    tracked = [due.index for due in group]
    ids = [index.id for index in tracked]
    with database.write() as transaction:
        indices.lock(transaction, *ids)
        states = schedule.states(transaction, ids)
        since = {
            due: states[due.index.id].reviewed_through or group[due].last_final for due in group
        }
        earliest = min(min(since[due], group[due].last_final) for due in group)
        live = views.live_forecasts(transaction, [index.name for index in tracked], earliest)
        lights = Lights(transaction, tracked, earliest)
        reviews = {}
        for due, prices in group.items():
            index = due.index
            reviewed = since[due]
            final = prices.last_final
            for model in index.active_models if reviewed <= final else ():
                found = [
                    *_live_events(prices, model.label, live[index.name, model.label], reviewed),
                    *_light_change(lights, index, model.label, reviewed, final),
                ]
                for alert in found:
                    announce(transaction, index, alert, now)
            reviews[index.id] = max(reviewed, final), lights.worst(index, prices.day(-1))
        schedule.mark_reviewed(transaction, reviews)


def look_back(database: Database, prices: Prices, now: dt.datetime) -> None:
    """Breaches that corrected closes reveal, found before a new revision hides the live forecast."""
    index = prices.index
    last = prices.day(-1)
    since = min(prices.due.state.reviewed_through or last, last - _STILL_NEWS)
    with database.write() as transaction:
        indices.lock(transaction, index.id)
        live = views.live_forecasts(transaction, [index.name], since)
        for model in index.active_models:
            for alert in _live_events(prices, model.label, live[index.name, model.label], since):
                announce(transaction, index, alert, now)


def tell_of_stale(database: Database, prices: Prices, model: str, now: dt.datetime) -> str:
    """Raise the alert, and return its warning."""
    index = prices.index
    warning = (
        f"The latest {model} forecast was made from data that have since changed. "
        f"Revise it with `riskvol run {shlex.quote(index.name)} --restate`."
    )
    alert = Alert("doubt", f"stale {model}", prices.day(-1), warning, {"model": model})
    with database.write() as transaction:
        announce(transaction, index, alert, now)
    return warning


class Lights:
    """Traffic lights at each index's highest level, over the 250 days up to `first` or a later day."""

    def __init__(
        self, transaction: Transaction, tracked: Sequence[TrackedIndex], first: dt.date
    ) -> None:
        self._hits: dict[tuple[str, str], list[views.Row]] = {}
        for level in {max(index.levels) for index in tracked}:
            names = [index.name for index in tracked if max(index.levels) == level]
            self._hits |= views.hits_by_day(transaction, names, level, first - _BASEL_SPAN)

    def of(self, index: TrackedIndex, model: str, day: dt.date) -> Light:
        rows = self._hits.get((index.name, model), ())
        first = day - _BASEL_SPAN
        recent = [row.hit for row in rows if first <= row.as_of < day][-BASEL_DAYS:]
        hits = recent.count(True)
        known = len(recent) - recent.count(None)
        return Light(zone(hits, known, max(index.levels)).value, hits, known)

    def worst(self, index: TrackedIndex, day: dt.date) -> Light:
        lights = [self.of(index, model.label, day) for model in index.active_models]
        return max(lights, key=lambda light: (Zone(light.zone).severity, light.hits))


def _live_events(
    prices: Prices, model: str, rows: list[views.Row], since: dt.date
) -> Iterator[Alert]:
    """Nobody relied on a backfilled forecast, so only live ones count. One breach a day is kept."""
    for row in rows:
        if row.as_of < since:
            continue
        # A close that may be from the middle of its day breaches nothing yet.
        if row.hit and row.target_date <= prices.last_final:
            yield _breach(prices.index, model, row)
        if row.status == Status.FALLBACK:
            message = f"the {model} forecast for {row.target_date} is a fallback ({row.reason})."
            yield Alert("fallback", model, row.as_of, message, {"model": model})


def _breach(index: TrackedIndex, model: str, row: views.Row) -> Alert:
    loss = f"{-row.realized:.2%}"
    var = f"{row.var:.2%}"
    details = {"model": model, "level": row.level, "var": row.var, "realized": row.realized}
    if row.position is not None:
        lost = index.loss(row.position, row.realized)
        loss = f"{money_text(lost, row.currency)} ({loss})"
        var = f"{money_text(row.var_amount, row.currency)} ({var})"
        details |= {
            "position": row.position,
            "currency": row.currency,
            "loss_amount": lost,
            "var_amount": row.var_amount,
        }
    message = (
        f"the loss of {loss} on {row.target_date} breached the "
        f"{row.level * 100:g}% VaR of {var} ({model})."
    )
    return Alert("breach", model, row.target_date, message, details)


def _light_change(
    lights: Lights, index: TrackedIndex, model: str, then: dt.date, now: dt.date
) -> Iterator[Alert]:
    before = lights.of(index, model, then).zone
    (after, hits, days) = lights.of(index, model, now)
    if before and after and before != after:
        message = (
            f"the traffic light of {model} went from {before} to {after} "
            f"({hits} breaches in {days} days)."
        )
        details = {"model": model, "from": before, "to": after, "hits": hits, "days": days}
        yield Alert("traffic_light", model, now, message, details)
