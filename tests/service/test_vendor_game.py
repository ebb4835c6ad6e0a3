"""A vendor and an operator act at random. The store is right, or `status` says what is in doubt."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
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


class Game(RuleBasedStateMachine):
    """`truth` has the closes as last corrected, adjusted for splits; `units` makes them as printed."""

    def __init__(self, closes, verdicts):
        super().__init__()
        self.verdicts = verdicts
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "prices.csv")
        self.db = riskvol.connect(Path(self.folder.name, "store.db"))
        self.truth, self.units = closes.copy(), pd.Series(1.0, closes.index)
        self.today = self.published = WINDOW + 20  # counts of days
        self.reach, self.holes, self.splits = len(closes), set(), {}
        self.clock = FakeClock("2000-01-01")
        self.write()
        options = {"models": "ewma", "window": WINDOW, "calendar": "XNYS"}
        riskvol.track("spx", self.path, db=self.db, since=closes.index[self.today], **options)
        self.run()

    def teardown(self):
        with self.folder, self.db:
            self.put_everything_right()
            self.is_right_or_says_so()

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
        var = riskvol.forecast(expected, "ewma", WINDOW)["var"]
        np.testing.assert_allclose(self.db.latest()["var"], var, rtol=1e-6)


def test_the_var_is_right_or_status_says_what_is_in_doubt(closes):
    game, verdicts = settings(max_examples=30, stateful_step_count=12), []
    run_state_machine_as_test(lambda: Game(closes["2005":"2006"], verdicts), settings=game)
    assert 0.1 < np.mean(verdicts) < 0.7  # a service that doubted everything would pass too
