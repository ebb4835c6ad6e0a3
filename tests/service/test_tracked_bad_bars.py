"""The daily pass makes of bad bars, weekend stubs and rolls what the commands make of a file."""

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol import DataWarning, RiskvolError
from tests.made_up_bars import made_up_bars, rolled, spoiled, with_weekends
from tests.support import FakeClock, cli, sql, write_prices

CLEAN = made_up_bars(300)
OPTIONS = {"window": 250, "levels": 0.99}
MODEL = "egarch-set"


def day(row):
    return str(CLEAN.index[row].date())


class Vendor:
    """Publishes the first rows of its bars, or only the last `reach` of those."""

    def __init__(self, db, path, bars, stop, reach=None, **options):
        self.db, self.path, self.bars, self.reach = db, path, bars, reach
        write_prices(path, bars[:stop])
        options = {"calendar": "weekdays", "since": bars.index[stop - 1], **OPTIONS, **options}
        riskvol.track("x", path, db=db, models=MODEL, **options)
        self.run(bars.index[stop - 1])

    def run(self, last):
        clock = FakeClock(str(last + pd.Timedelta(hours=30)))
        return riskvol.run(db=self.db, clock=clock).iloc[0]

    def publish(self, stop=None):
        bars = self.bars[:stop]
        write_prices(self.path, bars[-self.reach :] if self.reach else bars)
        return self.run(bars.index[-1])

    def stored(self):
        rows = sql(self.db, "SELECT close, high, low FROM price_history ORDER BY day")
        return np.array(rows, float)

    def holds(self):
        held = riskvol.held(db=self.db)
        return [(str(each.day)[:10], each.kind) for each in held.itertuples()]

    def assert_as_file(self, bars, **decisions):
        write_prices(path := self.path.with_name("whole.csv"), bars)
        found = riskvol.inspect(path, **decisions)
        ranges = riskvol.true_range(found.bars())
        expected = riskvol.forecast(found.returns(), MODEL, ranges=ranges, **OPTIONS).iloc[0]
        latest = self.db.latest().iloc[0]
        assert latest["var"] == pytest.approx(expected["var"], rel=1e-6)
        assert list(latest[["status", "reason"]]) == list(expected[["status", "reason"]])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bars.csv"


@pytest.mark.parametrize("reach", [None, 3])
@pytest.mark.parametrize(
    ("slip", "kind"),
    [
        ({"close": 1.11}, "outside_bar"),
        ({"low": 0.0001}, "misprinted_bar"),
        ({"low": 0.8}, "doubtful_bar"),
        ({"high": 1.2, "low": 1.2}, "doubtful_bar"),
    ],
)
def test_a_bad_bar_is_named_until_the_vendor_corrects_it(slip, kind, reach, db, path):
    vendor = Vendor(db, path, spoiled(CLEAN, -5, **slip), -5, reach)
    for stop in -4, -3, -2, -1:
        vendor.publish(stop)
        assert vendor.holds() == [(day(-5), kind)]
        if stop > -4 or kind != "outside_bar":
            vendor.assert_as_file(vendor.bars[:stop])
    assert len(sql(db, f"SELECT * FROM riskvol_alerts WHERE message LIKE '%{day(-5)}%'")) >= 1
    vendor.bars, vendor.reach = CLEAN, None
    vendor.publish()
    assert vendor.holds() == []
    vendor.assert_as_file(CLEAN)


@pytest.mark.parametrize("slip", [{"close": 1.11}, {"low": 0.1}, {"low": 0.8}])
def test_a_bad_bar_can_be_accepted(slip, db, path):
    vendor = Vendor(db, path, spoiled(CLEAN, -3, **slip), -3)
    vendor.publish(-1)
    riskvol.accept("x", day(-3), db=db)
    vendor.publish()
    vendor.assert_as_file(vendor.bars, accept=day(-3))


def test_a_doubt_about_a_bar_lapses(db, path):
    vendor = Vendor(db, path, spoiled(CLEAN, -21, low=0.8), -1)
    assert db.latest()["status"][0] == "degraded"
    vendor.publish()
    assert db.latest()["status"][0] == "ok"
    assert vendor.holds() == []


