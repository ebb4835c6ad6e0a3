import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskvol
from benchmarks import verdicts
from riskvol import evaluation
from riskvol.evaluation import overlap
from riskvol.evaluation.backtest import Backtest
from tests.support import cli

VAR, ES = 2.326, 2.665  # of a standard normal at 99%


def backtest_of(breach_days, days=2500, loss=ES):
    realized = np.where(np.isin(np.arange(days), breach_days), -loss, 0.1)
    rows = pd.DataFrame({"as_of": np.arange(days), "realized": realized, "hit": realized < -VAR})
    fixed = {"model": "m", "level": 0.99, "horizon": 1, "var": VAR, "es": ES, "status": "ok"}
    return Backtest(rows.assign(target_date=rows["as_of"], **fixed))


def with_last_year(breaches):
    """25 breaches in all, as expected."""
    early = np.linspace(50, 2200, 25 - breaches).astype(int)
    return backtest_of([*early, *(2255 + 18 * np.arange(breaches))])


def test_a_red_last_year_fails_although_the_decade_is_right():
    result = with_last_year(13)
    row = result.summary.iloc[0]
    assert row["verdict"] == "fails: red in the last 250 days (13 breaches, multiplier 4.00)"
    assert (row["zone"], row["recent_hits"], row["frtb_multiplier"]) == ("green", 13, 2.0)
    assert [len(result.failures(gate)) for gate in ("reject", "amber", "red", "es")] == [1, 1, 1, 0]


def test_an_amber_last_year_is_named_beside_the_pass():
    result = with_last_year(5)
    assert result.summary["verdict"][0].startswith("passes, but amber")
    assert [len(result.failures(gate)) for gate in ("reject", "amber", "red")] == [0, 1, 0]
    assert with_last_year(4).summary["verdict"][0] == "passes"


def test_breaches_far_beyond_es_fail_the_es_verdict_alone():
    days = np.arange(50, 2500, 100)
    assert backtest_of(days).summary["es_verdict"][0] == "passes"
    result = backtest_of(days, loss=5 * ES)
    assert result.summary["verdict"][0] == "passes"
    assert result.summary["es_verdict"][0] == "fails: losses beyond VaR are larger than ES"
    assert result.summary["es_ratio"][0] == pytest.approx(5)
    assert len(result.failures("es")) == 1


def test_the_ridge_statistic_is_acerbi_and_szekelys():
    random = np.random.default_rng(0)
    sigma = random.gamma(9, size=500)
    returns = sigma * random.standard_t(4, 500)
    var, es = 2.8 * sigma, 4 * sigma
    daily = (0.025 * (es - var) + np.minimum(returns + var, 0)) / (0.025 * es)
    outcome = evaluation.acerbi_szekely_ridge(returns, var, es, 0.975)
    assert outcome.statistic == pytest.approx(daily.mean())


@pytest.fixture(scope="module")
def ten_day_samples():
    """Of normal returns, which the tests' own simulation does not use."""
    prices = np.random.default_rng(3).standard_normal((1500, 1260)).cumsum(axis=1)
    sums = (prices[:, 10:] - prices[:, :-10]) / np.sqrt(10)
    fixed = {"var": VAR, "es": ES, "level": 0.99, "horizon": 10}
    return [pd.DataFrame({"realized": each, **fixed}) for each in sums]


@pytest.mark.slow
@pytest.mark.parametrize("test", [verdicts.overlapping_joint, verdicts.es_verdict])
def test_overlapping_tests_have_size_and_power(test, ten_day_samples):
    assert 0.025 < np.mean([test(rows).rejects for rows in ten_day_samples]) < 0.07
    too_low = (rows.assign(realized=1.5 * rows["realized"]) for rows in ten_day_samples[:50])
    assert np.mean([test(rows).rejects for rows in too_low]) > 0.9


def test_overlapping_statistics_pool_the_offsets():
    hits = np.repeat(np.random.default_rng(5).random(250) < 0.06, 4)
    found = overlap.coverage_tests(hits, 0.95, 10)
    table = pd.crosstab(hits[:-10], hits[10:])
    g_test = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert found["independence"].statistic == pytest.approx(g_test.statistic / 10)
    assert found["kupiec"].statistic == pytest.approx(evaluation.kupiec(hits, 0.95).statistic / 10)


@pytest.mark.slow
def test_the_ten_day_verdict_does_not_depend_on_the_first_day(returns):
    rows = riskvol.backtest(returns, "ewma", start="2012", horizon=10, levels=0.99).forecasts
    summaries = pd.concat(Backtest(rows[skipped:]).summary for skipped in range(10))
    assert summaries[["hits", "verdict", "es_verdict", "zone"]].nunique().max() == 1
    assert summaries["hits"].iloc[0] == rows["hit"].sum()


def test_rejections_are_told_in_words_and_invalid_tests_name_no_winner(prices_file):
    options = ["--window", 250, "-m", "constant(tail=parametric)", "-m", "ewma"]
    brief = cli("backtest", prices_file, *options).stdout
    assert "losses beyond VaR" in brief
    assert not {"tbf", "dq", "du_escanciano", "mgn"} & set(brief.replace(",", " ").split())
    detailed = cli("backtest", prices_file, *options, "--details").stdout
    for line in detailed.splitlines():
        if "mgn" in line or "median_ae" in line:
            float(line.split()[-1])  # the statistic ends the row
    assert "mgn" in detailed
