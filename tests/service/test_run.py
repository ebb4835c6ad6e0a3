import itertools
import os

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol import UsageError
from riskvol.models.specs.registry import MODEL_NAMES, build_model
from tests import naive
from tests.support import FakeClock, assert_same_forecasts, sql, write_prices

MODELS = ["egarch-set", "base: ewma"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "schedule", [{}, {"refit_every": 4}, {"scheme": "expanding"}, {"scheme": "fixed"}]
)
def test_day_by_day_at_once_and_backtest_give_the_same_numbers(schedule, db, prices_file):
    schedule = schedule | {"calendar": "XNYS"}
    for name in "daily", "once":
        riskvol.track(
            name, prices_file, db=db, models=MODELS, window=250, since="2008-12-15", **schedule
        )
    for day in pd.date_range("2008-12-11", "2008-12-31"):
        riskvol.run("daily", db=db, through=day)
    riskvol.run("once", db=db)

    returns = riskvol.log_returns(riskvol.read_prices(prices_file))
    expected = riskvol.backtest(returns, MODELS, 250, start="2008-12-15", **schedule)
    assert_same_forecasts(db.forecasts("daily"), expected.forecasts)
    assert_same_forecasts(db.forecasts("once"), expected.forecasts)
    stored = riskvol.stored_backtest("once", db=db)
    pd.testing.assert_frame_equal(stored.tests, expected.tests)
    pd.testing.assert_frame_equal(stored.comparisons, expected.comparisons)


@pytest.mark.slow
def test_every_family_and_longer_horizons_are_stored_as_backtested(db, prices_file):
    models = [
        *MODEL_NAMES,
        "combination(by=network, starts=6, hidden=[2])",
        "gjr(dist=skewt, tail=parametric)",
        "tarch(dist=ged, mean=ar)",
    ]
    options = {"models": models, "window": 250, "levels": 0.99, "calendar": "XNYS"}
    riskvol.track("spx", prices_file, db=db, since="2008-12-17", horizon=5, **options)
    riskvol.run(db=db, through="2008-12-22")
    riskvol.run(db=db)
    returns = riskvol.read_returns(prices_file, input="prices")
    assert_same_forecasts(
        db.forecasts(),
        riskvol.backtest(returns, start="2008-12-17", horizon=[1, 5], **options).forecasts,
    )
    assert set(db.latest().query("horizon == 5")["target_date"]) == {pd.Timestamp("2009-01-08")}


def test_a_second_run_changes_nothing(db, prices_file):
    riskvol.track("spx", prices_file, db=db, models="ewma", window=250)
    assert riskvol.run(db=db)["new_forecasts"][0] == 251
    before = db.forecasts()
    assert riskvol.run(db=db)["new_forecasts"][0] == 0
    pd.testing.assert_frame_equal(db.forecasts(), before)


def test_the_views_show_what_was_issued(db, prices_file, returns):
    model = "egarch-set(calendar_effects=off)"  # whose parameters are those of the real returns
    options = {"window": 250, "since": "2008-12-24", "calendar": "XNYS"}
    riskvol.track("spx", prices_file, db=db, models=model, **options)
    riskvol.run(db=db)
    latest = db.latest("spx")
    assert set(latest["as_of"]) == {pd.Timestamp("2008-12-31")}
    assert set(latest["target_date"]) == {pd.Timestamp("2009-01-02")}
    assert set(latest["spec"]) == {build_model(model).spec}
    assert set(latest["version"]) == {riskvol.__version__}
    assert db.forecasts()["window_hash"].nunique() == 6

    members = db.members("spx", since="2008-12-31")
    assert members["weight"] @ members["sigma"] == pytest.approx(latest["sigma"][0])
    window = returns[:"2008"].to_numpy()[-250:]
    for row in members.itertuples():
        assert naive.egarch_sigma(window, row.params)[-1] == pytest.approx(row.sigma, rel=1e-6)


