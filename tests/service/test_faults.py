"""Real daemon processes against a real Postgres, killed, raced and cut off."""

import json
import multiprocessing
import random
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import httpx
import pandas as pd
import psycopg
import pytest

import riskvol
from tests.postgres import temporary_server
from tests.support import assert_same_forecasts, cli, sql, wait_for, write_prices
from tests.web import reply

pytestmark = pytest.mark.slow

MODEL = "egarch-set(max_p=1, max_q=2, dist=normal)"
HALF_WRITTEN = """
    SELECT * FROM
        (SELECT model_id, as_of, revision, count(*) AS n FROM riskvol_forecasts GROUP BY 1, 2, 3) f
    FULL JOIN
        (SELECT model_id, as_of, revision, count(*) AS n FROM riskvol_members GROUP BY 1, 2, 3) m
    USING (model_id, as_of, revision)
    WHERE f.n IS DISTINCT FROM 3 OR m.n IS DISTINCT FROM 2 OR revision <> 1
"""


class Process:
    def __init__(self, url, log, options):
        self._log = log
        command = [
            sys.executable,
            "-m",
            "riskvol",
            "daemon",
            "--db",
            url,
            "--port",
            "0",
            "--poll",
            "0.1",
        ]
        with log.open("w") as stderr:
            self.child = subprocess.Popen([*command, *options], stderr=stderr)

    def events(self, name):
        assert self.child.poll() in (None, 0), self._log.read_text()
        lines = self._log.read_text().split("\n")[:-1]
        return [line for line in map(json.loads, lines) if line["event"] == name]

    def health(self):
        [listening] = wait_for(lambda: self.events("listening"))
        assert listening["host"] == "127.0.0.1"
        return httpx.get(f"http://127.0.0.1:{listening['port']}/healthz").status_code

    def terminate(self):
        self.child.send_signal(signal.SIGTERM)
        assert self.child.wait(60) == 0
        assert self.events("stopped")
        assert "Traceback" not in self._log.read_text()

    def kill(self):
        self.child.kill()
        self.child.wait()


@pytest.fixture
def start(tmp_path):
    logs = (tmp_path / f"daemon{number}.log" for number in range(100))
    with ExitStack() as stack:

        def launch(url, *options):
            process = Process(url, next(logs), options)
            stack.callback(process.kill)
            return process

        yield launch


class Backfill:
    def __init__(self, db, prices, path, indices):
        self.db, self.names = db, [f"index{number}" for number in range(indices)]
        self.expected = riskvol.backtest(riskvol.log_returns(prices), MODEL, 250).forecasts
        self.total = len(self.expected) * indices
        write_prices(path, prices)
        for name in self.names:
            riskvol.track(name, path, db=db, models=MODEL, window=250, since="1999-12-31")

    def rows(self):
        return sql(self.db, "SELECT count(*) FROM riskvol_forecasts")[0][0]

    def finish(self):
        wait_for(lambda: time.sleep(0.2) or self.rows() >= self.total, 300)
        assert sql(self.db, HALF_WRITTEN) == []
        for name in self.names:
            assert_same_forecasts(self.db.forecasts(name), self.expected)


def test_sigkill_at_twenty_points_of_a_backfill(postgres_url, start, closes, tmp_path):
    delays = random.Random(0)
    # Forked from a process that has done the imports, which are most of a daemon's start.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["riskvol.service.daemon.duties", "tests.support", "fastapi"])
    command = ["daemon", "--db", postgres_url, "--port", 0, "--poll", 0.1]
    with riskvol.connect(postgres_url) as db:
        backfill = Backfill(db, closes, tmp_path / "prices.csv", 8)
        for _ in range(20):
            before, daemon = backfill.rows(), processes.Process(target=cli, args=command)
            daemon.start()
            try:
                wait_for(lambda: backfill.rows() > before)  # noqa: B023
                time.sleep(delays.uniform(0, 0.2))
            finally:
                daemon.kill()
                daemon.join()
            assert before < backfill.rows() < backfill.total
            assert sql(db, HALF_WRITTEN) == []
        start(postgres_url)
        backfill.finish()


def test_postgres_stopped_and_restarted_mid_run(start, closes, tmp_path):
    with temporary_server() as server, riskvol.connect(server.url) as db:
        backfill = Backfill(db, closes, tmp_path / "prices.csv", 3)
        daemon = start(server.url)
        wait_for(backfill.rows)
        server.stop()
        wait_for(lambda: daemon.health() == 503)
        server.start()
        assert backfill.rows() < backfill.total
        backfill.finish()
        assert daemon.health() == 200
        daemon.terminate()


