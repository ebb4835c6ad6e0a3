"""Every wait has an end, and a server's settings break nothing in silence."""

import contextlib
import datetime as dt
import signal
import subprocess
import sys
import threading

import psycopg
import pytest
import sqlalchemy as sa

import riskvol
from riskvol.common.deadline import within
from riskvol.service.daemon import overdue
from riskvol.service.daemon.webhook import Webhook
from riskvol.store import engine
from tests.service.test_daemon import Feed, running, settle
from tests.support import FakeClock, cli, moment, sql, wait_for
from tests.web import reply

QUICK = {"models": "ewma", "window": 250, "since": "2008-12-22"}
HANG_SECONDS = 60  # only so that a hang fails its test


@pytest.fixture
def served(db, web, prices_file):
    web.routes["/spx"] = reply(prices_file.read_bytes())
    riskvol.track("spx", web.url("/spx"), db=db, **QUICK)


@pytest.fixture
def feed(postgres_url, closes, tmp_path):
    """An index on Postgres that is up to date."""
    with riskvol.connect(postgres_url) as db:
        found = Feed(db, closes["2005":], tmp_path / "spx.csv", "2006-10-02", since="2006-10-02")
        found.db = db
        riskvol.run(db=db, clock=found.clock)
        yield found


@pytest.fixture
def client(postgres_url):
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        yield connection


def alerts(db):
    return [kind for (kind,) in sql(db, "SELECT kind FROM alert_log")]


def test_dripping_headers_end_at_the_timeout(db, web, served):
    web.routes["/spx"] = web.drip_headers
    result = within(HANG_SECONDS, lambda: riskvol.run(db=db, timeout=0.5))
    assert result["failure"][0] == "timeout"
    assert sql(db, "SELECT outcome FROM run_log") == [("failed",)]


def test_overdue_is_raised_while_the_pass_still_hangs(db, web, served, monkeypatch):
    monkeypatch.setattr(overdue, "PATIENCE_SECONDS", 0.2)
    web.routes["/spx"] = web.drip_headers
    with running(db, FakeClock("2009-01-05 12:00"), timeout=600):
        assert wait_for(lambda: alerts(db), HANG_SECONDS) == ["overdue"]
        assert sql(db, "SELECT * FROM run_log") == []


def test_a_clients_row_lock_fails_the_pass_and_the_health_check(feed, client, monkeypatch):
    monkeypatch.setattr(engine, "LOCK_SECONDS", 0.2)
    db = feed.db
    with running(db, feed.clock) as daemon:
        with client.transaction():
            client.execute("SELECT * FROM riskvol_indices FOR UPDATE")
            feed.publish("2006-10-03")
            assert "database failed" in wait_for(daemon.problem, HANG_SECONDS)
            assert wait_for(lambda: alerts(db), HANG_SECONDS) == ["overdue"]
            [(message,)] = sql(db, "SELECT message FROM run_log WHERE outcome = 'failed'")
            assert "lock" in message
        feed.clock.advance(minutes=5)
        wait_for(lambda: not daemon.problem(), HANG_SECONDS)
    assert db.latest()["as_of"][0].day == 3


