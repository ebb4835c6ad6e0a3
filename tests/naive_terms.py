"""Models with more terms, written out day by day. The same code filters returns and simulates them."""

import math

import numpy as np
from scipy import signal, special

from tests.naive import backcast, lags, presample

MEAN_SIZE = math.sqrt(2 / math.pi)


class Past:
    """A model and its days so far. `first` holds the shocks that the presample is made of."""

    def __init__(self, family, params, first, columns=None, ranges=None):
        self.next_variance = getattr(self, family.replace("-", "_"))
        self.params, self.columns, self.ranges = params, columns, ranges
        self.first, self.start = first, backcast(first)
        self.returns, self.e, self.sigma = [], [], []
        self.parts = None

    def lagged(self, name, values, before=0.0):
        terms = enumerate(lags(self.params, name), 1)
        return sum(c * (values(-lag) if lag <= len(self.e) else before) for lag, c in terms)

    def regressors(self, prefix):
        total = 0.0
        for key, slope in self.params.items():
            if key.startswith(f"{prefix}["):
                values = self.columns[key[len(prefix) + 1 : -1]]
                total += slope * (values[len(self.e) - 1] if self.e else values.mean())
        return total

    def mean(self, sigma):
        p = self.params
        return (
            p.get("mu", 0.0)
            + self.lagged("phi", lambda t: self.returns[t])
            + self.lagged("theta", lambda t: self.e[t])
            + self.regressors("mean_regressor")
            + p.get("premium[sigma]", 0.0) * sigma
            + p.get("premium[variance]", 0.0) * sigma**2
        )

    def add(self, value=None, z=None):
        """Take in a day's return, or make one from its z."""
        sigma = math.sqrt(self.next_variance())
        mean = self.mean(sigma)
        self.returns.append(mean + sigma * z if value is None else value)
        self.e.append(self.returns[-1] - mean)
        self.sigma.append(sigma)

    def z(self, t):
        return self.e[t] / self.sigma[t]

    def range_surprise(self, t):
        return self.ranges[len(self.e) + t] / self.sigma[t] - 1

    def power_level(self, power):
        before = presample(abs(self.first) ** power, "backcast")
        return (
            self.params["omega"]
            + self.regressors("regressor")
            + self.lagged("alpha", lambda t: abs(self.e[t]) ** power, before)
            + self.lagged("gamma", lambda t: max(-self.e[t], 0) ** power, before / 2)
            + self.lagged("beta", lambda t: self.sigma[t] ** power, before)
        )

    def gjr(self):
        return self.power_level(2)

    garch = gjr

    def tarch(self):
        return self.power_level(1) ** 2

    def egarch(self):
        return math.exp(
            self.params["omega"]
            + self.regressors("regressor")
            + self.lagged("alpha", lambda t: abs(self.z(t)) - MEAN_SIZE)
            + self.lagged("gamma", self.z)
            + self.lagged("kappa", self.range_surprise)
            + self.lagged("beta", lambda t: 2 * math.log(self.sigma[t]), math.log(self.start))
        )

    def figarch(self):
        """The weights are those of 1 − (1 − phi L)(1 − L)^d / (1 − beta L)."""
        p = self.params
        if self.parts is None:
            fractional = special.binom(p["d"], np.arange(1001)) * (-1.0) ** np.arange(1001)
            self.parts = -signal.lfilter([1, -p["phi"]], [1, -p["beta"]], fractional)[1:]
        squares = np.append(np.square(self.e[:-1001:-1]), np.full(1000, self.start))[:1000]
        return p["omega"] / (1 - p["beta"]) + self.parts @ squares

    def component_garch(self):
        if not self.e:
            self.parts = self.start
            return self.start
        p, q, square, variance = self.params, self.parts, self.e[-1] ** 2, self.sigma[-1] ** 2
        self.parts = p["omega"] + p["rho"] * q + p["phi"] * (square - variance)
        return self.parts + p["alpha"] * (square - q) + p["beta"] * (variance - q)

    def component_egarch(self):
        p = self.params
        if not self.e:
            self.parts = {"slow": math.log(self.start) - p["level"], "fast": 0.0}
        for name, part in self.parts.items() if self.e else ():
            self.parts[name] = (
                p[f"alpha[{name}]"] * (abs(self.z(-1)) - MEAN_SIZE)
                + p[f"gamma[{name}]"] * self.z(-1)
                + p[f"beta[{name}]"] * part
                + (p[f"kappa[{name}]"] * self.range_surprise(-1) if "kappa[slow]" in p else 0)
            )
        return math.exp(p["level"] + sum(self.parts.values()))


def filtered(family, params, returns, columns=None, ranges=None):
    """The presample is made of the shocks before any premium."""
    plain = Past(family, params, returns, columns)
    for value in returns:
        plain.e.append(value - plain.mean(0.0))
        plain.returns.append(value)
    past = Past(family, params, np.array(plain.e), columns, ranges)
    for value in returns:
        past.add(value)
    return past


def simulated(family, params, z, columns=None):
    past = Past(family, params, np.ones(1), columns)
    for shock in z:
        past.add(z=shock)
    return np.array(past.returns)