def test_a_forecast_is_live_only_if_issued_before_its_target_closed(db, prices_file):
    riskvol.track(
        "spx",
        prices_file,
        db=db,
        models="ewma",
        window=250,
        since="2008-12-22",
        calendar="XNYS",
        levels=0.99,
    )
    riskvol.run(db=db, clock=FakeClock("2008-12-23 17:00"))
    # The 24th closed early, at 18:00 UTC, and its close has not settled yet.
    riskvol.run(db=db, clock=FakeClock("2008-12-24 18:10"))
    riskvol.run(db=db, clock=FakeClock("2008-12-24 18:30"))
    rows = db.forecasts()
    assert list(rows["target_date"].dt.day) == [22, 23, 24, 26]
    assert list(rows["origin"]) == ["backfill", "live", "backfill", "live"]
    assert rows["issued_at"].iloc[-1] == pd.Timestamp("2008-12-24 18:30", tz="UTC")


def test_untrack_keeps_the_history_and_track_resumes(db, prices_file):
    riskvol.track("spx", prices_file, db=db, models="ewma", window=250, since="2008-12-01")
    riskvol.run(db=db, through="2008-12-10")
    riskvol.untrack("spx", db=db)
    assert riskvol.run(db=db).empty
    assert db.latest("spx")["as_of"][0] == pd.Timestamp("2008-12-10")
    riskvol.track("spx", db=db, models=["ewma", "garch"])
    riskvol.run(db=db)
    assert db.forecasts().groupby("model").size().to_dict() == {"ewma": 69, "garch": 69}


@pytest.mark.parametrize("change", [{"window": 300}, {"levels": 0.9}, {"models": "base: garch"}])
def test_settings_behind_issued_forecasts_cannot_change(change, db, prices_file):
    riskvol.track("spx", prices_file, db=db, models="base: gjr", window=250, since="2008-12-24")
    riskvol.track("spx", db=db, models="base: ewma")
    riskvol.run(db=db)
    with pytest.raises(UsageError, match=r"another (name|label)"):
        riskvol.track("spx", db=db, **change)


def test_names_are_only_text(db, prices_file):
    name = "x'); DROP TABLE riskvol_closes; -- %s :a [red]"
    riskvol.track(
        name, prices_file, db=db, models=f"{name[:-9]}: ewma", window=250, since="2008-12-31"
    )
    riskvol.run(name, db=db)
    assert set(db.forecasts(name)["index_name"]) == {name}