def test_two_daemons_race_through_first_migration_and_share_the_work(
    blank_postgres_url, start, closes, tmp_path
):
    # Both find the database empty, and then queue at the lock that the migration takes.
    with psycopg.connect(blank_postgres_url) as gate:
        gate.execute("SELECT pg_advisory_xact_lock(%s)", [int.from_bytes(b"riskvol")])
        daemons = [start(blank_postgres_url), start(blank_postgres_url)]
        queued = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
        wait_for(lambda: gate.execute(queued).fetchone()[0] >= 2)
    assert [daemon.health() for daemon in daemons] == [200, 200]
    with riskvol.connect(blank_postgres_url) as db:
        backfill = Backfill(db, closes[:"2002"], tmp_path / "prices.csv", 16)
        riskvol.run(backfill.names[-4:], db=db)
        backfill.finish()
        for daemon in daemons:
            daemon.terminate()
            assert any(event["new_forecasts"] for event in daemon.events("pass"))
        assert sql(db, "SELECT sum(new_forecasts) * 3 FROM run_log") == [(backfill.total,)]


def test_bad_sources_are_named_failures_and_then_recover(postgres_url, start, prices_file, web):
    good = prices_file.read_bytes()
    faults = {
        "hang": (web.hang, "timeout"),
        "drip": (web.drip, "timeout"),
        "limit": (reply(b"slow down", 429), "rate_limited"),
        "crash": (reply(good, 500), "http_error"),
        "empty": (reply(b""), "empty"),
        "page": (reply(b"<!DOCTYPE html><html><body>Sign in</body></html>"), "html"),
        "junk": (reply(random.Random(0).randbytes(5000)), "bad_data"),
        "cut": (reply(good[:9000], headers={"Content-Length": str(len(good))}), "incomplete"),
        "huge": (reply(b"", headers={"Content-Length": str(10**10)}), "too_large"),
    }
    with riskvol.connect(postgres_url) as db:
        for name, (fault, _) in faults.items():
            web.routes[f"/{name}"] = reply(good)
            riskvol.track(name, web.url(f"/{name}"), db=db, models="ewma", window=250)
            web.routes[f"/{name}"] = fault
        daemon = start(postgres_url, "--timeout", "3")
        wait_for(lambda: len(daemon.events("pass")) == len(faults))
        named = {event["index"]: event["failure"] for event in daemon.events("pass")}
        assert named == {name: kind for name, (_, kind) in faults.items()}
        assert db.forecasts().empty
        assert riskvol.status(db=db)["last_error"].str.len().all()

        for name in faults:
            web.routes[f"/{name}"] = reply(good)
            riskvol.track(name, db=db)
        wait_for(lambda: len(daemon.events("pass")) == 2 * len(faults))
        assert set(db.forecasts().groupby("index_name").size()) == {251 * 3}
        assert set(riskvol.status(db=db)["last_error"]) == {""}
        daemon.terminate()


def test_on_the_real_clock_a_close_brings_a_forecast(url, start, closes, tmp_path):
    # A market whose close of today settles a few seconds from now.
    bell = (pd.Timestamp.now("UTC") + pd.Timedelta(seconds=10)).floor("s") - pd.Timedelta(
        minutes=20
    )
    days = pd.date_range(end=bell.date(), periods=300)
    write_prices(tmp_path / "coin.csv", pd.Series(closes.to_numpy()[:300], days))
    with riskvol.connect(url) as db:
        calendar = f"everyday@{bell:%H:%M:%S} UTC"
        riskvol.track(
            "coin", tmp_path / "coin.csv", db=db, calendar=calendar, models="ewma", window=250
        )
        daemon = start(url)
        wait_for(lambda: time.sleep(0.1) or days[-1] in set(db.latest()["as_of"]))
        daemon.terminate()
        latest = db.latest().iloc[0]
        assert latest["origin"] == "live"
        assert latest["issued_at"] >= bell + pd.Timedelta(minutes=20)


def test_sigterm_does_not_wait_for_a_hung_download(postgres_url, start, prices_file, web):
    requests = []
    web.routes["/feed"] = reply(prices_file.read_bytes())
    with riskvol.connect(postgres_url) as db:
        riskvol.track("spx", web.url("/feed"), db=db, models="ewma", window=250)
        web.routes["/feed"] = lambda handler: requests.append(handler) or web.hang(handler)
        daemon = start(postgres_url, "--timeout", "3600")
        wait_for(lambda: requests)
        daemon.terminate()
        assert sql(db, "SELECT lease_owner FROM riskvol_schedule") == [(None,)]
