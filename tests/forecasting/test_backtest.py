import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskvol
from riskvol import DataError, UsageError
from tests import naive
from tests.support import INDICES, reference_returns

MODELS = [
    "egarch-set",
    "gjr(dist=t, mean=constant)",
    "aparch(dist=skewt, mean=ar, init=sample)",
    "ewma",
]
SCHEDULES = [
    {},
    {"refit_every": 7},
    {"scheme": "expanding"},
    {"scheme": "expanding", "refit_every": 7},
    {"scheme": "fixed"},
]
NUMBERS = ["sigma", "var", "es"]


@pytest.fixture
def crisis(returns):
    return returns[:"2008-11-28"][-340:]


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_later_prices_change_no_earlier_forecast(schedule, crisis):
    altered = crisis.copy()
    altered.iloc[300:] *= -3
    before, after = (
        riskvol.backtest(r, MODELS, window=250, **schedule).forecasts for r in (crisis, altered)
    )
    earlier = before["as_of"] < crisis.index[300]
    pd.testing.assert_frame_equal(
        before[earlier][NUMBERS], after[earlier][NUMBERS], check_exact=True
    )
    assert (before[~earlier]["sigma"] != after[~earlier]["sigma"]).all()


@settings(max_examples=6)
@given(st.sampled_from([100, 1000, 1 / 3, 1e-4]), st.integers(0, 4500))
def test_a_change_of_unit_scales_every_forecast(returns, factor, first):
    sample = returns[first : first + 350]
    plain, scaled = (
        riskvol.backtest(r, MODELS, window=250).forecasts for r in (sample, sample * factor)
    )
    np.testing.assert_allclose(scaled[NUMBERS], plain[NUMBERS] * factor, rtol=1e-9)


@pytest.mark.slow
def test_one_thread_and_two_agree(returns):
    one, two = (
        riskvol.backtest(returns, MODELS, start="2015", jobs=jobs).forecasts for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("scheme", ["rolling", "expanding"])
def test_a_lone_forecast_equals_the_batched_one(scheme, crisis):
    rows = riskvol.backtest(crisis, MODELS, window=250, scheme=scheme).forecasts
    for model in MODELS:
        for end in 250, 267, 301, 340:
            alone = riskvol.forecast(
                crisis[:end], model, window=250 if scheme == "rolling" else end
            )
            batched = rows[(rows["model"] == model) & (rows["as_of"] == crisis.index[end - 1])]
            np.testing.assert_array_equal(alone[NUMBERS], batched[NUMBERS])


@pytest.mark.parametrize(
    ("schedule", "last_refit"), [({"scheme": "fixed"}, 300), ({"refit_every": 30}, 330)]
)
def test_between_refits_the_parameters_stay_and_sigma_moves(schedule, last_refit, crisis):
    rows = riskvol.backtest(
        crisis, "gjr", 250, levels=0.99, start=crisis.index[300], **schedule
    ).forecasts
    params = riskvol.fit(crisis[last_refit - 250 : last_refit], "gjr").params
    expected = naive.gjr_sigma(crisis.to_numpy()[last_refit - 250 :], params)[250:]
    np.testing.assert_allclose(rows["sigma"][-len(expected) :], expected, rtol=1e-9)


def test_rows_line_up_with_the_returns(crisis):
    rows = riskvol.backtest(crisis, "ewma", window=250, levels=0.95).forecasts
    assert list(rows)[:11] == [
        *("model", "as_of", "target_date", "horizon", "level", "sigma", "var", "es"),
        *("realized", "hit", "status"),
    ]
    assert list(rows["as_of"]) == list(crisis.index[249:])
    assert list(rows["target_date"]) == [*crisis.index[250:], pd.Timestamp("2008-12-01")]
    assert list(rows["realized"][:-1]) == list(crisis[250:])
    assert list(rows["hit"][:-1]) == list(crisis[250:].to_numpy() < -rows["var"][:-1])
    assert rows[["realized", "hit"]].iloc[-1].isna().all()


def test_start_and_end_bound_the_targets(returns):
    rows = riskvol.backtest(returns, "ewma", start="2008-09-15", end="2008-10").forecasts
    assert list(rows["target_date"].iloc[[0, -1]]) == [
        pd.Timestamp("2008-09-15"),
        pd.Timestamp("2008-10-31"),
    ]


def test_an_array_is_labelled_by_position(crisis):
    dated, plain = (riskvol.forecast(r, "garch") for r in (crisis, list(crisis)))
    assert (plain["as_of"][0], plain["target_date"][0]) == (339, 340)
    assert list(plain["var"]) == list(dated["var"])


def test_monthly_returns_are_followed_by_the_next_month(closes):
    monthly = riskvol.log_returns(closes.resample("ME").last())
    assert riskvol.forecast(monthly, "garch")["target_date"][0] == pd.Timestamp("2019-01-31")


def test_progress_reaches_the_total(crisis):
    calls = []
    riskvol.backtest(
        crisis, ["ewma", "garch"], window=250, progress=lambda *counts: calls.append(counts)
    )
    assert calls == [(91, 182), (182, 182)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r[:50], "Too few returns"),
        (lambda r: r[:0], "Too few returns"),
        (lambda r: r.mask(r.index == "2008-09-15"), "NaN.*2008-09-15"),
        (lambda r: r * 0, "constant"),
        (lambda r: 100 * np.exp(r.cumsum()), "look like prices"),
        (lambda r: r[::-1], "date order"),
        (lambda r: pd.concat([r, r[-1:]]), "more than one value"),
        (lambda r: pd.concat([r, r], axis=1), "2 columns|same name"),
        (lambda r: ["a"] * 500, "numbers"),
    ],
)
@pytest.mark.parametrize(
    "function", [riskvol.fit, riskvol.forecast, lambda r: riskvol.backtest(r, window=250)]
)
def test_bad_returns_are_explained(function, change, message, crisis):
    with pytest.raises(DataError, match=message):
        function(change(crisis))


def test_a_constant_window_is_named(crisis):
    flat = crisis.mask((crisis.index >= "2008") & (crisis.index < "2008-07"), 0.0)
    with pytest.raises(DataError, match=r"from 2008-01-02 to .* constant"):
        riskvol.backtest(flat, "ewma", window=100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"levels": [99]}, "Did you mean 0.99"),
        ({"levels": 0.01}, "Did you mean 0.99"),
        ({"levels": []}, "No level"),
        ({"scheme": "roling"}, "Did you mean 'rolling'"),
        ({"window": 30}, "at least 100"),
        ({"refit_every": 0}, "refit_every"),
        ({"jobs": -1}, "jobs"),
        ({"start": "01/02/2008"}, "written like"),
    ],
)
def test_a_wrong_call_is_explained(arguments, message, crisis):
    with pytest.raises(UsageError, match=message):
        riskvol.backtest(crisis, **{"window": 250, **arguments})


@pytest.mark.slow
@pytest.mark.parametrize("window", [250, 1000])
@pytest.mark.parametrize("name", INDICES)
def test_twenty_years_of_refits_stay_inside_the_guard(name, window):
    result = riskvol.backtest(reference_returns(name), ["egarch-set", "ewma"], window, start="2005")
    ours, riskmetrics = (rows for _, rows in result.forecasts.groupby("model"))
    assert np.isfinite(ours[NUMBERS]).all(axis=None)
    assert (ours["sigma"] / riskmetrics["sigma"].to_numpy()).between(0.1, 5).all()
    assert ((ours["es"] >= ours["var"]) & (ours["var"] > 0)).all()
    assert ((ours["status"] == "ok") == (ours["reason"] == "")).all()
