"""Measures each limit's use after a pass, and says when it passes 80% or 100%, or is back."""

import datetime as dt
import math
from collections.abc import Mapping

import numpy as np

from riskvol.books.limits import NEAR, Basis, Limit, State, Use, Var
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.errors import RiskvolError, UnreachableError
from riskvol.evaluation.zones import BASEL_DAYS
from riskvol.report.results.limits import figure
from riskvol.service.stored.term_structure import worked_out
from riskvol.store import books, indices, limits, public
from riskvol.store.alerts import Alert, announce_change
from riskvol.store.database import Database, Transaction
from riskvol.store.text import Doubt, caveat
from riskvol.store.tracked import TrackedBook, TrackedIndex
from riskvol.store.views import Row

_NEWS = {
    State.BREACHED: "is breached",
    State.NEAR: f"is over {NEAR:.0%} used",
    State.OK: f"is back under {NEAR:.0%}",
}


def review_limits(database: Database, now: dt.datetime, doubts: Mapping[str, list[Doubt]]) -> None:
    """Of the entries that `doubts` names, and of any that has one of them as its benchmark."""
    with database.read() as transaction:
        watched = indices.load(transaction, ids) if (ids := limits.watched(transaction)) else []
    for index in watched:
        if used := {index.name, *(each.benchmark for each in index.limits)} & doubts.keys():
            doubted = [
                each if name == index.name else each._replace(asset=each.asset or name)
                for name in sorted(used)
                for each in doubts[name]
            ]
            with database.write() as transaction:
                indices.lock(transaction, index.id)
                _review(transaction, index, doubted, now)


def _review(
    transaction: Transaction, index: TrackedIndex, doubts: list[Doubt], now: dt.datetime
) -> None:
    """From the last day that was measured, which a revision or a late benchmark may change."""
    label = index.active_models[0].label
    days = public.forecast_days(
        transaction, index.name, label, limits.last_day(transaction, index.id)
    )
    states = limits.last_states(transaction, index.id, list(map(str, index.limits)))
    # Once a later forecast exists, a day's use stays as it was measured.
    by_day = {
        day: [_use(transaction, index, limit, day) for limit in index.limits]
        for day in days[1:] or days
    }
    for day, uses in by_day.items():
        for use in uses:
            if use.state not in (State.UNKNOWN, states[use.rule]):
                known = [each for each in doubts if each.day <= day]
                alert = _alert(index, day, use, states[use.rule], known)
                announce_change(transaction, index, alert, now)
                states[use.rule] = use.state
    if by_day:
        limits.save(transaction, index.id, by_day)


def _use(transaction: Transaction, index: TrackedIndex, limit: Limit, day: dt.date) -> Use:
    if limit.basis is Basis.BREACHES:
        label = index.active_models[0].label
        hits = public.last_hits(transaction, index.name, label, limit.level, day, BASEL_DAYS)
        return limit.use_of_breaches(
            hits.count(True) if limit.level in index.issued_levels else math.nan
        )
    benchmark = indices.find(transaction, limit.benchmark) if limit.benchmark else None
    own = _var(transaction, index, limit, day)
    return limit.use(own, _var(transaction, benchmark, limit, day) if benchmark else None)


def _var(transaction: Transaction, index: TrackedIndex, limit: Limit, day: dt.date) -> Var:
    """Its first model's, from its last session up to that day."""
    wanted = {"index_name": index.name, "model": index.active_models[0].label}
    newest = public.newest(transaction, day, horizon=1, **wanted)
    if newest is None or get_calendar(index.calendar).next_session(newest.as_of) <= day:
        return Var()
    target = {"as_of": newest.as_of, "level": limit.level, "horizon": limit.horizon}
    if stored := public.newest(transaction, day, **wanted, **target):
        var = stored.var
    else:
        try:
            [found] = worked_out(transaction, index, newest, limit.level, [limit.horizon])
        except UnreachableError:
            raise
        except RiskvolError:  # a book's prices and a model's regressors are not stored
            return Var()
        var = float(found.var[0, 0])
    if newest.position is None:
        return Var(share=float(-np.expm1(-var)))
    return Var.of(index.loss(newest.position, -var), _net_assets(transaction, index, newest))


def _net_assets(transaction: Transaction, index: TrackedIndex, forecast: Row) -> float:
    if index.nav:
        return index.nav
    if isinstance(index, TrackedBook):
        return books.net_amount(transaction, index.id, forecast.as_of)
    return sum(index.amounts) if index.amounts else abs(forecast.position)


def _alert(
    index: TrackedIndex, day: dt.date, use: Use, before: State, doubts: list[Doubt]
) -> Alert:
    is_cured = (before, use.state) == (State.BREACHED, State.NEAR)
    measured, allowed = (
        figure(each, use.unit, index.currency) for each in (use.measured, use.allowed)
    )
    message = (
        f"the limit of {use.rule} {'is no longer breached' if is_cured else _NEWS[use.state]}: "
        f"{measured} of {allowed}, or {use.used:.0%}, from the close of {day}.{caveat(doubts)}"
    )
    details = {"limit": use.rule, "from": before.value, "to": use.state.value, "used": use.used}
    details |= {"measured": use.measured, "allowed": use.allowed, "unit": use.unit.value}
    return Alert("limit", use.rule, day, message, details)