class TestChangingSources:
    @pytest.fixture(autouse=True)
    def tracked(self, db, closes, tmp_path):
        self.db, self.path, self.prices = db, tmp_path / "feed.csv", closes["2007":"2008"]
        write_prices(self.path, self.prices[:"2008-12-19"])
        riskvol.track(
            "spx", self.path, db=db, models="garch", window=250, since="2008-12-01", calendar="XNYS"
        )
        riskvol.run(db=db)
        self.issued = db.forecasts()

    def run(self, prices, **options):
        write_prices(self.path, prices)
        return riskvol.run(db=self.db, **options).iloc[0]

    def expected(self, prices):
        return riskvol.backtest(
            riskvol.log_returns(prices), "garch", 250, start="2008-12-01"
        ).forecasts

    def test_a_restated_close_is_recorded_and_only_restate_revises(self):
        corrected = self.prices[:"2008-12-19"].copy()
        corrected["2008-12-15"] *= 1.01
        assert self.run(corrected)["restated_closes"] == 1
        [(kind, old, new)] = sql(self.db, "SELECT kind, old_close, new_close FROM restatements")
        assert (kind, old, new) == ("restated", self.prices["2008-12-15"], corrected["2008-12-15"])
        assert list(self.db.forecasts()["var"]) == list(self.issued["var"])

        assert self.run(corrected, restate=True)["new_forecasts"] == 5
        current = self.db.forecasts()
        assert_same_forecasts(current, self.expected(corrected))
        assert list(current["revision"]) == list(1 + (current["as_of"] >= "2008-12-15"))
        assert len(self.db.members()) == len(current) / 3
        first = sql(
            self.db,
            "SELECT var FROM riskvol_forecasts WHERE revision = 1 ORDER BY as_of, level DESC",
        )
        assert [var for (var,) in first] == list(self.issued["var"])
        assert self.run(corrected, restate=True)["new_forecasts"] == 0

    # With 8 closes only one day is shared, and a small change to it is taken for a correction.
    @pytest.mark.parametrize(
        ("factor", "kept"),
        [*itertools.product([1, 0.9873, 0.5], [1000, 12, 9]), (1, 8), (0.5, 8)],
    )
    def test_rescaled_or_shortened_history_invents_no_return(self, factor, kept):
        result = self.run(self.prices[-kept:] * factor, restate=True)
        assert (result["new_forecasts"], result["restated_closes"]) == (7, 0)
        np.testing.assert_allclose(
            self.db.forecasts()["var"], self.expected(self.prices)["var"], rtol=1e-9
        )
        stored = sql(self.db, "SELECT close FROM price_history ORDER BY day")
        np.testing.assert_allclose([close for (close,) in stored], self.prices * factor)

    def test_a_source_that_leaves_a_gap_is_refused(self):
        assert self.run(self.prices[-3:])["failure"] == "gap"
        assert self.run(self.prices["2008-12-22":])["new_forecasts"] == 7

    def test_a_day_that_arrives_late_is_filled_in(self):
        assert self.run(self.prices.drop("2008-12-23"))["new_forecasts"] == 6
        assert self.run(self.prices)["new_forecasts"] == 1
        self.run(self.prices, restate=True)
        assert_same_forecasts(self.db.forecasts(), self.expected(self.prices))

    def test_another_instrument_is_refused(self):
        other = pd.Series(self.prices.to_numpy()[::-1], self.prices.index)
        assert self.run(other)["failure"] == "mismatch"
        pd.testing.assert_frame_equal(self.db.forecasts(), self.issued)

    @pytest.mark.parametrize("lost_bytes", [1, 8, 3000])
    def test_a_half_written_file_is_a_failure(self, lost_bytes):
        write_prices(self.path, self.prices)
        self.path.write_bytes(self.path.read_bytes()[:-lost_bytes])
        assert riskvol.run(db=self.db)["failure"][0] == "incomplete"
        pd.testing.assert_frame_equal(self.db.forecasts(), self.issued)

    def test_a_file_cut_at_a_line_break_is_a_failure(self):
        assert self.run(self.prices[:"2008-06"])["failure"] == "incomplete"

    def test_a_bar_written_before_the_close_is_never_used(self):
        write_prices(self.path, self.prices[:"2008-12-22"])
        midday = pd.Timestamp("2008-12-22 18:00", tz="UTC").timestamp()
        os.utime(self.path, (midday, midday))
        result = riskvol.run(db=self.db, clock=FakeClock("2008-12-23 08:00")).iloc[0]
        assert (result["outcome"], result["new_closes"]) == ("late", 0)
        assert "unfinished bar of 2008-12-22" in result["message"]


def test_indices_that_share_a_pass_get_their_own_forecasts_and_failures(db, bars, tmp_path):
    days = bars.index[:400]
    tables = {f"index{n}": bars[700 * n :][:400].set_axis(days) for n in range(6)}
    tables["index1"] = tables["index1"][["close"]]
    for name, table in tables.items():
        write_prices(tmp_path / f"{name}.csv", table[:-3])
        riskvol.track(name, tmp_path / f"{name}.csv", db=db, window=250, since=days[-5])
    riskvol.run(db=db)

    for name, table in tables.items():
        write_prices(tmp_path / f"{name}.csv", table)
    write_prices(tmp_path / "index2.csv", tables.pop("index2")[:100])
    (tmp_path / "index4.csv").unlink()
    del tables["index4"]
    assert list(riskvol.run(db=db)["failure"]) == ["", "", "incomplete", "", "missing", ""]
    for name in tables:
        own = riskvol.read_bars(tmp_path / f"{name}.csv")
        returns, ranges = riskvol.log_returns(own["close"]), riskvol.true_range(own)
        expected = riskvol.backtest(returns, window=250, start=days[-5], ranges=ranges)
        assert_same_forecasts(db.forecasts(name), expected.forecasts)
