import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskvol
from riskvol.models.averaging.weights import SCHEMES, member_weights
from tests import naive
from tests.support import PUBLISHED, reference_returns


@pytest.mark.parametrize(
    ("options", "cost", "rule"),
    [
        ("weights=gsic", 0.9 * np.log(800), "linear"),
        ("dist=normal", 0.5 * (1 + 500 / 800) * np.log(800), "linear"),
        ("penalty=2", 1.5 * np.log(800), "linear"),
        ("weights=sic", 0.5 * np.log(800), "linear"),
        ("weights=aic", 1, "linear"),
        ("weights=exp-sic", 0.5 * np.log(800), "exp"),
        ("weights=exp-aic", 1, "exp"),
        ("weights=best-sic", 0.5 * np.log(800), "best"),
        ("weights=best-aic", 1, "best"),
        ("weights=equal", 0, "equal"),
    ],
)
def test_weights_follow_their_formula(options, cost, rule, returns):
    fit = riskvol.fit(returns[-800:], f"egarch-set({options})")
    members = fit.members
    score = members["loglik"] - cost * (1 + members["p"] + members["o"] + members["q"])
    raw = {
        "linear": score - score.min(),
        "exp": np.exp(score - score.max()),
        "best": 1.0 * (score == score.max()),
        "equal": 0 * score + 1,
    }[rule]
    np.testing.assert_allclose(members["weight"], raw / raw.sum(), atol=1e-10)
    assert fit.next_sigma == pytest.approx(members["weight"] @ members["next_sigma"], rel=1e-12)


@given(
    st.sampled_from(SCHEMES),
    st.lists(
        st.tuples(st.sampled_from([-1e4, 0.0, 1.5, 3e3]), st.integers(3, 4), st.booleans()),
        min_size=1,
        max_size=9,
    ),
)
def test_weights_are_shares_of_the_usable_members(scheme, members):
    loglik, counts, usable = (np.array(column) for column in zip(*members, strict=True))
    weights = member_weights(
        scheme, 0.8, loglik[:, None], counts, np.array([500]), usable[:, None]
    )[:, 0]
    assert (weights >= 0).all()
    assert not weights[~usable].any()
    assert weights.sum() == pytest.approx(float(usable.any()))


def with_crash(returns):
    sample = returns["2010":"2013"].to_numpy(copy=True)
    sample[-1] = -0.4
    return sample


def test_with_every_member_guarded_the_forecast_is_riskmetrics(returns):
    sample = with_crash(returns)
    result = riskvol.backtest(sample, [PUBLISHED, "ewma"], window=1000, refit_every=50).forecasts
    ours, riskmetrics = (rows.iloc[-1] for _, rows in result.groupby("model"))
    assert (ours["status"], ours["dist"]) == ("fallback", "normal")
    assert "times RiskMetrics" in ours["reason"]
    assert list(ours[["sigma", "var", "es"]]) == list(riskmetrics[["sigma", "var", "es"]])
    assert ours["sigma"] == pytest.approx(naive.ewma_sigma(sample)[-1])


def test_guard_off_lets_the_absurd_forecast_through(returns):
    sample = with_crash(returns)
    row = riskvol.backtest(
        sample, "egarch-set(guard=off)", window=1000, refit_every=50
    ).forecasts.iloc[-1]
    assert row["status"] == "ok"
    assert row["sigma"] > 5 * naive.ewma_sigma(sample)[-1]


def test_mervals_crash_is_guarded():
    sample = reference_returns("merval", end="2019-08-12")[-1000:]
    fit, riskmetrics = riskvol.fit(sample), naive.ewma_sigma(sample.to_numpy())[-1]
    assert fit.status != "ok"
    assert fit.next_sigma <= 5 * riskmetrics
    absurd = fit.members[fit.members["next_sigma"] > 5 * riskmetrics]
    assert len(absurd)
    assert set(absurd["status"]) == {"guarded"}
    assert not absurd["weight"].any()


@pytest.mark.slow
def test_some_members_guarded_is_degraded(returns):
    rows = riskvol.backtest(returns, PUBLISHED, window=250, levels=0.99).forecasts
    day = rows[rows["reason"].str.contains("RiskMetrics") & (rows["status"] == "degraded")].iloc[0]
    members = riskvol.fit(returns[: day["as_of"]][-250:], PUBLISHED).members
    guarded = members[members["status"] == "guarded"]
    assert 0 < len(guarded) < 9
    assert not guarded["weight"].any()
    assert all(name in day["reason"] for name in guarded["member"])


