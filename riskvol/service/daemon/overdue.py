"""Alerts for forecasts that are missing. They wait for no pass, since that may be what is stuck."""

import datetime as dt
import time

from riskvol.data.reader.sheet import listed
from riskvol.service.stored.status import Health
from riskvol.store.alerts import Alert, announce
from riskvol.store.database import Database

# A daemon that has just started gets this long to catch up on an index, or to get further with it.
PATIENCE_SECONDS = 45.0
_MOST_NAMED = 5


class OverdueWatch:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._first_seen: dict[tuple[int, dt.date], float] = {}
        self._raised: set[tuple[int, dt.date]] = set()

    def raise_alerts(self, found: list[Health], now: dt.datetime) -> None:
        """One for each gap: once a pass has failed to fill it, or none has for a while."""
        gaps = {(each.tracked.id, _gap_day(each)): each for each in found if each.missing}
        self._first_seen = {key: self._first_seen.get(key, time.monotonic()) for key in gaps}
        self._raised &= gaps.keys()
        for key, (index, state, missing, waits_for) in gaps.items():
            tried = state.attempts and state.next_run is not None and state.next_run > now
            waited = time.monotonic() - self._first_seen[key] > PATIENCE_SECONDS
            if key in self._raised or not (tried or waited):
                continue
            usual = "the source has no such close." if tried else "no pass has finished."
            if waits_for:
                usual = f"it waits for {listed(waits_for, _MOST_NAMED)}."
            message = (
                f"the forecast from the close of {missing} is overdue: {state.last_error or usual}"
            )
            _, gap_day = key
            alert = Alert("overdue", "", gap_day, message)
            with self._database.write() as transaction:
                announce(transaction, index, alert, now)
            self._raised.add(key)


def _gap_day(health: Health) -> dt.date:
    """Without any forecast the missing day moves on daily, but it is still the same gap."""
    if health.missing and health.state.last_forecast:
        return health.missing
    return health.state.last_close or dt.date.min
