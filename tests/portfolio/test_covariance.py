import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskvol
from benchmarks.portfolio import simulate_dcc, with_multiarch
from riskvol.portfolio.likelihood import ShockSample, pack
from tests.support import reference_prices

MODELS = ["ewma", "ccc", "dcc", "adcc", "bekk(kind=scalar)", "bekk", "bekk(kind=full)", "vech"]


@pytest.fixture(scope="module")
def three():
    return simulate_dcc(3, 700, 0.04, 0.9, 0.03)


@pytest.mark.parametrize("kind", ["covariance", "correlation", "full"])
def test_gradients_match_finite_differences(kind, three):
    shocks, random = (
        ShockSample(three.to_numpy()[:75], kind == "correlation"),
        np.random.default_rng(0),
    )
    matrices = np.array(
        [pack(0.1 * shocks.moments), *np.outer([0.05, 0.04, 0.85], random.uniform(0.99, 1, 6))]
    )
    if kind == "full":
        matrices = np.array(
            [
                0.1 * shocks.moments,
                *(each * np.eye(3) + random.normal(0, 0.03, (3, 3)) for each in (0.3, 0.9)),
            ]
        )
    gradient = shocks.loglik(matrices)[1]
    for _ in range(10):
        step = 1e-7 * random.standard_normal(matrices.shape)
        if kind == "full":
            step[0] += step[0].T
        change = shocks.loglik(matrices + step)[0] - shocks.loglik(matrices - step)[0]
        assert 2 * (gradient * step).sum() == pytest.approx(change, rel=1e-5)


def test_every_matrix_is_positive_definite_and_gives_the_likelihood(three):
    logliks = {}
    for model in MODELS:
        fit = riskvol.covariance(three, model)
        assert fit.status == "ok"
        assert np.linalg.eigvalsh([*fit.covariances, fit.next_covariance]).min() > 0
        expected = sum(
            stats.multivariate_normal.logpdf(r, cov=h)
            for r, h in zip(three.to_numpy(), fit.covariances, strict=True)
        )
        assert fit.loglik == pytest.approx(expected, abs=1e-4)
        np.testing.assert_allclose(
            riskvol.covariance(three / 100, model).next_covariance,
            fit.next_covariance / 1e4,
            rtol=1e-9,
        )
        logliks[model] = fit.loglik
    assert logliks["ccc"] < logliks["dcc"] <= logliks["adcc"]
    assert (
        logliks["bekk(kind=scalar)"]
        < logliks["bekk"]
        < min(logliks["bekk(kind=full)"], logliks["vech"])
    )


def test_ewma_is_the_recursion(three):
    h = three.T @ three / len(three)
    for r in three.to_numpy():
        h = 0.9 * h + 0.1 * np.outer(r, r)
    np.testing.assert_allclose(
        riskvol.covariance(three, "ewma(decay=0.9)").next_covariance, h, rtol=1e-7
    )


@pytest.mark.parametrize(
    ("model", "truth"),
    [("dcc", {"a": 0.04, "b": 0.93}), ("adcc", {"a": 0.02, "b": 0.92, "g": 0.05})],
)
def test_simulation_recovers_dcc(model, truth):
    fit = riskvol.covariance(simulate_dcc(4, 15_000, **truth), model)
    assert dict(fit.params[list(truth)]) == pytest.approx(truth, abs=0.008)


@pytest.mark.parametrize(
    ("kind", "news", "memory"),
    [
        ("scalar", 0.3 * np.eye(2), 0.93 * np.eye(2)),
        ("diagonal", np.diag([0.35, 0.2]), np.diag([0.9, 0.96])),
        ("full", np.array([[0.3, 0.1], [-0.05, 0.25]]), np.array([[0.92, -0.03], [0.02, 0.94]])),
    ],
)
def test_simulation_recovers_bekk(kind, news, memory):
    h, returns = np.eye(2), np.random.default_rng(1).standard_normal((30_000, 2))
    for r in returns:
        r[:] = np.linalg.cholesky(h) @ r
        h = (
            np.array([[0.05, 0.02], [0.02, 0.05]])
            + np.outer(news @ r, news @ r)
            + memory @ h @ memory.T
        )
    params, spread = (
        riskvol.covariance(returns, f"bekk(kind={kind})").params,
        np.sqrt((returns**2).mean(axis=0)),
    )
    for name, truth in ("A", news), ("B", memory):
        values = (
            params.filter(like=f"{name}[").to_numpy()
            if kind != "scalar"
            else np.full(2, params[name.lower()] ** 0.5)
        )
        matrix = values.reshape(2, 2) if kind == "full" else np.diag(values)
        # The estimates have standard deviations of up to 0.008 across seeds.
        np.testing.assert_allclose(spread[:, None] * matrix / spread, truth, atol=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("data", ["simulated", "sector funds"])
def test_dcc_agrees_with_multiarch(data, three):
    if data == "sector funds":
        three = 100 * riskvol.align(
            {name: reference_prices(name)["2002":"2005"] for name in ("iyf", "iye", "idu")}
        )
    ours, theirs = riskvol.covariance(three), with_multiarch(three)
    assert list(ours.params[["a", "b"]]) == pytest.approx(list(theirs.params.iloc[-2:]), abs=0.01)
    assert theirs.loglik - 1e-4 <= ours.loglik <= theirs.loglik + 0.01


@pytest.mark.parametrize(
    ("assets", "days", "model", "message"),
    [
        (10, 1000, "bekk(kind=full)", "Use dcc"),
        (12, 1000, "vech", "Use dcc"),
        (40, 150, "dcc", "longer window"),
        (160, 900, "ewma", "decay=0.99"),
    ],
)
def test_a_model_too_large_for_its_data_is_refused(assets, days, model, message):
    with pytest.raises(riskvol.UsageError, match=message):
        riskvol.covariance(np.random.default_rng(0).standard_normal((days, assets)), model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.assign(copy=2 * r["asset1"]), "asset1, copy are duplicates"),
        (lambda r: r.assign(mix=r["asset0"] + r["asset1"]), "built from the others"),
        (lambda r: r.assign(flat=0.0), "flat: The series is constant"),
        (lambda r: r.assign(late=r["asset0"].shift()), "late: .*NaN.*riskvol.align"),
        (lambda r: pd.concat([r, r["asset0"]], axis=1), "Two assets are called"),
        (lambda r: r[["asset0"]], "2 to 200 assets"),
        (lambda r: r[:30], "Too few returns"),
    ],
)
def test_bad_assets_are_named(change, message, three):
    with pytest.raises(riskvol.RiskvolError, match=message):
        riskvol.covariance(change(three))
