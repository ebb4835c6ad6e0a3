import pytest

import riskvol
from tests.support import moment, sql, write_prices


@pytest.fixture
def book(db, closes, tmp_path):
    first = closes["2005":"2006"]
    second = closes["2007":"2009"][: len(first)].set_axis(first.index)
    for name, prices in ("a", first), ("b", second):
        write_prices(tmp_path / f"{name}.csv", prices)
        riskvol.track(
            name, tmp_path / f"{name}.csv", db=db, models="ewma", window=250, since="2006-12-20"
        )

    def track(**settings):
        return riskvol.track_portfolio(
            "book", ["a", "b"], db=db, window=250, since="2006-12-01", **settings
        )

    return track


def test_tracking_again_keeps_the_holdings(book):
    book(models="slow: ewma(decay=0.97)", weights=[0.9, 0.1])
    assert "weights=[0.9, 0.1]" in book(models="fast: ewma").active_models[0].spec
    book(allocation="min-variance", long_only=True)
    [model] = book(allocation="max-sharpe").active_models
    assert model.label == "fast"
    assert "lower=0" in model.spec
    assert "upper=0.8" in book(bounds=(0, 0.8)).active_models[0].spec


def test_a_removed_close_leaves_no_day_counted_twice(book, db):
    book(models="ewma")
    riskvol.run(db=db)
    riskvol.reject("a", "2006-12-14", db=db)
    riskvol.run(db=db, restate=True)
    rows = sql(
        db,
        "SELECT target_date FROM forecast_history WHERE index_name = 'book' AND level = 0.99 AND realized IS NOT NULL",
    )
    assert len(rows) == len(set(rows)) == 19


def test_a_portfolio_waits_for_its_assets_and_follows_their_calendar(book, db):
    book(models="ewma")
    assert riskvol.run("book", db=db)["message"][0] == "a has no closes yet"
    riskvol.untrack("book", db=db)
    assert riskvol.track("book", db=db).active
    for name in "a", "b":
        riskvol.track(name, db=db, calendar="XNYS")
    new_year = riskvol.run(db=db, clock=lambda: moment("2007-01-02 12:00"))
    assert list(new_year["outcome"]) == ["ok"] * 3


def test_a_portfolio_is_a_tracked_index_that_is_made_from_others(book, db):
    portfolio = book(models="ewma")
    assert isinstance(portfolio, riskvol.TrackedIndex)
    assert (portfolio.source, portfolio.inputs, portfolio.origin) == ("", ["a", "b"], "a + b")
    index = riskvol.track("a", db=db)
    assert (index.assets, index.inputs, index.section) == ((), [], "indices")
