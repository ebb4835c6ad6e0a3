"""The sentences that a backtest's page leads with, on forecasts whose standing is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import riskvol
from riskvol.evaluation.backtest import Key
from riskvol.report.backtest.charts import weight_charts
from riskvol.report.backtest.standing import leading_keys, outcome, winners
from riskvol.report.render.blocks import Paragraph, Tone


@pytest.fixture(scope="module")
def template():
    exact = norm.ppf((np.arange(2100) + 0.5) / 2100, scale=0.01)
    returns = pd.Series(np.random.default_rng(1).permutation(exact))
    return riskvol.backtest(returns, "ewma", 100, levels=[0.99, 0.95])


def with_sigmas(template, **sigmas):
    """Models that forecast normal returns of a constant σ. The true one is 0.01."""
    rows = pd.concat(
        template.forecasts.assign(model=name, sigma=each) for name, each in sigmas.items()
    )
    z = norm.ppf(rows["level"])
    rows["var"] = z * rows["sigma"]
    rows["es"] = norm.pdf(z) / (1 - rows["level"]) * rows["sigma"]
    rows["hit"] = rows["realized"] < -rows["var"]
    return replace(template, forecasts=rows)


def test_a_clear_lead_is_no_luck_unless_one_rival_is_close(template):
    clear = list(winners(with_sigmas(template, low=0.005, true=0.01)))
    assert clear == [
        f"Most accurate {measure}: true, and its lead is unlikely to be luck (p < 0.001)."
        for measure in ("volatility (QLIKE)", "99% VaR (tick loss)")
    ]
    close, _ = winners(with_sigmas(template, low=0.005, near=0.0102, true=0.01))
    assert close.endswith("true, but its lead over near may be luck.")
    assert not list(winners(with_sigmas(template, true=0.01)))


def test_models_of_different_returns_have_no_winner(template):
    result = with_sigmas(template, a=0.01, b=0.02)
    result.forecasts["realized"] *= np.where(result.forecasts["model"] == "b", 2, 1)
    [line] = winners(result)
    assert "none can be called the best" in line


def test_the_outcome_names_each_failure_and_never_passes_the_untested(template):
    assert outcome(with_sigmas(template, true=0.01)) == Paragraph("Nothing fails.", Tone.GOOD)
    assert outcome(with_sigmas(template, true=0.01, low=0.005)) == Paragraph(
        "What fails: VaR of low at every level; ES of low at every level.", Tone.BAD
    )
    short = replace(template, forecasts=template.forecasts[:20])
    assert outcome(with_sigmas(short, true=0.01)).text == "There are too few days to judge."


def test_a_failure_below_the_highest_level_is_in_view(template):
    result = with_sigmas(template, true=0.01)
    result.forecasts["hit"] &= result.forecasts["level"] == 0.99
    assert outcome(result).text == "What fails: VaR of true at 95%."
    assert leading_keys(result) == [Key("true", 0.99, 1), Key("true", 0.95, 1)]


def test_only_weights_that_move_get_a_chart(template):
    rising = np.linspace(0, 1, 200)
    weights = {
        name: pd.DataFrame({"a": share, "b": 1 - share})
        for name, share in {"flat": 0.5 + 0.01 * rising, "moving": rising}.items()
    }
    drawn = weight_charts(replace(template, weights=weights))
    assert [chart.title for chart in drawn] == ["Weights over time: moving"]
