"""Compiles every kernel ahead of use, by running each kind of model on made-up returns."""

import logging
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd

from riskvol.common.cores import usable_cores
from riskvol.forecasting.api import forecast
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.fit import fit
from riskvol.models.specs.registry import FAMILIES
from riskvol.portfolio.api import portfolio_forecast

_RETURNS = 0.01 * np.random.default_rng(0).standard_normal(300)
_RANGES = np.abs(_RETURNS) + 0.01
_MOST_PROCESSES = 4  # more would only queue for the kernels that all models share


def _run_model(spec: str) -> None:
    fit(_RETURNS, spec, ranges=_RANGES)
    forecast(_RETURNS, spec, horizon=2, ranges=_RANGES)


def _run_dated() -> None:
    forecast(pd.Series(_RETURNS, pd.bdate_range("2020", periods=len(_RETURNS))))


def _run_portfolio() -> None:
    returns = np.column_stack([_RETURNS, _RETURNS[::-1]])
    portfolio_forecast(returns, ["dcc", "bekk(kind=full)"], horizon=2)


_SPECS = (
    "egarch-set",
    "har",
    *FAMILIES,
    *(f"{name}(mean=constant, in_mean=sigma)" for name in ("egarch", "garch", "tarch")),
    *(f"garch(dist={name})" for name in DISTRIBUTIONS),
    "garch(loss=mse)",
)
RUNS: tuple[Callable[[], None], ...] = (
    _run_portfolio,
    _run_dated,
    *(partial(_run_model, spec) for spec in _SPECS),
)


def compile_kernels(progress: Callable[[int, int], None] = lambda done, total: None) -> None:
    """In processes, since numba compiles on one thread."""
    processes = min(usable_cores(), _MOST_PROCESSES)
    with ProcessPoolExecutor(processes, get_context("spawn"), logging.disable) as pool:
        progress(0, len(RUNS))
        for done, run in enumerate(as_completed(map(pool.submit, RUNS)), start=1):
            run.result()
            progress(done, len(RUNS))
