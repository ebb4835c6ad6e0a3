"""Published figures and how riskvol reproduces each. The tests and the docs page share these."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import riskvol
from riskvol import evaluation

Locate = Callable[[str], Path]


class Figure(NamedTuple):
    case: str
    name: str
    published: float
    ours: float
    tolerance: float | None  # None where agreement is not expected


def digits(value: float, count: int) -> float:
    """Half a unit in the last of `count` significant digits."""
    return 0.5 * 10 ** (math.floor(math.log10(abs(value))) + 1 - count)


def figures(
    case: str, published: Mapping[str, float], ours: Mapping[str, float], tolerance: Callable
) -> Iterator[Figure]:
    for name, value in published.items():
        yield Figure(case, name, value, float(ours[name]), tolerance(name, value))


def log_returns(
    locate: Locate, name: str, start: str | None = None, end: str | None = None
) -> pd.Series:
    return riskvol.log_returns(riskvol.read_prices(locate(name))[start:end])


def estimates(fit) -> dict[str, float]:
    return {**fit.params, "loglik": fit.loglik}


EGARCH_ROWS = [
    ("sp500", [0.1105], [-0.1437], [0.9795], None),
    ("sp500", [-0.1147, 0.2492], [-0.2309, 0.0799], [0.9752], None),
    ("sp500", [-0.0794, 0.1465], [-0.2679, 0.2040], [1.5062, -0.5167], None),
    ("sp500", [0.1017], [-0.1521], [0.9844], 8.72),
    ("nikkei225", [0.1927], [-0.0822], [0.9679], None),
    ("dax", [0.1223], [-0.1182], [0.9791], None),
    ("ftse100", [0.1139], [-0.1209], [0.9826], None),
    ("bovespa", [0.1203], [-0.0746], [0.9804], 14.99),
]


def egarch_row(
    returns: pd.Series, series: str, alpha: list, gamma: list, beta: list, nu: float | None
) -> Iterator[Figure]:
    spec = f"egarch(p={len(alpha)}, q={len(beta)}, dist={'t' if nu else 'normal'}, mean=constant)"
    blocks = {"alpha": alpha, "gamma": gamma, "beta": beta}
    published = {
        f"{name}[{lag}]": value
        for name, values in blocks.items()
        for lag, value in enumerate(values, 1)
    }
    allowed = 0.03 if len(beta) == 2 else 0.01
    return figures(
        f"{series}, `{spec}`",
        published | ({"nu": nu} if nu else {}),
        riskvol.fit(returns, spec).params,
        lambda name, _: 0.6 if name == "nu" else allowed,
    )


def egarch_indices(locate: Locate) -> Iterator[Figure]:
    for row in EGARCH_ROWS:
        yield from egarch_row(log_returns(locate, row[0], "2000-01-03", "2015-04-09"), *row)


def software_benchmarks(locate: Locate) -> Iterator[Figure]:
    def fit(series: str, family: str):
        return riskvol.fit(
            100 * riskvol.read_returns(locate(series)), f"{family}(mean=constant, init=sample)"
        )

    def four(name: str, value: float) -> float:
        return 1e-5 if name == "loglik" else digits(value, 4)

    garch = fit("dem2gbp", "garch")
    for case, ours, published in (
        (
            "dem2gbp, GARCH",
            estimates(garch),
            [-0.00619041, 0.0107613, 0.153134, 0.805974, -1106.60788],
        ),
        (
            "its Hessian errors",
            dict(garch.std_errors),
            [0.00846212, 0.00285271, 0.0265228, 0.0335527],
        ),
        (
            "its sandwich errors",
            dict(garch.robust_errors),
            [0.00918935, 0.00649319, 0.0535317, 0.0724614],
        ),
        (
            "dem2gbp, EGARCH",
            estimates(fit("dem2gbp", "egarch")),
            [-0.0115626, -0.126343, 0.333058, -0.0384013, 0.912655, -1101.67616],
        ),
    ):
        yield from figures(case, dict(zip(ours, published, strict=True)), ours, four)
    aparch = dict(fit("nikkei_laurent", "aparch").params)
    published = dict(
        zip(aparch, [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403], strict=True)
    )
    yield from figures(
        "nikkei_laurent, APARCH", published, aparch, lambda _, value: digits(value, 3)
    )


def rugarch(locate: Locate) -> Iterator[Figure]:
    """Each estimate within a tenth of its standard error. rugarch's mu is the mean of the returns."""
    returns = log_returns(locate, "sp500", "1987-03-09", "2009-01-30")
    garch = riskvol.fit(returns, "garch(mean=arma, init=sample)")
    yield Figure("ARMA(1,1), GARCH", "loglik", 17902.41, garch.loglik, 0.5)
    fit = riskvol.fit(returns, "egarch(mean=arma, dist=t, init=sample)")
    to_mean = pd.Series({"mu": 1 / (1 - fit.params["phi[1]"])}).reindex(fit.params.index).fillna(1)
    published = {"mu": 0.000437, "phi[1]": 0.731, "theta[1]": -0.761, "alpha[1]": 0.1103}
    published |= {"gamma[1]": -0.0783, "beta[1]": 0.9880, "nu": 6.52, "loglik": 18161.66}
    yield from figures(
        "ARMA(1,1), EGARCH, t",
        published,
        {**(fit.params * to_mean), "loglik": fit.loglik},
        lambda name, _: 0.5 if name == "loglik" else 0.1 * fit.std_errors[name],
    )


