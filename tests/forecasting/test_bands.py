import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from arch.univariate import GARCH, StudentsT, ZeroMean

import riskvol
from riskvol import UsageError
from riskvol.models.specs.registry import MODEL_NAMES
from tests.support import cli

BANDS = ["var_low", "var_high", "es_low", "es_high"]


def test_a_constant_normal_sigma_has_the_textbook_band():
    """The logarithm of a standard deviation has a standard error of 1/√(2N)."""
    returns = 0.01 * np.random.default_rng(0).standard_normal(800)
    row = riskvol.forecast(returns, "constant(tail=parametric)", levels=0.99, interval=0.9).iloc[0]
    assert np.log(row["var_high"] / row["var"]) == pytest.approx(1.645 / np.sqrt(1600), rel=0.2)
    assert row["var_low"] * row["var_high"] == pytest.approx(row["var"] ** 2)


@pytest.mark.slow
def test_the_band_holds_the_true_var_of_archs_simulations():
    truth = ZeroMean(volatility=GARCH(o=1), distribution=StudentsT(seed=1))
    quantile = -scipy.stats.t.ppf(0.01, 7) * np.sqrt(5 / 7)
    held = []
    for _ in range(200):
        days = truth.simulate([0.02, 0.03, 0.12, 0.89, 7], 501) / 100
        row = riskvol.forecast(days["data"][:-1], "gjr(dist=t)", levels=0.99, interval=0.9).iloc[0]
        held.append(row["var_low"] < quantile * days["volatility"].iloc[-1] < row["var_high"])
    assert 0.85 <= np.mean(held) <= 0.95


def test_a_band_changes_no_figure_and_narrows_with_data(returns, ranges):
    options = {"ranges": ranges, "horizon": [1, 5], "position": -1e6, "calendar": "XNYS"}
    short, long = (
        riskvol.forecast(returns, window=n, interval=0.9, **options) for n in (250, 2000)
    )
    pd.testing.assert_frame_equal(
        long.drop(columns=BANDS), riskvol.forecast(returns, window=2000, **options)
    )
    assert (short["es_high"] / short["es"] > 1.05 * long["es_high"] / long["es"]).all()
    surer = riskvol.forecast(
        100 * returns,
        window=250,
        interval=0.99,
        **options | {"ranges": 100 * ranges, "unit": "decimal"},
    )
    widths = [np.log(each["var_high"] / each["var"]) for each in (surer, short)]
    np.testing.assert_allclose(widths[0] / widths[1], 2.576 / 1.645, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_has_a_band_and_simulates(name, returns):
    sample = returns["2016":"2017-06"]
    rows = riskvol.forecast(sample, name, interval=0.9)
    assert ((rows["var_low"] < rows["var"]) & (rows["var"] < rows["var_high"])).all()
    fitted = riskvol.fit(sample, name)
    first_day = fitted.simulate(3, 4000, seed=0)[:, 0]
    expected = fitted.next_sigma * scipy.stats.iqr(fitted.residuals)
    assert scipy.stats.iqr(first_day) == pytest.approx(expected, rel=0.1)


def test_simulated_paths_have_the_variances_and_mean_of_the_model(returns):
    fitted = riskvol.fit(returns[-1500:], "garch(mean=ar, tail=parametric)")
    paths = fitted.simulate(20, 50_000, seed=1)
    mu, phi, omega, alpha, beta = fitted.params
    variances = [fitted.next_sigma**2]
    for _ in range(19):
        variances.append(omega + (alpha + beta) * variances[-1])
    surprises = paths[:, 1:] - mu - phi * paths[:, :-1]
    np.testing.assert_allclose(surprises.var(axis=0), variances[1:], rtol=0.06)
    assert np.corrcoef(surprises[:, 1:].ravel(), paths[:, 1:-1].ravel())[0, 1] == pytest.approx(
        0, abs=0.01
    )
    again = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_array_equal(again.simulate(20, 50_000, seed=1), paths)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda r: riskvol.forecast(r, interval=90), "between 0 and 1"),
        (
            lambda r: riskvol.forecast(r, "har", interval=0.9, regressors=r.abs().to_frame("x")),
            "regressors",
        ),
        (lambda r: riskvol.fit(r, "ewma").simulate(0), "days must be"),
        (lambda r: riskvol.fit(r, "ewma").simulate(10**4, 10**6), "Ask for fewer"),
    ],
)
def test_what_cannot_be_done_is_said(call, words, returns):
    with pytest.raises(UsageError, match=words):
        call(returns)


def test_the_command_shows_the_band_and_its_limit(prices_file):
    shown = " ".join(cli("forecast", prices_file, "--interval", 0.9).stdout.split())
    assert "VaR from" in shown
    assert "It leaves out the risk of a wrong model" in shown
