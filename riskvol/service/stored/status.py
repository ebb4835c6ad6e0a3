"""`riskvol.status`: is every index up to date?"""

import datetime as dt
import shlex
from functools import cache
from typing import NamedTuple

import pandas as pd

from riskvol.data.calendars.exchanges import SETTLING_TIME, get_calendar
from riskvol.options.defaults import DEFAULT_GRACE
from riskvol.service.clock import Clock, utc_now
from riskvol.service.daily_pass.alerting import Lights
from riskvol.service.tracking.upgrades import better_default
from riskvol.store import alerts, indices, schedule
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.schedule import IndexState
from riskvol.store.tracked import TrackedIndex

STATUS_COLUMNS = [
    *("index_name", "last_close", "last_forecast", "next_run", "overdue"),
    *(
        "traffic_light",
        "hits",
        "days",
        "last_error",
        "advice",
        "doubts",
        "undelivered",
        "waits_for",
    ),
]
_HOLIDAYS_NOTICE = dt.timedelta(days=90)


class Health(NamedTuple):
    tracked: TrackedIndex
    state: IndexState
    missing: dt.date | None  # the first close that should have a forecast by now, and has none
    waits_for: list[str]  # those of its inputs that lack that close


class Deadlines:
    """Which close should have a forecast by now. `grace` is in minutes after the close."""

    def __init__(self, now: dt.datetime, grace: float) -> None:
        moment = now - max(dt.timedelta(minutes=grace) - SETTLING_TIME, dt.timedelta(0))
        self._last_due = cache(lambda calendar: calendar.last_settled_session(moment))

    def first_missing(
        self, calendar_name: str, since: dt.date | None, last_forecast: dt.date | None
    ) -> dt.date | None:
        calendar = get_calendar(calendar_name)
        due: dt.date = self._last_due(calendar)
        if last_forecast is not None and last_forecast >= due:
            return None
        if since is not None and since > calendar.next_session(due):
            return None
        return calendar.next_session(last_forecast) if last_forecast else due


def survey(transaction: Transaction, now: dt.datetime, grace: float) -> list[Health]:
    tracked = indices.load(transaction, active=True)
    states = schedule.index_states(transaction)
    deadlines = Deadlines(now, grace)
    last_closes = {index.name: states[index.id].last_close for index in tracked}
    found = []
    for index in tracked:
        state = states[index.id]
        missing = deadlines.first_missing(index.calendar, index.since, state.last_forecast)
        behind = [
            name
            for name in index.inputs
            if missing and (last_closes.get(name) or dt.date.min) < missing
        ]
        found.append(Health(index, state, missing, behind))
    return found


def status(
    *, db: Database | Location = None, grace: float = DEFAULT_GRACE, clock: Clock = utc_now
) -> pd.DataFrame:
    """Say where each tracked index stands.

    Parameters
    ----------
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    grace : float
        The minutes after a close until a missing forecast is overdue.
    clock : callable
        Gives the time, as an aware datetime.

    Returns
    -------
    pandas.DataFrame
        A row per index. Its `traffic_light` is the worst among its models. `doubts` says, a line
        each, what makes its current forecast doubtful, and `advice` what else its owner should do.
        `undelivered` counts its recent alerts that the webhook has failed to take, and
        `waits_for` names the assets that make a portfolio overdue.

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", model="ewma", since="2018-12", db="risk.db")
    >>> riskvol.status(db="risk.db")[["index_name", "overdue"]]
      index_name  overdue
    0        spx     True
    """
    now = clock()
    with opened(db, create=False) as database, database.read() as transaction:
        undelivered = alerts.undelivered(transaction, now)
        rows = [
            (
                *_row(transaction, each, now),
                undelivered.get(each.tracked.id, 0),
                ", ".join(each.waits_for),
            )
            for each in survey(transaction, now, grace)
        ]
    dates = dict.fromkeys(("last_close", "last_forecast"), "datetime64[us]")
    return pd.DataFrame(rows, columns=STATUS_COLUMNS).astype({**dates, "overdue": bool})


def _row(transaction: Transaction, health: Health, now: dt.datetime) -> tuple[object, ...]:
    index, state, missing, _ = health
    day = state.last_close or now.date()
    # As the last pass left it, or else worked out now.
    light = state.light or Lights(transaction, [index], day).worst(index, day)
    advice = filter(None, [better_default(index), _holidays_advice(index, now.date())])
    return (
        index.name,
        state.last_close,
        state.last_forecast,
        state.next_run or now,
        missing is not None,
        *light,
        str(state.last_error or ""),
        "\n".join(advice),
        state.doubts,
    )


def _holidays_advice(index: TrackedIndex, today: dt.date) -> str:
    end = get_calendar(index.calendar).holidays_end()
    if end is None or end - today > _HOLIDAYS_NOTICE:
        return ""
    return (
        f"Its calendar has no holidays after {end}, so they will look like late data. Upgrade "
        f"exchange_calendars, or give each of that next year's: riskvol track {shlex.quote(index.name)} --holiday DATE"
    )