@pytest.mark.parametrize(
    "spec", [PUBLISHED, "egarch-set(tail=filtered)", "gjr(mean=constant)", "ewma"]
)
@pytest.mark.parametrize("level", [0.5, 0.9, 0.99, 0.9975])
def test_filtered_tail_is_that_of_the_residuals(spec, level, returns):
    sample = returns[-1000:]
    fit, row = riskvol.fit(sample, spec), riskvol.forecast(sample, spec, levels=level).iloc[0]
    mean = fit.params.get("mu", 0)
    z = (sample - mean) / fit.sigma
    quantile = np.quantile(z, 1 - level, method="weibull")
    assert row["var"] == pytest.approx(-(mean + fit.next_sigma * quantile), rel=1e-9)
    assert row["es"] == pytest.approx(-(mean + fit.next_sigma * z[z <= quantile].mean()), rel=1e-9)


def test_a_set_can_take_its_tail_from_the_smallest_member(returns):
    ours, smallest = (
        riskvol.forecast(returns, spec)
        for spec in (
            "egarch-set(residuals=smallest)",
            "egarch(dist=t, prior=on, tail=evt, calendar_effects=on)",
        )
    )
    np.testing.assert_allclose(ours["var"] / ours["sigma"], smallest["var"] / smallest["sigma"])
    assert ours["sigma"][0] == riskvol.forecast(returns)["sigma"][0]


@pytest.mark.parametrize(
    "spec", ["garch(tail=parametric, mean=constant)", "egarch-set(tail=parametric)"]
)
def test_parametric_tail_matches_numerical_integration(spec, returns):
    for row in riskvol.forecast(returns, spec, levels=[0.95, 0.9999]).itertuples():
        if row.dist == "t":
            law = stats.t(row.nu, row.mean, row.sigma * np.sqrt(1 - 2 / row.nu))
        else:
            law = stats.norm(row.mean, row.sigma)
        assert law.cdf(-row.var) == pytest.approx(1 - row.level)
        assert row.es == pytest.approx(-law.expect(ub=-row.var, conditional=True), rel=1e-6)


def test_a_level_beyond_the_window_is_extrapolated_and_says_so(returns):
    rows = riskvol.forecast(
        returns, "gjr(dist=t)", window=250, levels=[0.99, 0.992, 0.999, 0.99999]
    )
    assert list(rows["status"]) == ["ok", "ok", "degraded", "degraded"]
    assert "extrapolated" in rows["reason"].iloc[-1]
    assert rows["var"].is_monotonic_increasing
    assert rows["var"].iloc[-1] > rows["var"].iloc[1]
    assert (rows["es"] >= rows["var"]).all()


def test_a_stale_run_degrades_exactly_the_windows_that_hold_it(returns):
    sample = returns[:400].to_numpy(copy=True)
    sample[150:170] = 0
    rows = riskvol.backtest(sample, "ewma", window=100, levels=0.95).forecasts
    assert list(rows["target_date"][rows["reason"].str.contains("20 or more")]) == list(
        range(170, 251)
    )
    # As a halt, it shows from its third day.
    assert list(rows["target_date"][rows["status"] == "degraded"]) == list(range(153, 251))


def test_a_set_can_mix_families(returns):
    sample = returns[-1000:]
    fit = riskvol.fit(
        sample, "set(models=[egarch, tarch-set(max_p=1, max_q=2), ewma(decay=0.97)], weights=equal)"
    )
    alone = ["egarch(dist=t)", "tarch(dist=t)", "tarch(q=2, dist=t)", "ewma(decay=0.97, dist=t)"]
    assert list(fit.members["member"]) == [
        "egarch(1,1,1)",
        "tarch(1,1,1)",
        "tarch(1,1,2)",
        "ewma(decay=0.97)",
    ]
    assert fit.next_sigma == pytest.approx(
        np.mean([riskvol.fit(sample, each).next_sigma for each in alone])
    )


def test_naive_forecasters(returns):
    sample = returns[-500:].to_numpy()
    sigmas = {
        "moving-average": sample[-20:],
        "moving-average(days=250)": sample[-250:],
        "constant": sample,
        "random-walk": sample[-1:],
    }
    for spec, used in sigmas.items():
        assert riskvol.forecast(sample, spec)["sigma"][0] == pytest.approx(
            np.sqrt(np.mean(used**2))
        )
    row, quantile = (
        riskvol.forecast(sample, "historical").iloc[0],
        np.quantile(sample, 0.01, method="weibull"),
    )
    assert (row["var"], row["es"]) == pytest.approx((-quantile, -sample[sample <= quantile].mean()))
    assert (
        riskvol.forecast(np.append(sample, 0), "random-walk")["reason"][0]
        == "σ has all but vanished"
    )
