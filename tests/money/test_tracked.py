import numpy as np
import pandas as pd
import pytest

import riskvol
from tests.support import FakeClock, assert_same_forecasts, cli, sql, write_prices

BOOK = {"spx": 5e6, "ndx": -3e6}
SETTINGS = {"window": 250, "levels": [0.99, 0.95], "horizon": [1, 5]}
AMOUNTS = ["position", "var_amount", "es_amount"]


@pytest.fixture
def sample(prices):
    return prices["2007-09":"2008-10"]


@pytest.fixture
def track(sample, db, tmp_path):
    def track_one(name, **settings):
        write_prices(tmp_path / f"{name}.csv", sample[name])
        chosen = {"since": "2008-10-20", "calendar": "XNYS", **SETTINGS, **settings}
        riskvol.track(name, tmp_path / f"{name}.csv", db=db, **chosen)

    return track_one


def run(db, moment, **options):
    outcomes = riskvol.run(db=db, clock=FakeClock(moment), **options)
    assert list(outcomes["failure"].unique()) == [""], outcomes["message"].tolist()


def test_a_tracked_short_equals_its_backtest_and_its_alert_has_amounts(track, db, sample):
    track("spx", position="-10m", currency="USD")
    for day in "24", "27", "28", "31":
        run(db, f"2008-10-{day} 23:00")
    returns = riskvol.log_returns(sample["spx"])
    expected = riskvol.backtest(returns, start="2008-10-20", position=-10e6, **SETTINGS).forecasts
    stored = db.forecasts("spx")
    assert_same_forecasts(stored, expected)
    np.testing.assert_array_equal(stored[AMOUNTS], expected[AMOUNTS])
    lost = 10e6 * (sample["spx"]["2008-10-28"] / sample["spx"]["2008-10-27"] - 1)
    [(message,)] = sql(db, "SELECT message FROM alert_log WHERE kind = 'breach'")
    assert f"the loss of {lost:,.0f} USD" in message
    assert riskvol.stored_stress("spx", db=db).var_amount == pytest.approx(
        riskvol.stressed(returns, position=-10e6).var_amount
    )


def test_a_new_amount_leaves_past_forecasts_as_issued(track, db, sample, tmp_path):
    track("spx", position=10e6, models="gjr")
    run(db, "2008-10-28 23:00")
    before = db.forecasts("spx")
    riskvol.track("spx", position=-20e6, db=db)
    run(db, "2008-10-29 08:00")
    after = db.forecasts("spx")
    is_open = after["as_of"] == "2008-10-28"
    pd.testing.assert_frame_equal(after[~is_open], before[~is_open])
    assert after[is_open][
        ["position", "revision", "origin"]
    ].drop_duplicates().to_numpy().tolist() == [[-20e6, 2, "live"]]

    found = riskvol.stored_explanation("spx", db=db)
    assert [found.before, found.after] == list(
        after.query("level == 0.99 and horizon == 1")["var_amount"][-2:]
    )
    assert found.parts.sum() == pytest.approx(found.change)
    assert (len(found.parts), found.parts.idxmax()) == (4, "position")

    write_prices(tmp_path / "spx.csv", sample["spx"].mask(sample.index == "2008-10-01", 1150))
    run(db, "2008-10-30 23:00")
    assert "corrected data" in riskvol.stored_explanation("spx", since="2008-10-21", db=db).parts
    run(db, "2008-10-30 23:30", restate=True)
    restated = db.forecasts("spx")[: len(after)]
    assert list(restated["position"]) == list(after["position"])
    assert (restated["var"] != after["var"]).all()


def test_a_tracked_book_equals_its_backtest_and_may_change_its_amounts(track, db, sample):
    for name in sample:
        track(name, models="ewma", horizon=1)
    riskvol.track_portfolio(
        "book",
        positions=BOOK,
        fx={"ndx": "rate"},
        currency="USD",
        since="2008-10-20",
        db=db,
        **SETTINGS,
    )
    run(db, "2008-10-27 23:00")
    run(db, "2008-10-28 23:00")
    changed = {"ndx": -1e6, "spx": 5e6}
    riskvol.track_portfolio("book", positions=changed, db=db)
    run(db, "2008-10-31 23:00")

    def backtest(positions):
        ordered = {name: positions[name] for name in BOOK}
        return riskvol.portfolio_backtest(
            riskvol.align(sample),
            start="2008-10-20",
            positions=ordered,
            fx={"ndx": "rate"},
            **SETTINGS,
        )

    stored = riskvol.stored_backtest("book", db=db)
    earlier = stored.forecasts["as_of"] <= "2008-10-28"
    for rows, positions in (earlier, BOOK), (~earlier, changed):
        expected = backtest(positions)
        assert_same_forecasts(stored.forecasts[rows], expected.forecasts[rows])
        np.testing.assert_array_equal(
            stored.forecasts[rows][AMOUNTS], expected.forecasts[rows][AMOUNTS]
        )
    pd.testing.assert_frame_equal(stored.contributions, expected.contributions)
    assert set(stored.forecasts["currency"]) == {"USD"}
    parts = riskvol.stored_explanation("book", since="2008-10-28", db=db).parts
    assert (len(parts), parts.abs().idxmax()) == (5, "position")

    for wrong in {"positions": {"spx": 1e6}}, {"weights": [0.5, 0.5]}, {"fx": {"ndx": "1/rate"}}:
        with pytest.raises(riskvol.UsageError, match="another name"):
            riskvol.track_portfolio("book", db=db, **wrong)


def test_the_commands(prices_file):
    cli(
        "track",
        "spx",
        "--source",
        prices_file,
        "--window",
        250,
        "--since",
        "2008-12",
        "--position",
        "10m",
    )
    cli("track", "book", "--position", "spx=-2m", "--window", 250, "--since", "2008-12-29")
    cli("run")
    for name in "spx", "book":
        assert "VaR amount" in cli("show", name).stdout
        assert cli("explain", name).stdout.startswith("Since 2008-12-30")
        assert "October 2008" in cli("stress", name).stdout
    assert "its own holdings" in cli("stress", "spx", "--position", "1m", code=2).stderr
    assert "No index is called" in cli("track", "other", "--position", "dax=1m", code=1).stderr
    assert riskvol.track("spx", position="none").position is None
