"""What the daemon says of itself while its database is full or its clock is wrong."""

import datetime as dt
import sys
import time
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

import riskvol
from riskvol.service import clock
from riskvol.service.daemon.clock_steps import come_back
from riskvol.store import schedule
from tests.service.test_daemon import Feed, index_states, running, settle
from tests.support import moment, sql, wait_for

pytestmark = pytest.mark.slow

HANG_SECONDS = 20  # only so that a hang fails its test
# As on a full disk, a statement fails only if it has a row to write.
FULL_DISK = """
    CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$;
    CREATE TRIGGER no_space BEFORE UPDATE ON riskvol_schedule
        FOR EACH ROW EXECUTE FUNCTION no_space()"""


def feed_of(db, closes, tmp_path):
    feed = Feed(db, closes["2005":], tmp_path / "spx.csv", "2006-10-02", since="2006-10-02")
    riskvol.run(db=db, clock=feed.clock)
    return feed


def wait_for_forecast(db, day):
    wait_for(lambda: db.latest()["as_of"][0].day == day, HANG_SECONDS)


def test_every_probe_is_unhealthy_while_the_disk_is_full(postgres_url, closes, tmp_path):
    with riskvol.connect(postgres_url) as db:
        feed = feed_of(db, closes, tmp_path)
        with db.write() as transaction:
            transaction.execute(sa.text(FULL_DISK))
        feed.publish("2006-10-03")
        with running(db, feed.clock) as daemon:
            wait_for(daemon.problem, HANG_SECONDS)
            for _ in range(200):
                assert "database" in daemon.problem()
                time.sleep(0.003)
            sql(db, "DROP TRIGGER no_space ON riskvol_schedule")
            wait_for_forecast(db, 3)
            wait_for(lambda: not daemon.problem(), HANG_SECONDS)


def test_a_clock_that_was_a_week_ahead_leaves_nothing_behind(db, closes, tmp_path):
    def said():
        return [kind for (kind,) in sql(db, "SELECT kind FROM riskvol_alerts ORDER BY id")]

    feed = feed_of(db, closes, tmp_path)
    feed.clock.advance(days=7)
    with running(db, feed.clock):
        wait_for(said, HANG_SECONDS)
    feed.clock.advance(days=-7)
    with running(db, feed.clock):
        wait_for(lambda: said() == ["overdue", "withdrawn"], HANG_SECONDS)
        assert settle(db, feed.clock) == moment("2006-10-03 13:00")
        assert sql(db, "SELECT 1 FROM alert_log WHERE raised_at > '2006-10-04'") == []
        feed.clock.now = moment("2006-10-03 23:30")  # and now it is late in earnest
        wait_for(lambda: said() == ["overdue", "withdrawn", "overdue"], HANG_SECONDS)


def test_a_lease_from_such_a_clock_is_void(db, closes, tmp_path):
    feed = feed_of(db, closes, tmp_path)
    ahead = feed.clock() + dt.timedelta(days=7)
    with db.write() as transaction:
        assert schedule.claim(transaction, schedule.Lease("killed", [], ahead), ahead, True, 1)
    feed.publish("2006-10-03")
    with running(db, feed.clock):
        wait_for_forecast(db, 3)


@pytest.mark.parametrize(("minutes_asleep", "is_undone"), [(0, True), (60, False)])
def test_a_pass_made_while_the_watch_slept_is_not_from_a_clock_ahead(
    db, closes, tmp_path, minutes_asleep, is_undone
):
    an_hour_before = feed_of(db, closes, tmp_path).clock() - dt.timedelta(hours=1)
    readings = iter([an_hour_before, an_hour_before + dt.timedelta(minutes=minutes_asleep)])
    come_back(db, [], readings.__next__, lease=dt.timedelta(seconds=2))
    assert [state.next_run is None for state in index_states(db)] == [is_undone]


class AnyDatetime(type):
    def __instancecheck__(cls, instance):
        return isinstance(instance, dt.datetime)


class HourEarlier(dt.datetime, metaclass=AnyDatetime):
    @classmethod
    def now(cls, tz=None):
        return dt.datetime.now(tz) - dt.timedelta(hours=1)


def test_a_step_back_of_the_machines_clock_stalls_nothing(closes, tmp_path, monkeypatch):
    with riskvol.connect() as db:
        feed = feed_of(db, closes, tmp_path)
        with running(db, feed.clock):
            real_time = time.time
            monkeypatch.setattr(time, "time", lambda: real_time() - 3600)
            monkeypatch.setattr(clock, "dt", SimpleNamespace(datetime=HourEarlier, UTC=dt.UTC))
            for name, module in list(sys.modules.items()):
                names = getattr(module, "__dict__", {})
                if names.get("datetime") is dt.datetime and "datetime" not in name:
                    monkeypatch.setitem(names, "datetime", HourEarlier)
            time.sleep(0.2)  # for the turns that are under way
            feed.publish("2006-10-03")
            wait_for_forecast(db, 3)
