"""The real daemon and scheduler in this process, on an injected clock."""

import datetime as dt
import json
import logging
from contextlib import closing, contextmanager

import exchange_calendars
import httpx
import pandas as pd
import pytest

import riskvol
from riskvol.forecasting.executors import local_threads
from riskvol.service.daemon.duties import Daemon
from riskvol.service.daemon.logs import JsonFormatter
from riskvol.service.daemon.webhook import Webhook
from riskvol.store import schedule
from riskvol.web.server import monitoring_app, serving
from tests.support import FakeClock, assert_same_forecasts, moment, sql, wait_for, write_prices
from tests.web import reply

pytestmark = pytest.mark.usefixtures("unpaced")


@contextmanager
def running(database, clock, poll=0.02, **options):
    with closing(local_threads(2)) as executor:
        daemon = Daemon(database, executor, poll=poll, clock=clock, **options)
        daemon.start()
        try:
            yield daemon
        finally:
            daemon.stop()


def index_states(database):
    with database.read() as transaction:
        return list(schedule.index_states(transaction).values())


def settle(database, clock):
    """Wait until nothing is due; return the next time that something will be."""

    def next_run():
        times = [each.next_run for each in index_states(database)]
        return all(time and time > clock.now for time in times) and min(times)

    return wait_for(next_run)


def poll_now(daemon):
    """The scheduler keeps real time, so it does not notice a jump of the injected clock."""
    daemon._dispatch()


@pytest.mark.slow
def test_a_simulated_year_on_three_exchanges_equals_the_backtest(postgres_url, closes, tmp_path):
    settings = {
        "XNYS": {"models": ["egarch-set"], "window": 250},
        "XTKS": {
            "models": ["gjr(dist=t)", "ewma"],
            "window": 300,
            "refit_every": 5,
            "levels": [0.99],
        },
        "BVMF": {
            "models": ["egarch"],
            "window": 200,
            "scheme": "expanding",
            "levels": [0.975, 0.9],
        },
    }
    clock, prices, bells = FakeClock("2017-12-31 12:00"), {}, {}
    with riskvol.connect(postgres_url) as db:
        for offset, (code, options) in enumerate(settings.items()):
            bells[code] = exchange_calendars.get_calendar(
                code, start="2016-07-01", end="2018-12-31"
            ).closes
            days = bells[code].index.as_unit("us")
            prices[code] = pd.Series(closes.to_numpy()[1000 * offset :][: len(days)], days)
            # The file holds the whole future: only the clock keeps the daemon from using it.
            write_prices(tmp_path / f"{code}.csv", prices[code])
            riskvol.track(
                code, tmp_path / f"{code}.csv", db=db, calendar=code, since="2018-01-01", **options
            )

        with running(db, clock, poll=0.5) as daemon:
            while (due := settle(db, clock)) < moment("2019-01-01"):
                clock.now = due
                poll_now(daemon)

        assert sql(db, "SELECT DISTINCT outcome FROM run_log") == [("ok",)]
        for code, options in settings.items():
            stored = db.forecasts(code)
            expected = riskvol.backtest(
                riskvol.log_returns(prices[code]), start="2018-01-01", calendar=code, **options
            )
            assert_same_forecasts(stored, expected.forecasts)
            assert set(stored["origin"]) == {"live"}
            in_2018 = stored[stored["as_of"] >= "2018"]
            delay = in_2018["issued_at"].array - bells[code][in_2018["as_of"]].array
            assert set(delay) == {pd.Timedelta(minutes=20)}


class Feed:
    """An index on a file that the test extends day by day."""

    def __init__(self, db, prices, path, start, **options):
        self.prices, self.path = prices, path
        self.clock = FakeClock(f"{start} 23:00")
        write_prices(path, prices[:start])
        riskvol.track(
            "spx", path, db=db, calendar="XNYS", **{"models": "ewma", "window": 250, **options}
        )

    def publish(self, day):
        write_prices(self.path, self.prices[:day])
        self.clock.now = moment(f"{day} 23:00")


