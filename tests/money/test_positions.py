import json

import numpy as np
import pytest
from scipy import stats

import riskvol
from riskvol.common.money import as_amount
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from tests.support import cli

FIGURES = ["sigma", "var", "es"]


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("10m", 1e7),
        ("-2.5K", -2500),
        ("1bn", 1e9),
        ("1,250,000.5", 1250000.5),
        ("($3 000)", -3000),
        ("−1e6", -1e6),
    ],
)
def test_amounts_as_people_write_them(text, amount):
    assert as_amount(text) == amount


@pytest.mark.parametrize("text", ["0", "ten", "", "1,5m", "nan", "inf", "1e400", "5%", "m"])
def test_a_bad_amount_is_explained(text, prices_file):
    said = "A position is" if text == "0" else "A position must be a number"
    assert said in cli("forecast", prices_file, "--position", text, code=2).stderr


def test_amounts_by_hand(returns):
    model = "constant(tail=parametric)"
    move = returns[-1000:].pow(2).mean() ** 0.5 * stats.norm.ppf(0.99)
    long = riskvol.forecast(returns, model, levels=0.99, position="10m", currency="USD").iloc[0]
    short = riskvol.forecast(returns, model, levels=0.99, position=-10e6).iloc[0]
    assert long["var_amount"] == pytest.approx(10e6 * (1 - np.exp(-move)))
    assert short["var_amount"] == pytest.approx(10e6 * (np.exp(move) - 1))
    assert short["es_amount"] == pytest.approx(10e6 * (np.exp(short["es"]) - 1))
    assert (long["position"], long["currency"]) == (1e7, "USD")


def test_a_short_takes_the_upper_tail_of_the_same_fit(returns):
    sample = returns[-1000:]
    fit = riskvol.fit(sample, "gjr(mean=constant)")
    short = riskvol.forecast(sample, "gjr(mean=constant)", levels=0.99, position=-1).iloc[0]
    upper = np.quantile(fit.residuals, 0.99, method="weibull")
    assert short["sigma"] == pytest.approx(fit.next_sigma)
    assert short["var"] == pytest.approx(fit.params["mu"] + fit.next_sigma * upper)

    model = "gjr(dist=skewt, tail=parametric)"
    fit = riskvol.fit(sample, model)
    short = riskvol.forecast(sample, model, levels=0.99, position=-1).iloc[0]
    assert DISTRIBUTIONS["skewt"].cdf(
        np.array(short["var"] / fit.next_sigma), fit.shape
    ) == pytest.approx(0.99)


def test_a_symmetric_models_short_is_the_long_of_the_mirrored_series(returns):
    settings = {
        "models": "garch(tail=evt)",
        "start": "2018-10",
        "horizon": [1, 10],
        "levels": 0.975,
    }
    short = riskvol.backtest(returns, position=-1, **settings).forecasts
    mirrored = riskvol.backtest(-returns, **settings).forecasts
    np.testing.assert_allclose(short[[*FIGURES, "u"]], mirrored[[*FIGURES, "u"]], rtol=1e-6)
    np.testing.assert_array_equal(short["realized"], mirrored["realized"])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("model", ["gjr", "egarch-set", "historical"])
def test_a_shorts_expanding_windows_give_together_what_each_gives_alone(model, returns):
    sample = returns[:330]
    settings = {"position": -1, "horizon": [1, 10], "levels": 0.99}
    rows = riskvol.backtest(sample, model, 300, scheme="expanding", **settings).forecasts
    for size in 300, 310:
        alone = riskvol.forecast(sample[:size], model, size, **settings)
        together = rows[rows["as_of"] == sample.index[size - 1]]
        np.testing.assert_allclose(together[FIGURES], alone[FIGURES], rtol=1e-9)
        assert list(together["status"]) == list(alone["status"])


def test_a_short_is_breached_by_rises_and_gains_from_the_leverage_effect(returns, ranges):
    settings = {"start": "2017", "horizon": [1, 10], "levels": 0.99, "ranges": ranges}
    short = riskvol.backtest(returns, position=-1, **settings).forecasts
    long = riskvol.backtest(returns, position=1, **settings).forecasts
    np.testing.assert_allclose(short["sigma"], long["sigma"], rtol=0.02)
    known = long.dropna(subset="realized").index
    assert list(short["hit"][known]) == list((long["realized"] > short["var"])[known])
    ratio = (short["var"] / long["var"]).groupby(short["horizon"]).mean()
    assert ratio[10] < ratio[1] < 1


def test_the_command_answers_in_words(prices_file):
    flags = ["--position", "-10m", "--currency", "EUR"]
    row = json.loads(cli("forecast", prices_file, *flags, "--format", "json").stdout)[0]
    said = " ".join(cli("forecast", prices_file, *flags).stdout.split())
    assert (
        f"short position of 10,000,000 EUR has 1 chance in 100 of losing more than {row['var_amount']:,.0f} EUR"
        in said
    )
    assert "own losses" in cli("backtest", prices_file, *flags, "--window", 700).stdout
