"""The formulas written out day by day, as an independent check on the kernels."""

import math

import numpy as np
from scipy import stats


def lags(params, name):
    return [value for key, value in params.items() if key.startswith(f"{name}[")]


def backcast(e):
    weights = 0.94 ** np.arange(min(75, len(e)))
    return weights @ e[: len(weights)] ** 2 / weights.sum()


def egarch_sigma(e, params):
    h, z = [], []
    for t in range(len(e) + 1):
        total = params["omega"]
        for i, alpha in enumerate(lags(params, "alpha"), 1):
            total += alpha * (abs(z[t - i]) - math.sqrt(2 / math.pi)) if t >= i else 0
        for i, gamma in enumerate(lags(params, "gamma"), 1):
            total += gamma * z[t - i] if t >= i else 0
        for i, beta in enumerate(lags(params, "beta"), 1):
            total += beta * (h[t - i] if t >= i else math.log(backcast(e)))
        h.append(total)
        if t < len(e):
            z.append(e[t] / math.exp(total / 2))
    return np.exp(np.array(h) / 2)


def gjr_sigma(e, params):
    variance, start = [], backcast(e)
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


def loglik(e, sigma, nu=None):
    if nu is None:
        return stats.norm.logpdf(e, scale=sigma).sum()
    return stats.t.logpdf(e, nu, scale=sigma * math.sqrt((nu - 2) / nu)).sum()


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
