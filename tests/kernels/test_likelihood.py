from dataclasses import replace

import numpy as np
import pytest

from riskvol.models.estimation.maximum_likelihood import as_samples
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from tests import naive
from tests.kernels.gradients import assert_gradients_match_differences

SPECS = [
    "egarch",
    "egarch(p=2, o=3, q=3, dist=t, mean=constant)",
    "egarch(p=3, o=0, q=4, mean=constant)",
    "egarch(p=2, q=0, dist=t)",
    "garch(p=2, q=2, dist=t)",
    "gjr(p=1, o=2, q=3, mean=constant)",
    "ewma(dist=t, mean=constant)",
    "egarch(p=2, dist=skewt, mean=ar, lags=2, init=sample)",
    "arch(p=3, dist=ged, mean=ar)",
    "igarch(init=sample, mean=constant)",
    "tarch(p=2, o=1, dist=ged, mean=constant)",
    "aparch(p=2, o=1, q=2, dist=skewt, mean=ar, init=sample)",
    "aparch(dist=t)",
    "moving-average(days=7, mean=constant, dist=skewt)",
    "constant(mean=ar, dist=ged)",
    "egarch(prior=on, dist=t)",
    "egarch(range=on)",
    "egarch(p=2, q=3, range=on, prior=on, dist=t)",
    "egarch(p=3, o=1, q=2, range=on, prior=on, dist=skewt, mean=ar, init=sample)",
    "egarch(p=4, o=0, q=0, range=on, prior=on, mean=constant)",
    "har(range=off)",
    "har(dist=skewt, mean=ar)",
]


def random_case(spec, returns, ranges):
    """Windows of unequal length, more than one set of lanes holds, each with its own parameters."""
    [member] = build_model(spec).members
    member = replace(member, family=member.family.given(member.family.range_policy != "off", ()))
    random = np.random.default_rng(1)
    start = random.integers(0, 4000, 19)
    end = start + random.integers(60, 400, 19)
    # Some bars are missing, and some highs misprinted.
    faults = np.random.default_rng(2).choice([1, np.nan, 30], len(ranges), p=[0.9, 0.08, 0.02])
    spoiled = ranges.to_numpy() * faults
    windows = Windows(returns.to_numpy(copy=True), start, end, end, ranges=spoiled)
    scale = np.array([windows.returns[a:b].std() for a, b in zip(start, end, strict=True)])
    typical = {
        "beta[1]": 0.7,
        "alpha[1]": 0.15,
        "nu": 1.4 if "ged" in spec else 0.12,
        "skew": -0.2,
        "delta": 1.4,
    }
    points = np.array([typical.get(name, 0.03) for name in member.names])
    return member, windows, scale, points * random.uniform(0.8, 1.2, (19, len(points)))


def naive_sigma(family, e, params, init, scale):
    if family == "constant":
        return np.full(len(e) + 1, scale)
    if family in ("ewma", "moving-average"):
        return naive.ewma_sigma(e) if family == "ewma" else naive.moving_average_sigma(e, 7)
    recursions = {
        "tarch": naive.power_sigma,
        "aparch": naive.power_sigma,
    }
    return recursions.get(family, naive.gjr_sigma)(e, params, init)


@pytest.mark.parametrize("spec", SPECS)
def test_kernels_match_the_naive_formulas(spec, returns, ranges):
    member, windows, scale, points = random_case(spec, returns, ranges)
    samples = as_samples(windows, scale, member.inputs(windows, scale).values)
    loglik, constraint = member.objective.differentiate(samples, points)
    sigma = np.full((len(windows), windows.size.max() + 1), np.nan)
    member.objective.filter(samples, points, windows.size, sigma)
    for row, published in enumerate(member.published(points, scale)):
        params = dict(zip(member.names, published, strict=True))
        days = slice(windows.start[row], windows.end[row])
        e = naive.shocks(windows.returns[days].copy(), params)
        raw = windows.ranges[days] if member.family.ranged else None
        spans = None if raw is None else naive.scaled_ranges(windows.returns[days], raw)[0]
        log_prior = 0.0
        if member.family.name == "har":
            expected = naive.har_sigma(windows.returns[days], params, raw)
            log_prior = naive.har_log_prior(params, member.family.ranged)
        elif member.family.name == "egarch":
            expected = naive.egarch_sigma(e, params, member.init, spans)
            log_prior = naive.egarch_log_prior(params) if member.has_prior else 0.0
        else:
            expected = naive_sigma(member.family.name, e, params, member.init, scale[row])
        assert member.log_prior(points[[row]]) == pytest.approx(log_prior)
        np.testing.assert_allclose(sigma[row, -len(expected) :], expected, rtol=1e-10)
        in_units = loglik[row, 0] - log_prior - len(e) * np.log(scale[row])
        assert in_units == pytest.approx(
            naive.loglik(e, expected[:-1], member.distribution.name, params), abs=1e-8
        )
        if member.family.constrained:
            ratios = None if spans is None else spans / expected[:-1]
            growth = naive.nudge_growth(e / expected[:-1], params, ratios)
            assert constraint[row, 0] / len(e) == pytest.approx(growth + 0.02, abs=1e-9)


@pytest.mark.parametrize("spec", SPECS)
def test_gradients_match_finite_differences(spec, returns, ranges):
    member, windows, scale, points = random_case(spec, returns, ranges)
    samples = as_samples(windows, scale, member.inputs(windows, scale).values)
    assert_gradients_match_differences(member, samples, points)
