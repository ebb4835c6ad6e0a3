"""/healthz and Prometheus /metrics."""

import datetime as dt
import json
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import prometheus_client as prometheus
from prometheus_client.core import GaugeMetricFamily

from riskvol.errors import Message, Option, RiskvolError, StoreError
from riskvol.service.clock import Clock
from riskvol.service.daily_pass.feed import PassResult
from riskvol.service.stored.status import Health, survey
from riskvol.store import alerts
from riskvol.store.database import Database

logger = logging.getLogger(__name__)


class Metrics:
    """Counters are this process's own. Gauges come from the database, so all daemons agree."""

    def __init__(self, database: Database, clock: Clock, grace: float) -> None:
        self._database = database
        self._clock = clock
        self._grace = grace
        self.registry = registry = prometheus.CollectorRegistry()
        self._passes = prometheus.Counter(
            "riskvol_passes", "Passes by outcome.", ["outcome"], registry=registry
        )
        self._failures = prometheus.Counter(
            "riskvol_failures", "Failed passes by cause.", ["kind"], registry=registry
        )
        self._forecasts = prometheus.Counter(
            "riskvol_forecasts", "Forecasts issued.", registry=registry
        )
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
        except StoreError:
            found = None
        yield GaugeMetricFamily(
            "riskvol_database_up", "1 if the database answers.", found is not None
        )
        if found is None:
            return
        yield GaugeMetricFamily("riskvol_alerts_waiting", "Alerts not yet delivered.", waiting)
        gauges: dict[tuple[str, str], Callable[[Health], float]] = {
            ("overdue", "1 if a forecast is overdue."): lambda each: each.missing is not None,
            ("failing", "1 if the last pass failed."): lambda each: bool(each.state.last_error),
            ("in_doubt", "1 if the current forecast is in doubt."): lambda each: bool(
                each.state.doubts
            ),
            ("last_close_timestamp_seconds", "Date of the last close."): lambda each: _midnight(
                each.state.last_close
            ),
            ("last_forecast_timestamp_seconds", "as_of of the last forecast."): lambda each: (
                _midnight(each.state.last_forecast)
            ),
        }
        for (name, description), value in gauges.items():
            gauge = GaugeMetricFamily(f"riskvol_{name}", description, labels=["index"])
            for health in found:
                gauge.add_metric([health.tracked.name], value(health))
            yield gauge


def _midnight(day: dt.date | None) -> float:
    return dt.datetime.combine(day, dt.time(), dt.UTC).timestamp() if day else 0.0


def health(problem: str) -> tuple[int, bytes]:
    """The status and body of /healthz."""
    body = json.dumps({"status": "unhealthy" if problem else "ok", "problem": problem})
    return (503 if problem else 200), body.encode()


def serve(
    host: str, ports: list[int], metrics: Metrics, problem: Callable[[], str]
) -> ThreadingHTTPServer:
    """Answer on the first free port, on a background thread. `problem` returns "" when the daemon is healthy."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._reply(
                    200,
                    prometheus.CONTENT_TYPE_LATEST,
                    prometheus.generate_latest(metrics.registry),
                )
            elif path == "/healthz":
                code, body = health(problem())
                self._reply(code, "application/json", body)
            else:
                self._reply(404, "text/plain", b"Try /healthz or /metrics. --web adds the board.\n")

        def _reply(self, code: int, kind: str, body: bytes) -> None:
            self.send_response(code)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: object) -> None:
            logger.debug("request failed", exc_info=True)

    for port in ports:
        try:
            server = Server((host, port), Handler)
        except OSError as error:
            cause = error.strerror
            continue
        threading.Thread(
            target=server.serve_forever, args=(0.1,), name="riskvol-http", daemon=True
        ).start()
        return server
    fix = Message("Choose another ", Option("host"), " or ", Option("port"), ".")
    raise RiskvolError(f"Cannot listen on {host}:{port}: {cause}. ", fix)
