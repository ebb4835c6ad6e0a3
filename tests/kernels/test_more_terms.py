"""ARMA means, regressors, σ in the mean, long memory and components, against `tests.naive_terms`."""

from dataclasses import replace

import numpy as np
import pytest

from riskvol.models.estimation.maximum_likelihood import as_samples
from riskvol.models.regressors import chosen
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from tests import naive, naive_terms
from tests.kernels.gradients import assert_gradients_match_differences

SPECS = [
    "garch(mean=arma, lags=2, ma=2, dist=t)",
    "gjr(p=2, q=2, mean=arma, ma=2, in_mean=variance, regressors=[a, b], mean_regressors=[b])",
    "tarch(mean=constant, in_mean=sigma, regressors=[a], dist=skewt)",
    "egarch(mean=arma, lags=0, ma=2, mean_regressors=all, range=on)",
    "egarch(p=2, q=2, mean=arma, in_mean=sigma, regressors=all, range=on, prior=on, dist=t)",
    "egarch(mean=constant, in_mean=variance)",
    "egarch(regressors=[b])",
    "figarch",
    "figarch(mean=arma, dist=t)",
    "component-garch(mean=constant, dist=ged)",
    "component-egarch(range=off)",
    "component-egarch(mean=arma)",
]
TYPICAL = {
    **dict.fromkeys(["beta[1]", "beta[fast]"], 0.7),
    **{"alpha[1]": 0.15, "beta[slow]": 0.8, "rho": 0.8, "d": 0.4, "beta": 0.3, "phi": 0.1},
    **{"theta[1]": -0.4, "phi[1]": 0.3, "skew": -0.2, "delta": 1.4},
}


def random_case(spec, returns, ranges):
    """More windows than one set of lanes holds. One is longer than FIGARCH's memory."""
    model = build_model(spec)
    [member] = model.members
    random = np.random.default_rng(1)
    columns = {"a": random.uniform(5, 30, len(returns)), "b": ranges.fillna(0).to_numpy()}
    regressors = chosen(model.regressors, columns)
    member = replace(
        member,
        family=member.family.given(model.takes_ranges, regressors),
        regressors=regressors,
        mean=replace(member.mean, regressors=chosen(model.mean_regressors, columns)),
    )
    start = random.integers(0, 3000, 18)
    end = start + np.append(1101, random.integers(60, 200, 17))
    values = returns.to_numpy(copy=True)
    windows = Windows(values, start, end, end, columns=columns, ranges=ranges.to_numpy(copy=True))
    scale = np.array([values[a:b].std() for a, b in zip(start, end, strict=True)])
    typical = TYPICAL | {"nu": 1.4 if "ged" in spec else 0.12}
    points = np.array([typical.get(name, 0.03) for name in member.names])
    inputs, units = member.inputs(windows, scale)
    points = points * random.uniform(0.8, 1.2, (18, len(points)))
    return member, windows, as_samples(windows, scale, inputs), units, points


@pytest.mark.parametrize("spec", SPECS)
def test_kernels_and_the_mean_match_the_naive_formulas(spec, returns, ranges):
    member, windows, samples, units, points = random_case(spec, returns, ranges)
    loglik = member.objective.differentiate(samples, points)[0][:, 0] - member.log_prior(points)
    sigma = np.full((len(windows), windows.size.max() + 1), np.nan)
    member.objective.filter(samples, points, windows.size, sigma)
    table = dict(zip(member.names, member.published(points, samples.scale, units).T, strict=True))
    mean = np.broadcast_to(member.mean.path(table, windows, sigma), sigma.shape)
    for row, size in enumerate(windows.size):
        params = {name: values[row] for name, values in table.items()}
        days = slice(windows.start[row], windows.end[row])
        own = windows.returns[days]
        spans = naive.scaled_ranges(own, windows.ranges[days])[0] if member.family.ranged else None
        columns = {name: values[days] for name, values in windows.columns.items()}
        past = naive_terms.filtered(member.family.name, params, own, columns, spans)
        expected = naive.loglik(
            np.array(past.e), np.array(past.sigma), member.distribution.name, params
        )
        assert loglik[row] - size * np.log(samples.scale[row]) == pytest.approx(expected, abs=1e-7)
        past.add(z=0.0)
        np.testing.assert_allclose(sigma[row, -size - 1 :], past.sigma, rtol=1e-9)
        np.testing.assert_allclose(
            mean[row, -size - 1 :], np.subtract(past.returns, past.e), atol=1e-11
        )


@pytest.mark.parametrize("spec", [*SPECS, "aparch(mean=arma, in_mean=sigma, regressors=all)"])
def test_gradients_match_finite_differences(spec, returns, ranges):
    member, _, samples, _, points = random_case(spec, returns, ranges)
    assert_gradients_match_differences(member, samples, points)