@pytest.mark.slow
@pytest.mark.parametrize("reach", [None, 4])
@pytest.mark.parametrize("gap", [1.06, 0.998, 1.24])
def test_a_roll_is_undone_once(gap, reach, db, path):
    bars, truth = rolled(CLEAN, -6, gap)
    vendor = Vendor(db, path, bars, -6, reach)
    vendor.publish(-5)
    assert riskvol.accept("x", day(-6), roll=True, db=db).factor == pytest.approx(gap)
    for stop in -5, -4, -3, -1:
        assert vendor.publish(stop)["outcome"] == "ok"
        np.testing.assert_allclose(vendor.stored(), truth[["close", "high", "low"]][:stop])
        vendor.assert_as_file(truth[:stop])
    vendor.bars = truth  # the vendor undoes it too
    vendor.reach = None
    vendor.publish()
    np.testing.assert_allclose(vendor.stored(), truth[["close", "high", "low"]])
    assert sql(db, "SELECT kind FROM restatements") == [("rescaled",)]


def test_rolls_add_up_and_a_decision_on_one_can_be_changed(db, url, path):
    once, _ = rolled(CLEAN, -9, 1.05)
    bars, _ = rolled(once, -3, 1.03)
    vendor = Vendor(db, path, bars, -1)
    told = cli("accept", "x", day(-3), "--roll", "--ratio", "100:110", "--db", url).stderr
    assert "a roll of +10.00%" in told
    for row in -9, -3:
        riskvol.accept("x", day(row), roll=True, db=db)
    vendor.publish()
    vendor.assert_as_file(bars, adjust=[day(-9), day(-3)])
    riskvol.accept("x", day(-9), db=db)
    vendor.publish()
    vendor.assert_as_file(bars, adjust=day(-3))


def test_a_small_split_is_not_undone_again_on_a_falling_day(db, path):
    truth = CLEAN.copy()
    truth[-3:] *= 0.95
    bars = truth.copy()
    bars[:-3] *= 1.05
    vendor = Vendor(db, path, bars, -2)
    riskvol.accept("x", day(-3), ratio="21:20", db=db)
    for stop in -2, -1, None:
        vendor.publish(stop)
        np.testing.assert_allclose(vendor.stored()[:, 0], truth["close"][:stop])


def test_a_roll_that_cannot_be_changes_nothing(db, path):
    bars = CLEAN.copy()
    bars[:-3] *= 1.5
    vendor = Vendor(db, path, bars, -1)
    riskvol.accept("x", day(-3), split=True, db=db)
    vendor.publish()
    before = vendor.stored()
    for when, cause in (
        (day(-3), "has been applied"),
        (day(0), "one before"),
        ("2030-01-02", "stored"),
    ):
        with pytest.raises(RiskvolError, match=cause):
            riskvol.accept("x", when, roll=True, db=db)
    np.testing.assert_array_equal(vendor.stored(), before)


@pytest.mark.parametrize("reach", [None, 5])
def test_sunday_stubs_stay_merged_in_a_source_too_short_to_show_them(reach, db, path):
    bars = with_weekends(sunday=0.25)
    with pytest.warns(DataWarning, match="part of Monday's"):
        vendor = Vendor(db, path, bars, -6, reach)
    for stop in -5, -4, -2, -1, None:
        vendor.publish(stop)
        vendor.assert_as_file(bars[:stop])


@pytest.mark.filterwarnings("ignore:x. Its closes fall on Sunday")
def test_an_index_tracked_with_its_sundays_keeps_them(db, path):
    bars = with_weekends(sunday=0.25)
    vendor = Vendor(db, path, bars, -7, weekends="keep")
    # As a release without that setting stored it.
    sql(db, "UPDATE riskvol_indices SET read_options = '{}'")
    riskvol.track("x", db=db, position=1000)
    vendor.publish()
    assert len(vendor.stored()) == len(bars)


def test_a_pass_through_a_day_before_the_first_close_stores_nothing(db, path):
    write_prices(path, CLEAN)
    riskvol.track("x", path, db=db, models="ewma", **OPTIONS)
    result = riskvol.run(db=db, through="2001-01-01").iloc[0]
    assert "Too few returns" in str(result.to_dict())
    assert result["new_forecasts"] == 0
    assert riskvol.run(db=db, through=day(-1))["outcome"][0] == "ok"