@pytest.mark.slow
def test_late_data_is_retried_with_backoff_and_reported_once(db, closes, tmp_path, web):
    feed = Feed(db, closes["2005":], tmp_path / "spx.csv", "2006-10-02")
    clock, hook = feed.clock, Webhook(web.url("/hook"))
    with running(db, clock, webhook=hook):
        clock.now = settle(db, clock)
        assert clock.now == moment("2006-10-03 13:00")  # half an hour before the open
        assert settle(db, clock) == moment("2006-10-03 20:20")
        clock.now, waits = moment("2006-10-03 20:20"), []
        for _ in range(9):
            due = settle(db, clock)
            waits.append((due - clock.now) / dt.timedelta(minutes=1))
            overdue = riskvol.status(db=db, clock=clock)["overdue"][0]
            assert overdue == (clock.now >= moment("2006-10-03 23:00"))
            clock.now = due
        assert waits == [1, 2, 4, 8, 16, 32, 60, 60, 60]
        wait_for(lambda: sql(db, "SELECT 1 FROM alert_log WHERE sent_at IS NOT NULL"))
    with running(db, clock, webhook=hook):
        settle(db, clock)
        # The 3rd never comes, as on a holiday that the calendar lacks.
        feed.prices = feed.prices.drop("2006-10-03")
        feed.publish("2006-10-04")
        assert settle(db, clock) == moment("2006-10-05 13:00")
    assert not riskvol.status(db=db, clock=clock)["overdue"][0]
    assert [(alert["kind"], alert["day"]) for alert in web.received] == [("overdue", "2006-10-03")]


@pytest.mark.slow
def test_alerts_survive_a_dead_webhook_and_a_restart(db, closes, tmp_path, web):
    feed = Feed(db, closes["2004":], tmp_path / "spx.csv", "2007-02-23", since="2005-06-01")
    hook, web.post_status = Webhook(web.url("/hook")), 500
    with running(db, feed.clock, webhook=hook):
        settle(db, feed.clock)
        assert db.forecasts()["hit"].sum() > 20
        assert sql(db, "SELECT * FROM alert_log") == []
        for day in "2007-02-26", "2007-02-27":
            feed.publish(day)
            settle(db, feed.clock)
        wait_for(lambda: sql(db, "SELECT 1 FROM alert_log WHERE attempts > 0"))
    web.post_status = 200
    for _ in range(2):
        feed.clock.advance(minutes=5)
        with running(db, feed.clock, webhook=hook):
            wait_for(lambda: not sql(db, "SELECT 1 FROM alert_log WHERE sent_at IS NULL"))
            riskvol.run(db=db, clock=feed.clock)
    [breach] = [alert for alert in web.received if alert["kind"] == "breach"]
    assert (breach["index"], breach["day"], breach["details"]["level"]) == (
        "spx",
        "2007-02-27",
        0.99,
    )
    assert len({alert["id"] for alert in web.received}) == len(web.received)


def test_a_change_of_light_and_a_fallback_raise_alerts(db, closes, tmp_path):
    prices = closes["2010":"2013"].copy()
    prices["2013-12-10":] *= 0.6
    options = {"models": "egarch", "window": 700, "refit_every": 1000, "since": "2013-12-02"}
    feed = Feed(db, prices, tmp_path / "spx.csv", "2013-12-09", **options)
    riskvol.run(db=db, clock=feed.clock)
    feed.publish("2013-12-10")
    riskvol.run(db=db, clock=feed.clock)
    alerts = dict(sql(db, "SELECT kind, message FROM alert_log"))
    assert set(alerts) == {"breach", "doubt", "fallback", "traffic_light"}
    assert "from green to amber (1 breaches in 7 days)" in alerts["traffic_light"]
    assert list(riskvol.status(db=db).loc[0, ["traffic_light", "hits", "days"]]) == ["amber", 1, 7]


