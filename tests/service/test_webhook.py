"""Delivery to a webhook that is slow to take alerts, refuses them, or is gone."""

import datetime as dt
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import riskvol
from riskvol.service.daemon.metrics import Metrics
from riskvol.service.daemon.webhook import Webhook
from riskvol.store.alerts import Alert, announce
from tests.support import FakeClock, cli, sql
from tests.web import reply


class Outbox:
    """`posts` has the body of each request, whatever the `answer`."""

    def __init__(self, db, web, prices_file):
        self.db, self.url = db, web.url("/hook")
        self.index = riskvol.track("spx", prices_file, db=db, models="ewma", window=250)
        self.clock = FakeClock("2009-01-01 12:00")
        self.posts, self.times, self.answer, self.raised = [], [], reply(b""), 0
        web.routes["/hook"] = self.take

    def take(self, handler):
        self.times.append(time.monotonic())
        self.posts.append(json.loads(handler.rfile.read(int(handler.headers["Content-Length"]))))
        self.answer(handler)

    def announce(self, count=1, kind="breach"):
        with self.db.write() as transaction:
            for number in range(self.raised, self.raised + count):
                alert = Alert(kind, str(number), dt.date(2008, 12, 31), f"<{kind}> {number}")
                announce(transaction, self.index, alert, self.clock())
        self.raised += count

    def deliver(self, webhook_format=None, **later):
        self.clock.advance(**later)
        Webhook(self.url, webhook_format).deliver(self.db, self.clock, threading.Event())

    def numbers(self):
        return [int(each["text"].split()[-1]) for each in self.posts]


@pytest.fixture
def outbox(db, web, prices_file):
    return Outbox(db, web, prices_file)


def test_retry_after_holds_back_every_alert(outbox, unpaced):
    outbox.answer = reply(b"", 429, {"Retry-After": "600"})
    outbox.announce(2)
    outbox.deliver()
    outbox.answer = reply(b"")
    outbox.announce()
    outbox.deliver(seconds=599)
    assert outbox.numbers() == [0]
    outbox.deliver(seconds=1)
    assert outbox.numbers() == [0, 0, 1, 2]


def test_a_retry_that_was_set_by_a_wrong_clock_holds_back_nothing(outbox, unpaced):
    outbox.announce()
    outbox.answer = reply(b"", 500)
    outbox.deliver(days=3)
    outbox.deliver(days=-3)
    assert outbox.numbers() == [0, 0]


@pytest.mark.slow
def test_two_daemons_together_send_one_message_a_second(outbox):
    outbox.announce(3)
    with ThreadPoolExecutor() as pool:
        list(pool.map(outbox.deliver, [None, None]))
    assert outbox.numbers() == [0, 1, 2]
    assert np.diff(outbox.times).min() >= 1


def test_old_alerts_are_not_retried_against_a_hook_that_is_gone(outbox, unpaced):
    outbox.answer = reply(b"", 410)
    outbox.announce(3)
    for _ in range(3):
        outbox.deliver(minutes=10)
    outbox.deliver(days=60)
    assert outbox.numbers() == [0]


def test_a_message_that_is_refused_does_not_block_the_next(outbox, unpaced):
    outbox.announce(2)
    outbox.answer = lambda handler: reply(b"", 200 if outbox.numbers()[-1] else 400)(handler)
    for _ in range(8):
        outbox.deliver(minutes=10)
    assert outbox.numbers() == [0] * 5 + [1]
    assert list(riskvol.status(db=outbox.db, clock=outbox.clock)["undelivered"]) == [1]


def test_status_and_metrics_say_that_delivery_is_failing(outbox, url, unpaced):
    def counted():
        registry = Metrics(outbox.db, outbox.clock, 180).registry
        return registry.get_sample_value("riskvol_alerts_undelivered")

    outbox.clock.now = dt.datetime.now(dt.UTC)
    outbox.announce(3)
    assert counted() == 0  # there may be no webhook
    outbox.answer = reply(b"", 500)
    outbox.deliver()
    assert counted() == 3
    assert "failed to take 3 alert(s)" in cli("status", "--db", url, code=1).stdout
    outbox.answer = reply(b"")
    outbox.deliver(minutes=1)
    assert counted() == 0
    assert "webhook" not in cli("status", "--db", url, code=1).stdout


@pytest.mark.parametrize("webhook_format", ["json", "slack", "teams"])
def test_a_bad_day_makes_one_digest(outbox, webhook_format, unpaced):
    outbox.announce(kind="limit")
    outbox.announce(200)
    outbox.deliver(webhook_format)
    [digest] = outbox.posts
    assert sql(outbox.db, "SELECT 1 FROM alert_log WHERE sent_at IS NULL") == []
    if webhook_format == "json":
        assert len({each["id"] for each in digest.pop("details")["alerts"]}) == 201
    text = json.dumps(digest)
    assert "201 alerts: 200 breach, 1 limit." in text
    assert ("<limit> 0" if webhook_format == "teams" else "&lt;limit&gt; 0") in text
    assert len(text) < 4000
