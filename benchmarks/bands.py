"""How often the band of `forecast(interval=0.9)` holds the true VaR and ES, and what it costs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import riskvol
from benchmarks import panel
from benchmarks.common import markdown_table, replace_section, seconds
from riskvol.models.futures import Futures
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows

LEVELS = (0.99, 0.95)
SERIES_EACH = 16
FITTED_DAYS = 2500
BURN_IN = 500


def trials(spec: str, name: str, window: int) -> Iterator[np.ndarray]:
    """On series simulated from a fit to this one: by level, whether VaR and ES are held, and the width."""
    returns, ranges = (
        each.to_numpy(copy=True)[-FITTED_DAYS:] for each in panel.returns_and_ranges(name)
    )
    model = build_model(spec)
    sample = Windows.whole(returns).beside(pd.RangeIndex(0), {}, ranges)
    truth = Futures(model, sample, model.blend(sample))
    z = truth.shocks((np.arange(10**5) + 0.5) / 10**5).z
    var = -np.quantile(z, 1 - np.array(LEVELS))
    es = -np.array([z[z <= -each].mean() for each in var])
    paths = truth.paths(BURN_IN + window + 1, SERIES_EACH, seed=panel.names().index(name) + 1)
    for own, spans, sigma in zip(*paths, strict=True):
        known = slice(BURN_IN, -1)
        has_ranges = truth.blend.ranges[0] == "used"
        rows = riskvol.forecast(
            own[known],
            spec,
            levels=LEVELS,
            ranges=spans[known] if has_ranges else None,
            interval=0.9,
        )
        held = [
            (rows[f"{figure}_low"] <= sigma[-1] * true)
            & (sigma[-1] * true <= rows[f"{figure}_high"])
            for figure, true in (("var", var), ("es", es))
        ]
        yield np.array([*held, rows["var_high"] / rows["var"] - 1], float)


def rows() -> Iterator[list[str]]:
    returns, ranges = panel.returns_and_ranges("index_sp500")
    for spec in "egarch-set", panel.BASELINE:
        for window in 250, 1000:
            found = np.array(
                [each for name in panel.names() for each in trials(spec, name, window)]
            )
            var, es, _ = found.mean(axis=0)
            options = {"window": window, "ranges": ranges}
            plain, banded = (
                seconds(lambda: riskvol.forecast(returns, spec, interval=each, **options), 5)  # noqa: B023
                for each in (None, 0.9)
            )
            shares = (f"{each:.0%}" for each in (*var, *es, np.median(found[:, 2, 0])))
            yield [f"`{spec}`", f"{window:,}", *shares, f"{banded / plain:.0f}"]


if __name__ == "__main__":
    headers = [
        "model",
        "window",
        "VaR 99%",
        "VaR 95%",
        "ES 99%",
        "ES 95%",
        "top above 99% VaR",
        "time over a plain forecast's",
    ]
    replace_section("accuracy.md", "bands", markdown_table(headers, rows()))
