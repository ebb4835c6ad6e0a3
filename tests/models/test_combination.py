import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import riskvol
from riskvol.models.averaging.combiners import by_network, by_regression
from tests import naive

LOSSES = {
    "mse": lambda v: v**2,
    "mad": np.abs,
    "cubic": lambda v: np.abs(v) ** 3,
    "linex": lambda v: np.exp(0.038 * v) - 0.038 * v - 1,
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_fit_is_a_minimum_of_its_loss(loss, returns):
    e = returns["2004":"2005"].to_numpy()
    e = e / np.sqrt(np.mean(e**2))
    fit = riskvol.fit(e, f"garch(loss={loss})")

    def cost(point):
        if min(point) < 0 or sum(point[1:]) > 1:
            return np.inf
        return LOSSES[loss](
            e**2 - naive.gjr_sigma(e, dict(zip(fit.params.index, point, strict=True)))[:-1] ** 2
        ).mean()

    polished = optimize.minimize(cost, fit.params, method="Nelder-Mead", options={"maxfev": 120})
    assert cost(fit.params.to_numpy()) == pytest.approx(polished.fun, rel=1e-4)
    assert cost(fit.params.to_numpy()) < cost(riskvol.fit(e, "garch").params.to_numpy())
    assert fit.loglik == pytest.approx(naive.loglik(e, fit.sigma, "normal", {}))


def test_the_mean_combination_averages_variances(returns):
    models = ["egarch-set", "ewma", "log-garch"]
    variances = [riskvol.forecast(returns.to_numpy(), each)["sigma"][0] ** 2 for each in models]
    assert riskvol.forecast(returns, f"combination(models=[{', '.join(models)}])")["sigma"][
        0
    ] ** 2 == pytest.approx(np.mean(variances))


def test_the_combiners_learn_what_is_there():
    random = np.random.default_rng(0)
    x = random.uniform(0.5, 3, (3000, 2))
    noise = random.gamma(50, 1 / 50, 3000)
    linear = by_regression(x, (0.2 + 0.7 * x[:, 0]) * noise)
    assert [linear.intercept, *linear.slopes] == pytest.approx([0.2, 0.7, 0], abs=0.03)
    curved = x[:, 1] * 0.5 + 0.4 + 1 / (1 + np.exp(-4 * (x[:, 0] - 1.7)))
    errors = [
        np.abs(each(x) - curved).mean()
        for each in (by_network(x, curved * noise, (1, 2), 10, 0), by_regression(x, curved * noise))
    ]
    assert errors[0] < errors[1] / 3


@pytest.mark.parametrize(
    "model",
    [
        "combination(by=regression)",
        "combination(by=network, starts=8, hidden=[1, 2])",
        "log-garch(asymmetry=on, jumps=3, mean=ar)",
        "gets",
    ],
)
def test_no_look_ahead_no_unit_and_no_variance_at_zero(model, returns):
    sample = returns[:"2008-11-28"][-330:]
    altered = sample.where(sample.index < sample.index[305], -5 * sample)
    rows, changed, scaled = (
        riskvol.backtest(r, model, 270, refit_every=20, horizon=[1, 2]).forecasts
        for r in (sample, altered, 100 * sample)
    )
    earlier = rows["as_of"] < sample.index[305]
    pd.testing.assert_frame_equal(
        rows[earlier][["sigma", "var", "es"]],
        changed[earlier][["sigma", "var", "es"]],
        check_exact=True,
    )
    np.testing.assert_allclose(scaled["var"], 100 * rows["var"], rtol=1e-8)
    assert (changed["sigma"] > 0).all()


def test_the_seed_decides_the_network(returns):
    first, again, other = (
        riskvol.forecast(returns, f"combination(by=network, starts=3, seed={seed})")["sigma"][0]
        for seed in (1, 1, 2)
    )
    assert first == again != other
