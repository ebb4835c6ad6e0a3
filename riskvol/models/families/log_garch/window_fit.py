"""One window's log-GARCH: its mean, its variance, and paths beyond it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from riskvol.common.arrays import Floats
from riskvol.models.estimation.distributions import DISTRIBUTIONS, NORMAL, root_within
from riskvol.models.families.log_garch import design, selection
from riskvol.models.families.log_garch.design import WEEKDAYS, Sample, Terms
from riskvol.models.families.log_garch.regression import Problem, Regression
from riskvol.models.families.log_garch.selection import Candidate, Names, Selection

_GED = DISTRIBUTIONS["ged"]


@dataclass(frozen=True)
class WindowFit:
    """In the sample's unit of variance 1. Arrays cover every day, and `sigma` the next too."""

    sample: Sample
    terms: Terms
    mean: Regression
    variance: Regression
    columns: design.Columns
    e: Floats
    y: Floats
    shift: float  # ln σ ** delta less the regression's fitted value
    sigma: Floats
    selections: dict[str, Selection]

    @property
    def z(self) -> Floats:
        return self.e[: self.sample.fitted] / self.sigma[: self.sample.fitted]

    def params(self) -> dict[str, float]:
        """In the unit of the returns. The asymmetry term's |e| stays in standard deviations."""
        scale = self.sample.scale
        slopes = self.variance.coefficients
        mean = {"mu": self.mean.intercept * scale} if self.terms.constant else {}
        mean |= self._of_mean(self.mean.coefficients.values())
        memory = sum(b for name, b in slopes.items() if name.startswith("beta["))
        omega = (
            self.variance.intercept
            + (1 - memory) * self.shift
            + (1 - self.persistence) * self.terms.delta * math.log(scale)
        )
        return {**mean, "omega": omega, **slopes}

    def mean_params(self) -> dict[str, float]:
        """For longer horizons, where the user's regressors are held and so act as part of mu."""
        if not self.terms.constant:
            return {}
        lags = range(1, self.terms.ar + 1)
        phis = {f"phi[{lag}]": self.mean.coefficients.get(f"phi[{lag}]", 0.0) for lag in lags}
        carried = sum(phis[f"phi[{lag}]"] * self.sample.returns[-lag] for lag in lags)
        return {"mu": self.sample.scale * (self.mean.path[-1] - carried), **phis}

    def errors(self, robust: bool) -> dict[str, float]:
        """The standard errors of the slopes among `params`."""
        own = zip(self.variance.coefficients, self.variance.errors(robust), strict=True)
        return dict(own) | self._of_mean(self.mean.errors(robust))

    def _of_mean(self, values: Iterable[float]) -> dict[str, float]:
        """One value for each slope of the mean. Those of the user's regressors have a unit."""
        return {
            name: value * (self.sample.scale if name.startswith(design.MEAN_PREFIX) else 1)
            for name, value in zip(self.mean.coefficients, values, strict=True)
        }

    @property
    def persistence(self) -> float:
        own = ("alpha[", "beta[", "average[")
        return sum(b for name, b in self.variance.coefficients.items() if name.startswith(own))

    def simulate(self, z: Floats) -> Floats:
        """σ along paths of shocks (groups, days, WIDTH). The user's regressors keep their last value."""
        terms = self.terms
        slopes = self.variance.coefficients
        days = z.shape[1]
        longest = max([terms.p, *terms.averages])
        logs = list(self.y[len(self.y) - longest :])
        levels = list(self.variance.path[len(self.variance.path) - terms.q - 1 :])
        weekdays = design.weekdays_ahead(self.sample, days)
        outside = sum(
            b * self.columns[name][-1]
            for name, b in slopes.items()
            if name.startswith(design.VARIANCE_PREFIX)
        )
        sigma = np.empty(z.shape)
        sigma[:, 0] = self.sigma[-1]
        for day in range(1, days):
            e = sigma[:, day - 1] * z[:, day - 1]
            # As in estimation, a zero shock counts as a small one.
            logs.append(terms.delta * np.log(np.where(e == 0, 0.1 * sigma[:, day - 1], np.abs(e))))
            values = {f"alpha[{lag}]": logs[-lag] for lag in range(1, terms.p + 1)}
            values |= {f"beta[{lag}]": levels[-lag] for lag in range(1, terms.q + 1)}
            values |= {
                f"average[{n}]": np.log(sum(map(np.exp, logs[-n:])) / n) for n in terms.averages
            }
            values["asymmetry"] = logs[-1] * (e < 0)
            if weekdays is not None:
                values |= {
                    name: weekdays[day - days] == number for name, number in WEEKDAYS.items()
                }
            levels.append(
                self.variance.intercept
                + outside
                + sum(b * values.get(name, 0.0) for name, b in slopes.items())
            )
            sigma[:, day] = np.exp(np.clip((levels[-1] + self.shift) / terms.delta, -20, 20))
        return sigma


