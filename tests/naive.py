"""The formulas written out day by day, as an independent check on the kernels."""

import functools
import itertools
import math

import numpy as np
from arch.univariate import GeneralizedError, Normal, SkewStudent, StudentsT


def lags(params, name):
    return [value for key, value in params.items() if key.startswith(f"{name}[")]


def shocks(returns, params):
    e = returns - params.get("mu", 0)
    for lag, phi in enumerate(lags(params, "phi"), 1):
        e[lag:] -= phi * returns[:-lag]
    return e


def presample(values, init):
    weights = (
        0.94 ** np.arange(min(75, len(values))) if init == "backcast" else np.ones(len(values))
    )
    return weights @ values[: len(weights)] / weights.sum()


def backcast(e, init="backcast"):
    return presample(e**2, init)


def egarch_sigma(e, params, init="backcast"):
    h, z, start = [], [], math.log(backcast(e, init))
    for t in range(len(e) + 1):
        total = params["omega"]
        for i, alpha in enumerate(lags(params, "alpha"), 1):
            if t >= i or init == "sample":
                total += alpha * (abs(z[t - i] if t >= i else 0) - math.sqrt(2 / math.pi))
        for i, gamma in enumerate(lags(params, "gamma"), 1):
            total += gamma * z[t - i] if t >= i else 0
        for i, beta in enumerate(lags(params, "beta"), 1):
            total += beta * (h[t - i] if t >= i else start)
        h.append(total)
        if t < len(e):
            z.append(e[t] / math.exp(total / 2))
    return np.exp(np.array(h) / 2)


def gjr_sigma(e, params, init="backcast"):
    variance, start = [], backcast(e, init)
    for t in range(len(e) + 1):
        total = params["omega"]
        for i, alpha in enumerate(lags(params, "alpha"), 1):
            total += alpha * (e[t - i] ** 2 if t >= i else start)
        for i, gamma in enumerate(lags(params, "gamma"), 1):
            total += gamma * (e[t - i] ** 2 * (e[t - i] < 0) if t >= i else start / 2)
        for i, beta in enumerate(lags(params, "beta"), 1):
            total += beta * (variance[t - i] if t >= i else start)
        variance.append(total)
    return np.sqrt(variance)


def ewma_sigma(e, decay=0.94):
    variance = [backcast(e)]
    for value in e:
        variance.append(decay * variance[-1] + (1 - decay) * value**2)
    return np.sqrt(variance)


def power_sigma(e, params, init):
    """APARCH if there is a delta, else TARCH."""
    delta = params.get("delta", 1)

    def shock(alpha, gamma, x):
        return (
            alpha * (abs(x) - gamma * x) ** delta
            if "delta" in params
            else (alpha + gamma * (x < 0)) * abs(x)
        )

    pairs = itertools.zip_longest(lags(params, "alpha"), lags(params, "gamma"), fillvalue=0)
    terms = [functools.partial(shock, *pair) for pair in pairs]
    level, first = (
        [],
        presample(abs(e) ** delta, init)
        if init == "backcast"
        else backcast(e, init) ** (delta / 2),
    )
    for t in range(len(e) + 1):
        total = params["omega"]
        for i, term in enumerate(terms, 1):
            before = (term(1) + term(-1)) / 2 * first if init == "backcast" else term(e).mean()
            total += term(e[t - i]) if t >= i else before
        for i, beta in enumerate(lags(params, "beta"), 1):
            total += beta * (level[t - i] if t >= i else first)
        level.append(total)
    return np.array(level) ** (1 / delta)


def moving_average_sigma(e, days):
    squares = np.concatenate([np.full(days, backcast(e)), e**2])
    return np.sqrt(np.convolve(squares, np.ones(days) / days, "valid"))


def loglik(e, sigma, dist, params):
    law = {"normal": Normal, "t": StudentsT, "skewt": SkewStudent, "ged": GeneralizedError}[dist]()
    return law.loglikelihood(
        [params[name] for name in ("nu", "skew") if name in params], e, sigma**2
    )


def nudge_growth(z, params):
    """ln|d| / N, where d holds what a unit nudge to the first h passes to the days after the last."""
    alpha, gamma, beta = (
        np.array(lags(params, name) + [0.0] * 10)[:10] for name in ("alpha", "gamma", "beta")
    )
    d = np.zeros(len(z) + 10, np.longdouble)
    d[0] = 1
    for t, shock in enumerate(z):
        d[t + 1 : t + 11] += (beta - 0.5 * (alpha * abs(shock) + gamma * shock)) * d[t]
    return float(np.log(np.sqrt((d[len(z) :] ** 2).sum())) / len(z))