def merval(locate: Locate) -> Iterator[Figure]:
    returns = 1000 * log_returns(locate, "merval", "2000")[:3000]
    table = {
        "arch": [-13367.0, -13164.8, -13158.6],
        "garch": [-13089.2, -13000.1, -12991.9],
        "egarch": [-13094.7, -12996.0, -12989.5],
    }
    for family, values in table.items():
        for dist, value in zip(("normal", "t", "skewt"), values, strict=True):
            spec = f"{family}(dist={dist})"
            yield Figure(
                f"merval, `{spec}`", "loglik", value, riskvol.fit(returns, spec).loglik, 0.1
            )


def kupiec(_: Locate) -> Iterator[Figure]:
    for hits, days, level, value, tolerance in (
        (91, 1955, 0.95, 0.5017, 5e-5),
        (37, 1955, 0.99, 12.4656, 5e-5),
        (8, 1955, 0.99, 8.8722, 5e-5),
        (42, 2017, 0.95, 45.9082, 5e-5),
        (12, 2017, 0.99, 3.9104, 5e-5),
        (0, 100, 0.99, 2.010, 5e-4),
    ):
        ours = evaluation.kupiec(np.arange(days) < hits, level).statistic
        yield Figure(f"{hits} hits in {days} days at {level:.0%}", "kupiec", value, ours, tolerance)


def iyf(locate: Locate) -> Iterator[Figure]:
    returns = 100 * log_returns(locate, "iyf", "2002", "2005")
    for spec, values in {
        "garch": [0.009, 0.072, 0.919, -1418.4],
        "gjr": [0.011, 0.000, 0.106, 0.936, -1406.2],
        "tarch": [0.010, 0.009, 0.077, 0.952, -1406.6],
        "egarch": [-0.001, 0.091, -0.073, 0.991, -1406.4],
        "egarch(p=1, o=2, q=1)": [-0.001, 0.083, -0.229, 0.159, 0.993, -1401.5],
    }.items():
        ours = estimates(riskvol.fit(returns - returns.mean(), spec))
        published = dict(zip(ours, values, strict=True))
        yield from figures(
            f"iyf, `{spec}`", published, ours, lambda name, _: 0.2 if name == "loglik" else 0.002
        )