def fit_window(
    sample: Sample, terms: Terms, search: bool, selections: dict[str, Selection]
) -> WindowFit:
    """With `search`, the terms are candidates: first those of the mean, then those of the variance.

    `selections` is filled in, and spares the search to later windows of the same estimation sample.
    """
    fitted = sample.fitted
    means = Problem(sample.returns, design.mean_columns(sample, terms), fitted)
    if search and "mean" not in selections:
        selections["mean"] = selection.select(
            means.names, lambda names: _mean_candidate(means.solve(names), terms)
        )
    mean = means.solve(selections["mean"].final.names if search else means.names)
    if not terms.constant:
        mean = Regression(0.0, {}, np.zeros(len(mean.path)), sample.returns[:fitted], mean.slopes)
    e = sample.returns - mean.path[:-1]
    y = terms.delta * np.log(design.shock_sizes(sample, e))
    columns = design.variance_columns(sample, terms, e, y)
    variances = Problem(y, columns, fitted)

    def assess(names: Names) -> Candidate:
        regression = variances.solve(names)
        _, sigma = _sigma(regression, columns, e[:fitted], terms)
        return _variance_candidate(regression, e[:fitted], sigma, terms)

    if search:
        if "variance" not in selections:
            selections["variance"] = selection.select(variances.names, assess)
        variance = variances.solve(selections["variance"].final.names)
    elif terms.q:
        variance = variances.solve_with_memory(terms.q)
    else:
        variance = variances.solve(variances.names)
    shift, sigma = _sigma(variance, columns, e[:fitted], terms)
    return WindowFit(sample, terms, mean, variance, columns, e, y, shift, sigma, selections)


def _sigma(
    variance: Regression, columns: design.Columns, e: Floats, terms: Terms
) -> tuple[float, Floats]:
    """A jump is not known the day before, so σ leaves it out and its variance is shared among all days."""
    path = variance.path
    if "jump" in variance.coefficients:
        path = path - variance.coefficients["jump"] * columns["jump"]
    if terms.delta == 2 and "jump" not in variance.coefficients:
        shift = math.log(np.exp(variance.residuals).mean())
    else:
        squares = e**2 * np.exp(-2 / terms.delta * path[: len(e)])
        shift = terms.delta / 2 * math.log(np.mean(squares))
    return shift, np.exp(np.minimum((path + shift) / terms.delta, 200))


def _candidate(
    regression: Regression, loglik: float, checks: dict[str, float], robust: bool
) -> Candidate:
    days = len(regression.residuals)
    count = len(regression.coefficients) + 1  # with the intercept
    ratios = np.array(list(regression.coefficients.values())) / regression.errors(robust)
    pvalues = 2 * scipy.special.stdtr(days - count, -np.abs(ratios))
    sic = -2 * loglik + count * math.log(days)
    return Candidate(dict(zip(regression.coefficients, pvalues.tolist(), strict=True)), checks, sic)


def _mean_candidate(regression: Regression, terms: Terms) -> Candidate:
    e = regression.residuals
    loglik = -len(e) / 2 * (math.log(2 * math.pi * (e @ e) / len(e)) + 1)
    checks = {"ljung_box": selection.ljung_box(e, terms.ar + 1)}
    return _candidate(regression, loglik, checks, robust=True)


def _variance_candidate(
    regression: Regression, e: Floats, sigma: Floats, terms: Terms
) -> Candidate:
    z = e / sigma[: len(e)]
    loglik = float((NORMAL.log_density(z, {}) - np.log(sigma[: len(e)])).sum())
    checks = {
        "ljung_box": selection.ljung_box(z, terms.ar + 1),
        "ljung_box_squares": selection.ljung_box(z * z, terms.p + 1),
    }
    return _candidate(regression, loglik, checks, robust=False)


def ged_test(z: Floats) -> tuple[float, float]:
    """The GED shape that matches z's ratio of root mean square to mean size, and the p-value of shape 2."""
    log_gamma = scipy.special.gammaln
    observed = math.log(math.sqrt(np.mean(z * z)) / np.abs(z).mean())

    def gap(shape: float) -> float:
        implied = (log_gamma(1 / shape) + log_gamma(3 / shape)) / 2 - log_gamma(2 / shape)
        return float(observed - implied)

    [nu] = _GED.parameters
    shape = root_within(gap, nu.low, nu.high)
    ratio = 2 * (_GED.log_density(z, {"nu": shape}) - NORMAL.log_density(z, {})).sum()
    return shape, float(scipy.special.chdtrc(1, max(ratio, 0.0)))
