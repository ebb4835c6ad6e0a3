import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskvol
from riskvol.books.limits import Basis, Limit, State, Var, checked_limits
from tests.service.fund import MONTH, WINDOW, Fund
from tests.support import sql

sizes = st.integers(1, 10**6).map(lambda n: n / 1000)
levels = st.integers(500, 999).map(lambda n: n / 1000)
horizons = st.integers(1, 260)


@given(
    st.builds(Limit, st.just(Basis.MONEY), st.floats(1, 1e12).map(round), levels, horizons)
    | st.builds(Limit, st.just(Basis.NET_ASSETS), sizes, levels, horizons)
    | st.builds(
        Limit,
        st.just(Basis.BENCHMARK),
        sizes,
        levels,
        horizons,
        st.sampled_from(["spx", "S&P at 5%", "2x y"]),
    )
    | st.builds(Limit, st.just(Basis.BREACHES), st.integers(1, 250), levels)
)
def test_a_limit_is_read_back_from_its_name(limit):
    assert checked_limits(str(limit)) == (limit,)


def test_ucits_is_twenty_percent_or_twice_the_reference_and_four_breaches():
    breaches = {"breaches": 4, "level": 0.99}
    assert checked_limits("ucits") == checked_limits([{"var": "20%", "horizon": 20}, breaches])
    assert checked_limits("UCITS spx") == checked_limits(["2x spx at 99% over 20d", breaches])
    [_, counted] = checked_limits("ucits")
    assert [counted.use_of_breaches(n).state for n in (3, 4, 5)] == ["ok", "near", "breached"]


@pytest.mark.parametrize(
    "given",
    [
        "",
        "lots",
        "-5m",
        "0%",
        "x%",
        0.2,
        "5m at 120%",
        "5m over 0 days",
        {"times": 2},
        {"vaar": 1},
        True,
    ],
)
def test_a_wrong_limit_is_refused(given):
    with pytest.raises(riskvol.UsageError):
        checked_limits(given)


def test_a_share_of_no_net_assets_is_unknown():
    use = checked_limits("5%")[0].use(Var.of(1e5, -2e6))
    assert (use.state, use.note) == (State.UNKNOWN, "the net amount is not positive: give nav")


@pytest.fixture
def fund(db, tmp_path):
    return Fund(db, tmp_path)


def track(fund, name, **settings):
    usual = {"model": "ewma", "window": WINDOW, "since": "2021-03", "levels": 0.99}
    return riskvol.track(name, fund.prices / f"{name}.csv", db=fund.db, **usual | settings)


def uses(db):
    return dict(sql(db, "SELECT rule, used FROM limit_use WHERE latest"))


def test_an_index_is_measured_at_a_level_and_horizon_that_it_does_not_track(fund, db):
    track(fund, "mine")
    track(
        fund,
        "bank",
        position="-2m",
        nav="4m",
        limits=["100k", "5% at 97.5% over 10 days", "2x mine"],
    )
    riskvol.run(db=db, clock=fund.clock)

    def forecast(name, **options):
        returns = riskvol.log_returns(fund.closes[name][: MONTH[0]])
        return riskvol.forecast(returns, "ewma", window=WINDOW, **options).iloc[0]

    day = forecast("bank", levels=0.99, position=-2e6)["var_amount"]
    longer = forecast("bank", levels=0.975, horizon=10, position=-2e6)["var_amount"]
    benchmark = 1 - np.exp(-forecast("mine", levels=0.99)["var"])
    assert uses(db) == pytest.approx(
        {
            "100,000 at 99%": day / 1e5,
            "5% at 97.5% over 10 days": longer / 4e6 / 0.05,
            "2x mine at 99%": day / 4e6 / (2 * benchmark),
        }
    )
    riskvol.track("bank", db=db, limits="100k")
    assert list(uses(db)) == ["100,000 at 99%"]


def test_a_late_benchmark_leaves_the_limit_unknown_until_it_comes(fund, db):
    track(fund, "mine")
    track(fund, "bank", limits="0.5x mine")
    riskvol.run(db=db, clock=fund.clock)
    fund.publish(MONTH[1], late=["mine"])
    riskvol.run(db=db, clock=fund.clock)
    assert list(uses(db).values()) == [None]
    assert riskvol.board(db=db).set_index("index_name")["limit_state"]["bank"] == "unknown"
    fund.publish(MONTH[1])
    riskvol.run("mine", db=db, clock=fund.clock)
    assert uses(db)["0.5x mine at 99%"] > 1
    assert len(fund.alerts("limit")) == 1


def test_a_portfolio_that_crosses_its_limit_twice_in_a_day_says_so_each_time(fund, db):
    track(fund, "bank")
    settings = {"model": "ewma", "window": WINDOW, "since": "2021-03", "limits": "100k", "db": db}
    for amount in 1e6, 1e7, 1e7, 1e6, 1e7:
        riskvol.track_portfolio("mix", positions={"bank": amount}, **settings)
        riskvol.run(db=db, clock=fund.clock)
    messages = [message for _, message in fund.alerts("limit")]
    assert sorted("is breached" in each for each in messages) == [False, True, True]


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("limit", "cause"),
    [("1m", "needs an amount"), ("2x dax", "another tracked"), ("4 breaches at 95%", "that level")],
)
def test_a_limit_that_could_never_be_measured_is_refused(fund, db, limit, cause):
    with pytest.raises(riskvol.UsageError, match=cause):
        track(fund, "bank", limits=limit)
    assert riskvol.status(db=db).empty
