"""A vendor and an operator act at random. The store and the alerts are right, or say what is in doubt."""

import json
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import riskvol
from tests.support import FakeClock, moment, sql, write_prices

pytestmark = pytest.mark.slow

WINDOW = 100
LEVEL = 0.9  # so that a few weeks have breaches, and lights that change
POSITION = 1e6
LIMIT = 9500


class Game(RuleBasedStateMachine):
    """`truth` has the closes as last corrected, adjusted for splits; `units` makes them as printed."""

    def __init__(self, closes, verdicts, checked):
        super().__init__()
        self.verdicts, self.checked = verdicts, checked
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "prices.csv")
        self.db = riskvol.connect(Path(self.folder.name, "store.db"))
        self.truth, self.units = closes.copy(), pd.Series(1.0, closes.index)
        self.today = self.published = WINDOW + 20  # counts of days
        self.reach, self.holes, self.splits = len(closes), set(), {}
        self.clock = FakeClock("2000-01-01")
        self.write()
        options = {"models": "ewma", "window": WINDOW, "calendar": "XNYS", "levels": LEVEL}
        options |= {"position": POSITION, "limits": {"var": LIMIT, "level": LEVEL}}
        riskvol.track("spx", self.path, db=self.db, since=closes.index[self.today], **options)
        self.run()

    def teardown(self):
        with self.folder, self.db:
            self.put_everything_right()
            self.is_right_or_says_so()
            self.the_latest_words_are_true()

    def on_file(self):
        printed = (self.truth * self.units)[: self.published][-self.reach :]
        return printed[~printed.index.isin(self.holes)]

    def write(self):
        write_prices(self.path, self.on_file())

    def run(self):
        self.clock.now = moment(f"{self.truth.index[self.today - 1].date()} 23:30")
        riskvol.run(db=self.db, clock=self.clock)

    def publish(self):
        self.write()
        self.run()

    @rule(days=st.integers(1, 3))
    def trade(self, days):
        self.today = self.published = self.today + days
        self.publish()

    @rule()
    def be_late(self):
        self.today += 1
        self.run()

    @rule(back=st.integers(1, 6), by=st.sampled_from([0.97, 1.002, 1.01]))
    def correct(self, back, by):
        self.truth[self.on_file().index[-back:][0]] *= by
        self.publish()

    @rule(factor=st.sampled_from([0.5, 0.987, 100]))
    def rescale(self, factor):
        self.units *= factor
        self.publish()

    @rule(ratio=st.sampled_from([2, 3 / 2, 5 / 4, 1 / 10]))
    def split(self, ratio):
        self.units.iloc[self.today :] /= ratio
        self.splits[self.truth.index[self.today]] = ratio
        self.trade(1)

    @rule(kept=st.floats(0.3, 0.999))
    def truncate(self, kept):
        self.write()
        whole = self.path.read_bytes()
        self.path.write_bytes(whole[: int(kept * len(whole))])
        self.run()

    @rule(days=st.integers(4, 12))
    def leave_a_hole(self, days):
        self.holes.update(self.truth.index[self.today :][:days])
        self.trade(days + 1)

    @rule(reach=st.sampled_from([2, 5, 30]))
    def keep_only_the_last_days(self, reach):
        self.reach = reach
        self.trade(1)

    @rule()
    def publish_everything(self):
        self.reach, self.holes = len(self.truth), set()
        self.publish()

    @precondition(lambda self: self.in_doubt())
    @rule()
    def put_everything_right(self):
        """Every doubt has an end. A split can hide behind an earlier one, so each takes a round."""
        self.published = self.today
        self.publish_everything()
        for _ in range(len(self.splits)):
            self.confirm_splits()
        assert not self.in_doubt()

    @precondition(lambda self: self.splits)
    @rule()
    def confirm_splits(self):
        held = riskvol.held(db=self.db).query("decision == 'pending'")
        for day in pd.to_datetime(held["day"]):
            if day in self.splits:
                riskvol.accept("spx", day, ratio=self.splits.pop(day), db=self.db)
        self.run()

    def in_doubt(self):
        status = riskvol.status(db=self.db, clock=self.clock).iloc[0]
        return status["doubts"] or status["last_error"] or status["overdue"]

    @invariant()
    def is_right_or_says_so(self):
        self.verdicts.append(bool(self.in_doubt()))
        if self.verdicts[-1]:
            return
        rows = sql(self.db, "SELECT close FROM price_history ORDER BY day")
        expected = riskvol.log_returns(self.truth[: self.today])[-WINDOW:]
        stored = np.diff(np.log([close for (close,) in rows]))
        np.testing.assert_allclose(stored[-WINDOW:], expected, atol=1e-9)
        var = riskvol.forecast(expected, "ewma", WINDOW, levels=LEVEL)["var"]
        np.testing.assert_allclose(self.db.latest()["var"], var, rtol=1e-6)

    @invariant()
    def the_latest_words_are_true(self):
        """Of the data as they are stored, which the other invariant holds to the truth."""
        words = {}
        query = "SELECT kind, day, details FROM riskvol_alerts ORDER BY id"
        for kind, day, details in sql(self.db, query):
            topic = pd.Timestamp(day) if kind in ("breach", "withdrawn") else kind
            words[topic] = {**json.loads(details), "kind": kind}
        self.checked.update(each["kind"] for each in words.values())
        stored = self.db.forecasts()
        met = stored.dropna(subset="realized")
        self.check_breaches(words, met[met["origin"] == "live"].set_index("target_date"))
        if "traffic_light" in words:
            hits = (met["realized"] < -met["var"]).sum()
            at_most = scipy.stats.binom.cdf(hits, len(met), 1 - LEVEL) if hits else 0
            zone = "green" if at_most < 0.95 else "amber" if at_most < 0.9999 else "red"
            assert words["traffic_light"]["to"] == zone
        used = self.db.latest()["var_amount"][0] / LIMIT
        state = "breached" if used > 1 else "near" if used > 0.8 else "ok"
        assert words.get("limit", {"to": "ok"})["to"] == state

    def check_breaches(self, words, live):
        told = {day: word for day, word in words.items() if word["kind"] == "breach"}
        breached = live[live["realized"] < -live["var"]]
        # A breach that comes to light after 30 days is no news, unless it was withdrawn before.
        is_recent = breached["as_of"] >= self.db.latest()["as_of"][0] - pd.Timedelta(days=30)
        assert told.keys() == set(breached.index[is_recent | breached.index.isin(words)])
        splits = riskvol.held(db=self.db).query(
            "decision == 'pending' and kind == 'possible_split'"
        )
        for day, word in told.items():
            assert word["realized"] == pytest.approx(breached.loc[day, "realized"], abs=5e-5)
            assert (day.date() in set(splits["day"])) == ("split" in str(word.get("doubts")))


def test_the_var_is_right_or_status_says_what_is_in_doubt(closes):
    game, verdicts, checked = settings(max_examples=30, stateful_step_count=12), [], Counter()
    run_state_machine_as_test(lambda: Game(closes["2005":"2006"], verdicts, checked), settings=game)
    assert 0.1 < np.mean(verdicts) < 0.7  # a service that doubted everything would pass too
    assert checked.keys() >= {"breach", "withdrawn", "traffic_light", "limit"}
