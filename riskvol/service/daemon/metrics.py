"""What the daemon tells Prometheus."""

import datetime as dt
from collections.abc import Callable, Iterator
from functools import partial

import prometheus_client as prometheus
from prometheus_client.core import GaugeMetricFamily

from riskvol.errors import StoreError
from riskvol.service.clock import Clock
from riskvol.service.daily_pass.feed import PassResult
from riskvol.service.stored.status import Health, survey
from riskvol.store import alerts
from riskvol.store.database import Database

# A series for each index, by its name after "riskvol_" and its description.
_GAUGES: dict[tuple[str, str], Callable[[Health], float]] = {
    ("overdue", "1 if a forecast is overdue."): lambda each: each.missing is not None,
    ("failing", "1 if the last pass failed."): lambda each: bool(each.state.last_error),
    ("in_doubt", "1 if the current forecast is in doubt."): lambda each: bool(each.state.doubts),
    ("last_close_timestamp_seconds", "Date of the last close."): lambda each: _midnight(
        each.state.last_close
    ),
    ("last_forecast_timestamp_seconds", "as_of of the last forecast."): lambda each: _midnight(
        each.state.last_forecast
    ),
}


class Metrics:
    """Counters are this process's own. Gauges come from the database, so all daemons agree."""

    def __init__(self, database: Database, clock: Clock, grace: float) -> None:
        self._database = database
        self._clock = clock
        self._grace = grace
        self.registry = registry = prometheus.CollectorRegistry()
        counter = partial(prometheus.Counter, registry=registry)
        self._passes = counter("riskvol_passes", "Passes by outcome.", ["outcome"])
        self._failures = counter("riskvol_failures", "Failed passes by cause.", ["kind"])
        self._forecasts = counter("riskvol_forecasts", "Forecasts issued.")
        self._seconds = prometheus.Histogram(
            "riskvol_pass_seconds", "Time of one pass.", registry=registry
        )
        prometheus.ProcessCollector(registry=registry)
        registry.register(self)

    def record(self, result: PassResult, seconds: float) -> None:
        self._passes.labels(result.outcome).inc()
        self._forecasts.inc(result.new_forecasts)
        self._seconds.observe(seconds)
        if result.failure:
            self._failures.labels(result.failure).inc()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._database.read() as transaction:
                found = survey(transaction, self._clock(), self._grace)
                waiting = alerts.count_waiting(transaction)
                undelivered = sum(alerts.undelivered(transaction, self._clock()).values())
        except StoreError:
            found = None
        yield GaugeMetricFamily(
            "riskvol_database_up", "1 if the database answers.", found is not None
        )
        if found is None:
            return
        yield GaugeMetricFamily("riskvol_alerts_waiting", "Alerts not yet delivered.", waiting)
        yield GaugeMetricFamily(
            "riskvol_alerts_undelivered", "Recent alerts that the webhook failed.", undelivered
        )
        for (name, description), value in _GAUGES.items():
            gauge = GaugeMetricFamily(f"riskvol_{name}", description, labels=["index"])
            for health in found:
                gauge.add_metric([health.tracked.name], value(health))
            yield gauge


def _midnight(day: dt.date | None) -> float:
    return dt.datetime.combine(day, dt.time(), dt.UTC).timestamp() if day else 0.0
