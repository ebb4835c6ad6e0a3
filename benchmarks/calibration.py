"""How often each statistical test rejects a correct model (size) and a wrong one (power)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

import riskvol
from benchmarks.common import markdown_table
from riskvol import evaluation
from riskvol.evaluation.diagnostics import series_tests
from riskvol.evaluation.outcome import Outcome
from riskvol.evaluation.verdict import core_tests, further_tests

NU = 6
ERRORS = stats.t(NU, scale=np.sqrt(1 - 2 / NU))
SCENARIOS = ["correct", "σ 25% too low", "constant σ", "normal tails"]


def gjr_paths(runs: int, days: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns and their true σ, a row per run."""
    z = ERRORS.rvs((days + 200, runs), random_state=seed)
    variance = np.ones_like(z)
    for t in range(1, len(z)):
        variance[t] = (
            0.04 + (0.84 + (0.03 + 0.18 * (z[t - 1] < 0)) * z[t - 1] ** 2) * variance[t - 1]
        )
    return (np.sqrt(variance) * z)[200:].T, np.sqrt(variance)[200:].T


def rates(outcomes: Iterator[tuple[str, str, Outcome]]) -> pd.DataFrame:
    """A row per test; a column per scenario, and `textbook` for the size without finite-sample p-values."""
    rows = []
    for scenario, test, outcome in outcomes:
        rows.append((test, scenario, outcome.rejects))
        if scenario == "correct":
            rows.append((test, "textbook", outcome.pvalue < 0.05))
    return pd.DataFrame(rows, columns=["test", "scenario", "rejects"]).pivot_table(
        "rejects", "test", "scenario", sort=False
    )


def backtest_outcomes(runs: int, days: int, level: float, scenarios: list[str] = SCENARIOS):
    tails = {
        law: (law.ppf(1 - level), law.expect(ub=law.ppf(1 - level), conditional=True))
        for law in (ERRORS, stats.norm)
    }
    for returns, true_sigma in zip(*gjr_paths(runs, days, 1), strict=True):
        for scenario in scenarios:
            law = stats.norm if scenario == "normal tails" else ERRORS
            sigma = {
                "σ 25% too low": 0.75 * true_sigma,
                "constant σ": np.full(days, returns.std()),
            }.get(scenario, true_sigma)
            var, es = (-sigma * each for each in tails[law])
            table = pd.DataFrame(
                {
                    "realized": returns,
                    "sigma": sigma,
                    "var": var,
                    "es": es,
                    "hit": returns < -var,
                    "u": law.cdf(returns / sigma),
                }
            )
            for test, outcome in (core_tests(table, level) | further_tests(table, level)).items():
                yield scenario, test, outcome


def comparison_outcomes(runs: int, days: int):
    """Two forecasts of one variance, with equal noise or with more in the first."""
    random = np.random.default_rng(2)
    for returns, sigma in zip(*gjr_paths(runs, days, 3), strict=True):
        variance = sigma**2
        proxy = variance * random.gamma(8, 1 / 8, days)  # as noisy as a realized variance
        for scenario, noise in ("correct", 0.3), ("wrong", 0.4):
            a, b = (
                variance * random.lognormal(-(each**2) / 2, each, days) for each in (noise, 0.3)
            )
            qlike = pd.DataFrame(
                {name: np.log(each) + proxy / each for name, each in (("a", a), ("b", b))}
            )
            overlapping = qlike.rolling(10).sum().dropna()
            own = variance if scenario == "correct" else a
            errors = (proxy - a) / variance, (proxy - b) / variance
            found = {
                "diebold_mariano": evaluation.diebold_mariano(qlike["a"], qlike["b"]),
                "diebold_mariano, 10 days": evaluation.diebold_mariano(
                    overlapping["a"], overlapping["b"], 10
                ),
                "median_ae": evaluation.diebold_mariano(
                    abs(proxy - a), abs(proxy - b), centre=np.median
                ),
                "median_ae_sign": evaluation.sign_test(abs(proxy - a), abs(proxy - b)),
                "mgn": evaluation.morgan_granger_newbold(proxy - a, proxy - b),
                "mgn, errors of equal spread": evaluation.morgan_granger_newbold(*errors),
                "mincer_zarnowitz": evaluation.mincer_zarnowitz(proxy, own).outcome,
                "log_mincer_zarnowitz": evaluation.mincer_zarnowitz(proxy, own, logs=True).outcome,
                "encompassing": evaluation.encompassing(proxy, own, b).outcome,
                "model confidence set": Outcome(0, evaluation.model_confidence_set(qlike).min()),
            }
            series = (
                random.standard_normal(days)
                if scenario == "correct"
                else returns + 0.15 * np.roll(returns, 1)
            )
            found |= {
                row.test: Outcome(row.statistic, row.pvalue)
                for row in series_tests("returns", series).itertuples()
            }
            for test, outcome in found.items():
                yield scenario, test, outcome


def log_garch_path(
    z: np.ndarray, omega: float, alpha: float, beta: float, delta: float = 2.0
) -> np.ndarray:
    e = np.empty(len(z))
    level = 0.0
    for t, shock in enumerate(z):
        e[t] = np.exp(level / delta) * shock
        level = omega + alpha * delta * np.log(abs(e[t])) + beta * level
    return e


def search_rates(runs: int) -> dict[str, float]:
    """On 1,000 days with 12 candidates: the default general variance, and one outside series."""
    random = np.random.default_rng(5)
    days = pd.bdate_range("2001-01-01", periods=1000)
    kept: dict[float, list[set[str]]] = {0.0: [], 0.2: []}
    for alpha, found in kept.items():
        for _ in range(runs):
            returns = pd.Series(
                log_garch_path(random.standard_normal(1100), 0, alpha, 0)[100:], days
            )
            variance = riskvol.search(
                returns, "gets(lags=0)", pd.DataFrame({"noise": random.standard_normal(1000)}, days)
            ).stages["variance"]
            assert len(variance.general.names) == 12
            found.append(set(variance.final.names))
    return {
        "finds the empty true model": np.mean([not each for each in kept[0.0]]),
        "keeps a true log-ARCH term of 0.2": np.mean(["alpha[1]" in each for each in kept[0.2]]),
        "keeps an irrelevant term beside it": np.mean(
            [len(each - {"alpha[1]"}) / 11 for each in kept[0.2]]
        ),
    }


def percent_rows(table: pd.DataFrame):
    return (
        [f"`{test}`" if " " not in test else test, *(f"{100 * each:.1f}" for each in row)]
        for test, row in table.iterrows()
    )


if __name__ == "__main__":
    short = rates(backtest_outcomes(1000, 250, 0.99, ["correct"]))
    long = rates(backtest_outcomes(1000, 1000, 0.975))
    both = pd.concat([short[["textbook", "correct"]], long[["textbook", *SCENARIOS]]], axis=1)
    headers = [
        "test",
        "size, 250 days at 99%: `pvalue`",
        "`finite_pvalue`",
        "size, 1,000 days at 97.5%: `pvalue`",
        "`finite_pvalue`",
        *(f"power: {each}" for each in SCENARIOS[1:]),
    ]
    markdown_table(headers, percent_rows(both))
    others = rates(comparison_outcomes(1000, 1000))[["correct", "wrong"]]
    markdown_table(["test", "size", "power"], percent_rows(others))
    shares = ([finding, f"{share:.1%}"] for finding, share in search_rates(1000).items())
    markdown_table(["the search", "share of runs"], shares)