@pytest.mark.slow
def test_a_dripping_webhook_does_not_block_sigterm(db, url, web, prices_file):
    riskvol.track("spx", prices_file, db=db, **QUICK)  # long overdue
    web.routes["/hook"] = web.drip_headers
    options = ["--db", url, "--port", "0", "--poll", "0.1", "--webhook", web.url("/hook")]
    command = [sys.executable, "-m", "riskvol", "daemon", *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
        try:
            assert web.dripping.wait(120)
            daemon.send_signal(signal.SIGTERM)
            assert daemon.wait(HANG_SECONDS) == 0
        finally:
            daemon.kill()


def test_the_body_of_a_redirect_is_not_read(web, prices_file):
    hung_up = threading.Event()

    def redirect(handler):
        reply(b"", 302, {"Location": "/real", "Content-Length": str(2**28)})(handler)
        try:
            for _ in range(2**8):
                handler.wfile.write(bytes(2**20))
        except OSError:
            hung_up.set()

    web.routes.update({"/moved": redirect, "/real": reply(prices_file.read_bytes())})
    assert riskvol.read_prices(web.url("/moved")).equals(riskvol.read_prices(prices_file))
    assert hung_up.wait(10)


def test_retry_after_may_be_a_date(db, web, served):
    def busy(handler):
        handler.date_time_string = lambda: "Thu, 01 Jan 2009 12:00:00 GMT"
        reply(b"", 429, {"Retry-After": "Thu, 01 Jan 2009 15:00:00 GMT"})(handler)

    web.routes["/spx"], clock = busy, FakeClock("2009-01-01 12:00")
    riskvol.run(db=db, clock=clock)
    assert riskvol.status(db=db, clock=clock)["next_run"][0] == moment("2009-01-01 15:00")


@pytest.mark.parametrize(
    "too_many",
    [
        {"levels": [0.9 + n / 10_000 for n in range(101)]},
        {"horizon": range(1, 10**12)},
        {"models": [f"m{n}: ewma" for n in range(51)]},
    ],
    ids=["levels", "horizons", "models"],
)
def test_too_much_at_once_is_refused(returns, too_many):
    with pytest.raises(riskvol.UsageError, match="The limit is"):
        riskvol.backtest(returns[:260], **{"models": "ewma", "window": 250, **too_many})


@pytest.mark.parametrize(
    "setting",
    [
        "DateStyle = 'SQL, DMY'",
        "default_transaction_isolation = 'repeatable read'",
        "default_transaction_isolation = 'serializable'",
        "client_encoding = 'LATIN1'",
        "extra_float_digits = -10",
    ],
)
def test_a_servers_defaults_change_nothing(blank_postgres_url, prices_file, setting):
    with psycopg.connect(blank_postgres_url) as client:
        client.execute(f"ALTER DATABASE {client.info.dbname} SET {setting}")
    with riskvol.connect(blank_postgres_url) as db:
        riskvol.track("σ", prices_file, db=db, **QUICK)
        racers = [threading.Thread(target=riskvol.run, kwargs={"db": db}) for _ in range(4)]
        for step in threading.Thread.start, threading.Thread.join:
            for racer in racers:
                step(racer)
        assert sql(db, "SELECT DISTINCT outcome FROM run_log") == [("late",)]
        assert sql(db, "SELECT count(*) FROM run_log") == [(4,)]
        expected = riskvol.forecast(riskvol.read_returns(prices_file, input="prices"), "ewma", 250)
        assert list(db.latest()["var"]) == list(expected["var"])
        assert riskvol.status(db=db)["last_close"][0].day == 31


@pytest.fixture
def encoded(postgres_url, client):
    """Makes a database with a given encoding."""
    name = f"{client.info.dbname}_encoded"

    def create(encoding):
        client.execute(
            f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
        )
        return sa.make_url(postgres_url).set(database=name).render_as_string(hide_password=False)

    yield create
    client.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_latin1_is_refused_by_name(encoded, prices_file):
    with pytest.raises(riskvol.StoreError, match="encoding is LATIN1"):
        riskvol.track("spx", prices_file, db=encoded("LATIN1"), **QUICK)


def test_sql_ascii_works(encoded, prices_file):
    url = encoded("SQL_ASCII")
    riskvol.track("σ", prices_file, db=url, **QUICK)
    assert riskvol.run(db=url)["new_forecasts"][0] == 8
    assert list(riskvol.status(db=url)["index_name"]) == ["σ"]


def test_connections_to_a_demoted_server_are_dropped(feed, client):
    """Sessions that began while it was read-only stay so, as those to a standby would."""
    db, alter = feed.db, f"ALTER DATABASE {client.info.dbname}"
    client.execute(f"{alter} SET default_transaction_read_only = on")
    db.close()
    riskvol.status(db=db)
    client.execute(f"{alter} RESET default_transaction_read_only")
    feed.publish("2006-10-03")
    with contextlib.suppress(riskvol.StoreError):
        riskvol.run(db=db, clock=feed.clock)
    assert riskvol.run(db=db, clock=feed.clock)["outcome"][0] == "ok"


def test_status_warns_before_a_calendars_holidays_end(db, prices_file, url):
    def advice(clock):
        return riskvol.status(db=db, clock=FakeClock(clock))["advice"][0]

    riskvol.track("spx", prices_file, db=db, calendar="XSHG", **QUICK)
    assert advice("2026-06-01") == ""
    assert "no holidays after 2026-12-31" in advice("2026-11-01")
    cli("track", "spx", "--holiday", "2027-01-01", "--holiday", "2027-10-01", "--db", url)
    assert advice("2026-11-01") == ""
    assert "no holidays after 2027-12-31" in advice("2027-11-01")


def test_an_added_holiday_is_not_waited_for(feed):
    riskvol.track("spx", db=feed.db, holidays=["2006-10-03"])
    feed.clock.now = moment("2006-10-04 06:00")
    assert riskvol.run(db=feed.db, clock=feed.clock)["outcome"][0] == "ok"
    assert not riskvol.status(db=feed.db, clock=feed.clock)["overdue"][0]


def test_old_rows_of_the_run_log_are_deleted(feed):
    for _ in range(3):
        feed.clock.advance(days=4)
        riskvol.run(db=feed.db, clock=feed.clock, keep_log=5)
    [(oldest, count)] = sql(feed.db, "SELECT min(finished_at), count(*) FROM run_log")
    assert (oldest, count) == (feed.clock.now - dt.timedelta(days=4), 2)


@pytest.mark.parametrize("format", ["slack", "teams"])
def test_chat_tools_get_their_own_payload_with_text_as_text(db, prices_file, web, format):
    riskvol.track("<!here>", prices_file, db=db, **QUICK)
    clock = FakeClock("2009-01-07 12:00")
    with running(db, clock, webhook=Webhook(web.url("/hook"), format)):
        settle(db, clock)
        [posted] = wait_for(lambda: web.received)
    if format == "slack":
        assert list(posted) == ["text"]
        assert posted["text"].startswith("&lt;!here&gt;: the forecast")
    else:
        [attachment] = posted["attachments"]
        assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
        assert attachment["content"]["body"][0]["inlines"][0]["text"].startswith("<!here>: the")


def test_a_role_that_can_read_the_views_alone_can_show(feed, client, postgres_url):
    role = f"{client.info.dbname}_reader"
    client.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'reader'")
    for (view,) in client.execute("SELECT viewname FROM pg_views WHERE schemaname = 'public'"):
        client.execute(f"GRANT SELECT ON {view} TO {role}")
    url = sa.make_url(postgres_url).set(username=role, password="reader")
    try:
        assert "spx" in cli("show", "spx", "--db", url.render_as_string(False)).output
    finally:
        client.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")
