"""Out-of-sample scores of a model on each series of the reference panel."""

import functools
import warnings
from dataclasses import dataclass

import pandas as pd

import riskvol
from benchmarks.common import reference_folder
from riskvol.evaluation.losses import fz0, qlike

BASELINE = "gjr(dist=t)"
LEVELS = (0.99, 0.975, 0.95)
ES_LEVEL = 0.975
REFIT_EVERY = 20


@dataclass(frozen=True)
class Design:
    spec: str
    with_ranges: bool = False
    window: int = 1000
    horizon: int = 1


def names() -> list[str]:
    return sorted(path.stem for path in (reference_folder() / "panel").glob("*.csv"))


@functools.cache
def returns_and_ranges(name: str) -> tuple[pd.Series, pd.Series]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", riskvol.DataWarning)  # crude oil's negative close
        bars = riskvol.read_bars(reference_folder() / "panel" / f"{name}.csv")
    return riskvol.log_returns(bars["close"]), riskvol.true_range(bars)


def score(forecasts: pd.DataFrame) -> dict[str, float]:
    """Of one model and horizon. The ES ratio is mean(hit × loss / ES) / a, and should be 1."""
    rows = forecasts.dropna(subset="realized").assign(proxy=lambda rows: rows["realized"] ** 2)
    tail = rows[rows["level"] == ES_LEVEL]
    return {
        "qlike": qlike(tail).mean(),
        "fz0": fz0(tail).mean(),
        **{f"hits {level}": rows["hit"][rows["level"] == level].mean() for level in LEVELS},
        "es_ratio": (tail["hit"] * -tail["realized"] / tail["es"]).mean() / (1 - ES_LEVEL),
        "flagged": (tail["status"] != "ok").mean(),
    }


@functools.lru_cache(maxsize=128)
def backtest(design: Design, name: str) -> riskvol.Backtest:
    """Over every day after the series' first window."""
    returns, ranges = returns_and_ranges(name)
    return riskvol.backtest(
        returns,
        design.spec,
        design.window,
        refit_every=REFIT_EVERY,
        levels=LEVELS,
        horizon=design.horizon,
        ranges=ranges if design.with_ranges else None,
    )


@functools.cache
def scores(design: Design) -> pd.DataFrame:
    """A row per series."""
    found = {name: score(backtest(design, name).forecasts) for name in names()}
    return pd.DataFrame(found).T.astype(float)


def against_baseline(design: Design) -> pd.DataFrame:
    """`scores`, with the two losses less the baseline's."""
    own = scores(design)
    baseline = scores(Design(BASELINE, False, design.window, design.horizon))
    return own.assign(qlike=own["qlike"] - baseline["qlike"], fz0=own["fz0"] - baseline["fz0"])
