"""Decides what someone should be told."""

import datetime as dt
import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from riskvol.common.arrays import Days, Floats
from riskvol.data.calendars.days import as_days
from riskvol.evaluation.zones import BASEL_DAYS, Zone, zone
from riskvol.models.model import Status
from riskvol.service.daily_pass import breaches
from riskvol.service.daily_pass.feed import Due, Prices
from riskvol.store import indices, schedule, views
from riskvol.store.alerts import Alert, announce, announce_change, words_on_breaches
from riskvol.store.columns import Columns
from riskvol.store.database import Database, Transaction
from riskvol.store.schedule import Light
from riskvol.store.text import caveat
from riskvol.store.tracked import TrackedIndex

_STILL_NEWS = dt.timedelta(days=30)
# Holds 250 sessions of any exchange, or common ones of several.
_BASEL_SPAN = dt.timedelta(days=420)


def review(database: Database, now: dt.datetime, group: Mapping[Due, Prices]) -> None:
    """Raise alerts for what differs from what was last said, whichever process said that."""
    tracked = [due.index for due in group]
    ids = [index.id for index in tracked]
    with database.write() as transaction:
        indices.lock(transaction, *ids)
        states = schedule.states(transaction, ids)
        since = {
            due: states[due.index.id].reviewed_through or group[due].last_final for due in group
        }
        _review_forecasts(transaction, now, group, since)
        earliest = min(min(since[due], group[due].last_final) for due in group)
        lights = Lights(transaction, tracked, earliest)
        zones = schedule.zones(transaction, ids)
        new_zones = {}
        reviews = {}
        for due, prices in group.items():
            index = due.index
            for model in index.active_models:
                light = lights.of(index, model.label, prices.last_final)
                # For a model that is new to the review, the best guess is today's data up to then.
                before = zones[model.id] or lights.of(index, model.label, since[due]).zone
                if before and light.zone and before != light.zone:
                    alert = _light_change(lights, prices, model.label, before, light)
                    announce_change(transaction, index, alert, now)
                if light.zone and light.zone != zones[model.id]:
                    new_zones[model.id] = light.zone
            reviewed = max(since[due], prices.last_final)
            reviews[index.id] = reviewed, lights.worst(index, prices.day(-1))
        schedule.save_zones(transaction, new_zones)
        schedule.mark_reviewed(transaction, reviews)


def look_back(database: Database, prices: Prices, now: dt.datetime) -> None:
    """Breaches that corrected closes reveal, found before a new revision hides the live forecast."""
    due = prices.due
    with database.write() as transaction:
        indices.lock(transaction, due.index.id)
        since = due.state.reviewed_through or prices.day(-1)
        _review_forecasts(transaction, now, {due: prices}, {due: since})


def _review_forecasts(
    transaction: Transaction,
    now: dt.datetime,
    group: Mapping[Due, Prices],
    reviewed: Mapping[Due, dt.date],
) -> None:
    """Breaches and fallbacks. Old breaches are checked again if closes or doubts may have changed."""
    since = {due: min(reviewed[due], group[due].day(-1) - _STILL_NEWS) for due in group}
    first = min(since.values())
    changed = [
        due.index.id
        for due, prices in group.items()
        if prices.result.restated_closes or due.state.next_run is None or due.state.doubts
    ]
    told = words_on_breaches(transaction, [due.index.id for due in group], first, changed)
    closes = {
        breaches.close_before(prices, day)
        for due, prices in group.items()
        for model in due.index.active_models
        for day in told[due.index.id, model.label]
    }
    names = [due.index.name for due in group]
    found = views.forecasts_to_review(transaction, names, first, closes)
    for due, prices in group.items():
        index = due.index
        for label in (model.label for model in index.active_models):
            rows = found[index.name, label]
            for alert in breaches.news(prices, label, rows, told[index.id, label], since[due]):
                announce_change(transaction, index, alert, now)
            for alert in _fallbacks(label, rows, reviewed[due]):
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
        alike = defaultdict(list)
        for index in tracked:
            for model in index.active_models:
                alike[model.label, max(index.levels)].append(index.name)
        self._hits: dict[tuple[str, str], Columns] = {}
        for (label, level), names in alike.items():
            found = views.hits_by_day(transaction, names, label, level, first - _BASEL_SPAN)
            self._hits |= {(name, label): each for name, each in found.items()}

    def counted(self, index: TrackedIndex, model: str, day: dt.date) -> tuple[Days, Floats]:
        """The forecasts' `as_of`, and `hit` as 1, 0 or NaN."""
        days, hits = self._hits[index.name, model]
        start, stop = days.searchsorted(as_days([day - _BASEL_SPAN, day]))
        recent = slice(max(start, stop - BASEL_DAYS), stop)
        return days[recent], hits[recent]

    def of(self, index: TrackedIndex, model: str, day: dt.date) -> Light:
        _, recent = self.counted(index, model, day)
        hits = int((recent == 1).sum())
        known = int((~np.isnan(recent)).sum())
        return Light(zone(hits, known, max(index.levels)).value, hits, known)

    def worst(self, index: TrackedIndex, day: dt.date) -> Light:
        lights = [self.of(index, model.label, day) for model in index.active_models]
        return max(lights, key=lambda light: (Zone(light.zone).severity, light.hits))


def _fallbacks(model: str, rows: list[views.Row], since: dt.date) -> Iterator[Alert]:
    for row in rows:
        if row.live and row.as_of >= since and row.status == Status.FALLBACK:
            message = f"the {model} forecast for {row.target_date} is a fallback ({row.reason})."
            yield Alert("fallback", model, row.as_of, message, {"model": model})


def _light_change(lights: Lights, prices: Prices, model: str, before: str, light: Light) -> Alert:
    after, hits, days = light
    as_of, was_hit = lights.counted(prices.index, model, prices.last_final)
    ends = prices.timeline.days.searchsorted(as_of[was_hit == 1]).tolist()
    doubts = breaches.doubts_on(prices, map(prices.target_date, ends))
    message = (
        f"the traffic light of {model} went from {before} to {after} "
        f"({hits} breaches in {days} days).{caveat(doubts)}"
    )
    details = {"model": model, "from": before, "to": after, "hits": hits, "days": days}
    return Alert("traffic_light", model, prices.last_final, message, details)
