"""Nothing absurd is issued, and whatever was repaired says so."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskvol
from tests.support import PUBLISHED, reference_returns

MODELS = [
    "egarch-set",
    "egarch-set(tail=parametric)",
    PUBLISHED,
    "ensemble",
    "har",
    "gjr(dist=t)",
    "egarch(dist=skewt, tail=parametric, mean=ar)",
    "ewma",
]


def thin(random, size, share=None):
    """The price is printed only on some days."""
    traded = random.random(size) > (share or random.uniform(0.2, 0.9))
    level = random.normal(0, 0.02, size).cumsum()
    return np.diff(level[np.maximum.accumulate(traded * np.arange(size))], prepend=level[0])


def pegged(random, size):
    returns = random.normal(0, 2e-4, size).round(4)
    broken = size - random.choice([1, 2, 5, 30, size // 2])
    returns[broken:] = random.normal(0, 0.01, size - broken)
    returns[broken] = random.choice([-0.15, 0.15])
    return returns


def jumpy(random, size):
    return random.normal(0, 0.01, size) + (random.random(size) < 0.01) * random.normal(0, 0.3, size)


def trending(random, size):
    growth = np.exp(np.linspace(0, random.uniform(-3, 3), size))
    return (random.normal(0, 0.003, size) + random.uniform(-0.004, 0.004)) * growth


def suspended(random, size):
    returns = random.normal(0, 0.02, size)
    end = size - random.choice([0, 1, 20])
    returns[end - size // 3 : end] = 0
    return returns


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from([thin, pegged, jumpy, trending, suspended]),
    st.sampled_from([120, 250, 1000]),
    st.integers(0, 2**20),
    st.booleans(),
)
def test_no_figure_is_absurd(kind, size, seed, with_ranges):
    random = np.random.default_rng(seed)
    returns = kind(random, size)
    ranges = np.abs(returns) + np.abs(returns).mean() * random.exponential(1, size)
    rows = riskvol.backtest(
        returns, MODELS, size, horizon=[1, 10, 60], ranges=ranges if with_ranges else None
    ).forecasts
    largest = np.abs(returns).max() * np.sqrt(rows["horizon"])
    var, es = rows["var"] + rows["mean"], rows["es"] + rows["mean"]
    assert np.isfinite(rows[["sigma", "var", "es", "mean"]]).all(axis=None)
    assert (rows["sigma"] < 3 * largest).all()
    assert (es < 5 * largest).all()
    assert (es > var).all()
    assert (var[rows["level"] == 0.99] > 0.01 * np.abs(returns[-60:]).mean()).all()
    assert list(rows["status"] == "ok") == list(rows["reason"] == "")


def test_a_t_fit_to_a_thin_stock_gives_way_to_normal_errors():
    returns = thin(np.random.default_rng(0), 1000, share=0.6)
    for spec, normal, why in [
        ("egarch-set", "egarch-set(dist=normal, penalty=0.8)", "returns are zero"),
        ("gjr(dist=t)", "gjr", "nu sank toward 2"),
    ]:
        row = riskvol.forecast(returns, spec).iloc[0]
        assert (row["status"], row["dist"]) == ("degraded", "normal")
        assert why in row["reason"]
        assert row["var"] == riskvol.forecast(returns, normal)["var"][0]
        assert row["sigma"] == pytest.approx(0.02, rel=0.4)
    assert riskvol.forecast(returns, "gjr(dist=t, guard=off)")["nu"][0] < 2.2


@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
@pytest.mark.parametrize("name", ["thin_eu", "thin_inlx", "thin_mako", "thin_mgyr"])
def test_real_thin_stocks_get_an_es_of_the_size_of_their_losses(name):
    returns = reference_returns(name)
    historical = riskvol.forecast(returns, "historical", levels=0.99)["es"].item()
    assert 0.4 < riskvol.forecast(returns, levels=0.99)["es"].item() / historical < 2.5
    for spec in MODELS:
        assert riskvol.forecast(returns, spec, levels=0.99)["es"].item() < 5 * historical


def test_one_residual_does_not_make_es():
    returns = np.append(np.random.default_rng(0).normal(0, 5e-4, 999), -0.15)
    guarded, raw = (riskvol.forecast(returns, f"ewma(guard={each})") for each in ("on", "off"))
    assert raw["es"][0] > 8 * raw["var"][0]
    assert (guarded["es"] < 3 * guarded["var"]).all()
    assert set(guarded["status"]) == {"degraded"}
    assert "extreme residuals" in guarded["reason"][0]


def test_es_stays_of_the_order_of_var_after_the_francs_peg_broke():
    returns = reference_returns("eurchf")
    options = {"start": "2015-01-16", "end": "2015-02-27", "horizon": [1, 10], "levels": 0.99}
    rows = riskvol.backtest(returns, MODELS, **options).forecasts
    assert (rows["es"] < 3 * rows["var"]).all()
    assert (rows["es"] < 0.65 * np.sqrt(rows["horizon"])).all()


def test_a_fat_tailed_egarchs_paths_stay_in_bounds():
    returns = reference_returns("sp500", end="2019-10-18")
    for options in "", "prior=off, ":
        day, ten = riskvol.forecast(
            returns, f"egarch-set({options}tail=parametric)", levels=0.99, horizon=[1, 10]
        ).itertuples()
        assert 2.5 < ten.sigma / day.sigma < 4.5


def test_exploding_paths_are_held_back():
    returns = reference_returns("eurchf", end="2015-02-23")
    held, free = (
        riskvol.forecast(
            returns, f"egarch(dist=t, tail=parametric, guard={guard})", levels=0.99, horizon=10
        ).iloc[0]
        for guard in ("on", "off")
    )
    assert (held["status"], held["reason"]) == ("degraded", "exploding paths were held back")
    assert held["sigma"] < free["sigma"] / 2


def test_es_exceeds_var_where_a_single_return_makes_the_tail(returns):
    default, filtered = (
        riskvol.forecast(returns[-100:], each).iloc[0] for each in ("egarch-set", "gjr")
    )
    assert default["status"] == "ok"
    assert default["es"] > 1.1 * default["var"]
    assert filtered["es"] == pytest.approx(1.1 * filtered["var"])
    assert "a single value makes the tail" in filtered["reason"]


def test_a_wild_forecast_falls_back_and_says_so():
    """After a long suspension, RiskMetrics' σ has vanished."""
    returns = np.random.default_rng(0).normal(0, 0.02, 1000)
    returns[-300:] = 0
    rows = riskvol.forecast(returns, "ewma", horizon=[1, 4], levels=0.99)
    assert set(rows["status"]) == {"fallback"}
    assert "far below what the window's returns support" in rows["reason"][0]
    assert list(rows["var"]) == pytest.approx(
        np.array([1, 2]) * -np.quantile(returns, 0.01), rel=0.1
    )


def test_a_forecast_at_one_level_does_not_depend_on_the_others():
    returns = pegged(np.random.default_rng(3), 250)
    alone, among = (
        riskvol.backtest(returns, MODELS, 250, levels=each, horizon=[1, 5]).forecasts.query(
            "level == 0.95"
        )
        for each in (0.95, [0.9999, 0.95, 0.5])
    )
    np.testing.assert_array_equal(alone[["var", "es"]], among[["var", "es"]])


@pytest.mark.parametrize("tail", ["filtered", "evt"])
def test_a_drift_in_the_window_does_not_shrink_long_forecasts(tail):
    noise = np.random.default_rng(0).standard_normal(1000)
    returns = 0.01 * (noise - noise.mean()) / noise.std() + 0.001
    row = riskvol.forecast(returns, f"constant(tail={tail})", levels=0.99, horizon=60).iloc[0]
    # With the drift it would be a third less.
    assert row["var"] == pytest.approx(2.326 * 0.01 * np.sqrt(60), rel=0.05)
