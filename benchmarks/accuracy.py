"""Writes the tables of docs/accuracy.md: daily refits of six indices from 2005."""

import warnings

import numpy as np
import pandas as pd

import riskvol
from benchmarks.common import INDICES, markdown_table, reference_returns, replace_section
from benchmarks.speed import ORDERS, with_arch
from riskvol.evaluation.backtest import Backtest
from riskvol.models.estimation import estimate
from riskvol.models.registry import build_model
from riskvol.models.windows import Windows

DEFAULT, BASELINES = "egarch-set", ["gjr(dist=t)", "ewma"]
SMALLEST = "egarch-set(residuals=smallest)"
# With the days between refits.
OTHERS = {
    "log-garch": 1,
    "gets": 21,
    "combination": 1,
    "combination(by=regression)": 1,
    "combination(by=network)": 21,
}


def p(value: float, bold_below: float = 0.05) -> str:
    text = "<0.001" if value < 0.001 else f"{value:.3f}"
    return f"**{text}**" if value < bold_below else text


def against_default(result: Backtest, model: str) -> list[str]:
    losses = result.losses.query("loss == 'qlike'").set_index("model")["mean"]
    if model == DEFAULT:
        return [f"{losses[model]:.4f}", ""]
    pvalue = result.comparisons.query(
        "loss == 'qlike' and model_a == @DEFAULT and model_b == @model"
    )["pvalue"].item()
    return [f"{losses[model] - losses[DEFAULT]:+.4f}", p(pvalue)]


def coverage_rows(results: dict[str, Backtest], models: list[str]):
    for name, result in results.items():
        summary = result.summary.set_index(["model", "level"])
        joint = result.tests.query("test == 'joint'").set_index(["model", "level"])["pvalue"]
        for model in models:
            rows = summary.loc[model]
            cells = [
                f"{row.hits / row.days:.2%} ({p(joint[model, row.Index])})"
                for row in rows.itertuples()
            ]
            flags = f"{rows['degraded'].iloc[0]} / {rows['fallback'].iloc[0]}"
            yield [
                name * (model == DEFAULT),
                f"`{model}`",
                *cells,
                *against_default(result, model),
                flags,
            ]


def ranking_rows(results: dict[str, Backtest]):
    for name, result in results.items():
        ranked = result.losses.query("loss == 'qlike'").sort_values("mean")["model"]
        confidence = result.confidence_set.query("loss == 'qlike'").set_index("model")["pvalue"]
        joint = result.tests.query("test == 'joint' and level == 0.99").set_index("model")["pvalue"]
        for rank, model in enumerate(ranked, 1):
            member = f"in ({confidence[model]:.2f})" if confidence[model] > 0.1 else "out"
            yield [
                name * (rank == 1),
                rank,
                f"`{model}`",
                *against_default(result, model),
                member,
                p(joint[model]),
            ]


def likelihood_rows():
    series = [100 * reference_returns(name)["2000":].to_numpy() for name in INDICES]
    for size, dist in (1000, "t"), (1000, "normal"), (250, "t"):
        random = np.random.default_rng(1)
        samples = [each[random.integers(len(each) - size) :][:size] for each in (series * 34)[:200]]
        fits = estimate(
            list(build_model(f"egarch-set(dist={dist})").members), Windows.joined(samples)
        )
        theirs = [
            [
                with_arch(
                    {"vol": "EGARCH", "p": a, "o": a, "q": b, "dist": dist}, each
                ).loglikelihood
                for each in samples
            ]
            for a, b in ORDERS
        ]
        slack = np.array([(fit.constraint < -0.01) & ~fit.unconverged for fit in fits])
        gaps = np.array([fit.loglik for fit in fits]) - theirs
        shares = ((~slack).mean(), (gaps[slack] >= -0.01).mean(), (gaps[slack] > 0.01).mean())
        yield [size, dist, *(f"{each:.1%}" for each in shares)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    returns = {name: reference_returns(name) for name in INDICES}
    headers = ["index", "model", "99%", "97.5%", "95%", "QLIKE", "DM p", "degraded / fallback"]
    for window, models in (250, [DEFAULT, *BASELINES]), (1000, [DEFAULT, SMALLEST, *BASELINES]):
        results = {
            name: riskvol.backtest(each, models, window, start="2005")
            for name, each in returns.items()
        }
        replace_section(
            "accuracy.md",
            f"window-{window}",
            markdown_table(headers, coverage_rows(results, models)),
        )
    for name, each in returns.items():
        more = [
            riskvol.backtest(each, spec, refit_every=days, start="2005").forecasts
            for spec, days in OTHERS.items()
        ]
        results[name] = Backtest(
            pd.concat([results[name].forecasts.query("model != @SMALLEST"), *more])
        )
    headers = ["index", "rank", "model", "QLIKE", "DM p", "confidence set", "joint p at 99%"]
    replace_section("accuracy.md", "ranking", markdown_table(headers, ranking_rows(results)))
    headers = [
        "window",
        "errors",
        "constraint binds",
        "elsewhere: at least `arch`'s − 0.01",
        "above `arch`'s + 0.01",
    ]
    replace_section("accuracy.md", "likelihood", markdown_table(headers, likelihood_rows()))