def sucarrat_escribano(locate: Locate) -> Iterator[Figure]:
    prices = (
        riskvol.read_prices(locate("sp500"))
        .reindex(pd.bdate_range("2000-12-01", "2009-02-24"))
        .ffill()
    )
    returns = 100 * riskvol.log_returns(prices)["2001":]
    found = riskvol.search(returns[:"2005"])
    ours = {"regressors kept": len(found.kept), **found.params, "GED shape": found.ged_shape}
    published = {"regressors kept": 1, "omega": 0.09, "average[20]": 0.89, "GED shape": 1.5}
    yield from figures(
        "the search", published, ours, lambda name, _: 0 if name == "regressors kept" else None
    )
    for name, rates in {
        "constant": [0.050, 0.082, 0.110],
        "moving-average": [0.030, 0.071, 0.110],
        "ewma": [0.034, 0.068, 0.110],
        "gets": [0.030, 0.065, 0.108],
    }.items():
        rows = riskvol.backtest(returns, name, len(returns[:"2005"]), "fixed").forecasts.dropna(
            subset="realized"
        )
        z = (rows["realized"] - rows["mean"]) / rows["sigma"]
        for probability, rate in zip((0.01, 0.05, 0.1), rates, strict=True):
            ours_rate = (z < special.ndtri(probability)).mean()
            yield Figure(
                f"`{name}`",
                f"hit rate at {probability:.0%}",
                rate,
                ours_rate,
                None if name == "gets" else 0.006,
            )


def combinations(locate: Locate) -> Iterator[Figure]:
    returns = 100 * riskvol.read_returns(locate("sp500_monthly"))
    e = returns - returns[:708].mean()
    pair = "models=[garch(loss=mse), garch(loss=mad)]"
    for spec, values in {
        "garch": [12294, 38.1, 3719, 28.7],
        "garch(loss=mse)": [12262, 38.6, 3679, 29.2],
        "garch(loss=mad)": [13427, 31.3, 3769, 23.0],
        f"combination({pair})": [12553, 33.6, 3639, 25.2],
        f"combination(by=network, {pair})": [4954, 30.6, 3581, 27.2],
    }.items():
        later = riskvol.backtest(e, spec, 708, "fixed", levels=0.99).forecasts[:-1]
        errors = {
            "fit": e[:708] ** 2 - riskvol.fit(e[:708], spec).sigma ** 2,
            "test": later["realized"] ** 2 - later["sigma"] ** 2,
        }
        ours = {
            f"{part} {name}": (abs(v) ** power).mean()
            for part, v in errors.items()
            for name, power in (("MSE", 2), ("MAD", 1))
        }
        allowed = None if "network" in spec else 0.02
        yield from figures(
            f"`{spec}`",
            dict(zip(ours, values, strict=True)),
            ours,
            lambda _, value, share=allowed: share and share * value,
        )


def portfolios(locate: Locate) -> Iterator[Figure]:
    returns = pd.DataFrame(
        {name: log_returns(locate, name, "2002", "2005") for name in ("iyf", "iye", "idu")}
    )
    returns -= returns.mean()
    for spec, volatility in {"ewma": 15.76, "dcc": 15.64, "bekk(kind=full)": 15.68}.items():
        fit = riskvol.covariance(returns, spec)
        weights = np.linalg.solve(fit.covariances, np.ones((3, 1)))[..., 0]
        weights /= weights.sum(axis=1, keepdims=True)
        earned = 100 * np.sqrt(252) * (weights * returns).sum(axis=1).std()
        expected = 100 * np.sqrt(
            252 * np.einsum("ti,tij,tj->t", weights, fit.covariances, weights).mean()
        )
        yield Figure(f"`{spec}`", "volatility earned, %", volatility, earned, None)
        yield Figure(f"`{spec}`", "volatility forecast, %", volatility, expected, None)
        if spec == "dcc":
            yield from figures("`dcc`", {"a": 0.0103, "b": 0.9895}, fit.params, lambda *_: None)


STUDIES: dict[str, Callable[[Locate], Iterator[Figure]]] = {
    "EGARCH on five indices, 2000-01-03 to 2015-04-09": egarch_indices,
    "Benchmarks of Fiorentini, Calzolari and Panattoni (GARCH), TSP and Laurent": software_benchmarks,
    "rugarch: S&P 500, 1987-03-10 to 2009-01-30": rugarch,
    "Van Beek: Merval's first 3,000 returns from 2000, × 1000": merval,
    "Van Beek: Kupiec statistics": kupiec,
    "Skregelid: IYF, 2002 to 2005, demeaned percent returns": iyf,
    "Skregelid: minimum-variance portfolios of IYF, IYE and IDU, in sample": portfolios,
    "Sucarrat and Escribano: S&P 500, estimated on 2001 to 2005, tested to 2009-02-24": sucarrat_escribano,
    "Loss-fitted combinations: monthly S&P 500, 708 months to fit and 84 to test": combinations,
}