def test_track_and_untrack_take_effect_without_a_restart(db, prices_file):
    clock = FakeClock("2008-12-01 23:00")
    with running(db, clock):
        for name in "kept", "dropped":
            riskvol.track(
                name,
                prices_file,
                db=db,
                models="ewma",
                window=250,
                since="2008-12-01",
                calendar="XNYS",
            )
        settle(db, clock)
        riskvol.untrack("dropped", db=db)
        riskvol.track("kept", db=db, models=["ewma", "garch"])
        clock.now = moment("2008-12-10 23:00")
        wait_for(lambda: list(db.latest("kept")["as_of"].dt.day) == [10] * 6)
    assert set(db.latest("dropped")["as_of"].dt.day) == {1}


@pytest.mark.slow
def test_hanging_sources_hold_up_no_other_index(db, prices_file, web):
    web.routes["/slow"] = reply(prices_file.read_bytes())
    options = {"db": db, "models": "ewma", "window": 250, "since": "2008-12-01"}
    for number in range(12):
        riskvol.track(f"slow{number}", web.url("/slow"), **options)
    riskvol.track("healthy", prices_file, **options)
    web.routes["/slow"] = web.hang
    with running(db, FakeClock("2009-01-01 12:00"), timeout=600):
        wait_for(lambda: sql(db, "SELECT 1 FROM run_log"))
        assert sql(db, "SELECT index_name, outcome FROM run_log") == [("healthy", "ok")]
        if db.description.startswith("test_"):
            waiting = "state = 'idle in transaction' AND now() - state_change > interval '0.4 s'"
            assert (
                sql(
                    db,
                    f"SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND {waiting}",
                )
                == []
            )
        web.closing.set()


def test_health_metrics_and_logs_show_a_failure_but_no_token(db, prices_file, web, caplog):
    web.routes["/feed/PATHSECRET"] = reply(prices_file.read_bytes())
    source = web.url("/feed/PATHSECRET?apikey=QUERYSECRET").replace("//", "//user:PASSSECRET@")
    riskvol.track('a"b', source, db=db, models="ewma", window=250)
    web.routes["/feed/PATHSECRET"] = reply(b"bad key QUERYSECRET", 429, {"Retry-After": "7200"})
    clock, web.post_status = FakeClock("2009-01-01 12:00"), 500
    caplog.set_level(logging.INFO)
    with running(db, clock, webhook=Webhook(web.url("/hooks/HOOKSECRET"))) as daemon:
        assert settle(db, clock) == moment("2009-01-01 14:00")
        wait_for(lambda: "The webhook failed" in caplog.text)
        with serving(monitoring_app(daemon.problem, daemon.metrics), "127.0.0.1", [0]) as port:
            metrics, health, board = (
                httpx.get(f"http://127.0.0.1:{port}/{path}") for path in ("metrics", "healthz", "")
            )
    assert board.status_code == 404
    assert "--web adds the board" in board.text
    assert health.json()["status"] == "ok"
    assert 'riskvol_overdue{index="a\\"b"} 1.0' in metrics.text
    assert 'riskvol_failures_total{kind="rate_limited"} 1.0' in metrics.text
    logs = [json.loads(JsonFormatter().format(record)) for record in caplog.records]
    assert [line["failure"] for line in logs if line["event"] == "pass"] == ["rate_limited"]
    status = riskvol.status(db=db).to_csv()
    assert "HTTP 429" in status
    tables = [sql(db, f"SELECT * FROM {view}") for view in ("run_log", "alert_log")]
    assert "SECRET" not in str([logs, status, metrics.text, tables])


def test_a_bad_webhook_url_is_refused_without_being_quoted():
    with pytest.raises(riskvol.UsageError) as caught:
        Webhook("hooks.example/SECRET")
    assert "SECRET" not in str(caught.value)


@pytest.mark.slow
def test_the_report_is_rewritten_after_a_pass(db, closes, tmp_path):
    feed, report = (
        Feed(db, closes["2005":], tmp_path / "spx.csv", "2006-10-02"),
        tmp_path / "report.html",
    )
    with running(db, feed.clock, report=report):
        wait_for(lambda: report.exists() and "Forecast: spx, for 2006-10-03" in report.read_text())
        feed.publish("2006-10-03")
        wait_for(lambda: "Forecast: spx, for 2006-10-04" in report.read_text())
