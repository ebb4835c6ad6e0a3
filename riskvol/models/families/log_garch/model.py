"""The `log-garch` and `gets` models.

Least squares on ln|e|^δ is followed by a correction of the intercept, so that z has unit variance. A
zero return counts as the 10% quantile of the other |e|. `gets` searches the mean first, with White's
standard errors, then the variance, and keeps GED errors if a likelihood ratio rejects the normal.
"""

from dataclasses import dataclass

import numpy as np

from riskvol.errors import UsageError
from riskvol.kernels.tape import MAX_LAG
from riskvol.models.averaging import standalone
from riskvol.models.averaging.averaged import MIN_WINDOW_ESTIMATED
from riskvol.models.estimation.distributions import DISTRIBUTIONS, NORMAL, Distribution
from riskvol.models.estimation.means import MAX_AR_LAGS, MEANS, check_lags
from riskvol.models.families.family import Order
from riskvol.models.families.log_garch.design import Sample, Terms
from riskvol.models.families.log_garch.selection import SIGNIFICANCE, Selection
from riskvol.models.families.log_garch.window_fit import WindowFit, fit_window, ged_test
from riskvol.models.model import Blend, Details, Model, model_fields
from riskvol.models.regressors import wanted
from riskvol.models.specs import options
from riskvol.models.specs.options import Option, Settings
from riskvol.models.specs.spellings import dist_option
from riskvol.models.specs.syntax import Spec, parse_spec
from riskvol.models.windows import Windows

_LONGEST_AVERAGE = 500


@dataclass(frozen=True)
class LogGarch(Model):
    terms: Terms
    distribution: Distribution | None  # None for a search, which chooses its own

    @property
    def min_window(self) -> int:
        return max([MIN_WINDOW_ESTIMATED, *(2 * days for days in self.terms.averages)])

    @property
    def takes_regressors(self) -> bool:
        return (self.terms.regressors, self.terms.mean_regressors) != ((), ())

    @property
    def batch_size(self) -> int:
        return 64

    @property
    def interpreted(self) -> bool:
        return True

    def fit_windows(self, windows: Windows) -> list[WindowFit]:
        fits = []
        searched: dict[tuple[int, int], dict[str, Selection]] = {}
        for start, fitted, end in zip(windows.start, windows.fitted, windows.end, strict=True):
            scale = float(np.sqrt(np.mean(windows.returns[start:fitted] ** 2)))
            days = None if windows.days is None else windows.days[start:end]
            regressors = {name: values[start:end] for name, values in windows.columns.items()}
            returns = windows.returns[start:end] / scale
            sample = Sample(returns, int(fitted - start), scale, days, regressors)
            selections = searched.setdefault((start, fitted), {})
            fits.append(fit_window(sample, self.terms, self.distribution is None, selections))
        return fits

    def blend(self, windows: Windows) -> Blend:
        fits = self.fit_windows(windows)
        if self.distribution is None:
            shapes, pvalues = np.array([ged_test(fit.z) for fit in fits]).T
            dist = np.where(pvalues < SIGNIFICANCE, "ged", NORMAL.name)
            shape = {"nu": np.where(pvalues < SIGNIFICANCE, shapes, np.nan)}
        else:
            dist = np.full(len(fits), self.distribution.name)
            shape = standalone.fit_shape(self.distribution, [fit.z for fit in fits])
        params = standalone.as_columns([fit.params() for fit in fits]) | shape
        sigmas = [fit.sample.scale * fit.sigma for fit in fits]
        raw = standalone.Unguarded(
            name=parse_spec(self.spec).name,
            order=Order(self.terms.p, int(self.terms.asymmetry), self.terms.q),
            params=params,
            loglik=standalone.logliks(dist, shape, [fit.z for fit in fits], sigmas),
            mean_params=standalone.as_columns([fit.mean_params() for fit in fits]),
            mean=standalone.aligned_rows(
                [fit.sample.scale * fit.mean.path for fit in fits], windows
            ),
            sigma=standalone.aligned_rows(sigmas, windows),
            dist=dist,
            shape=shape,
            simulate=lambda row, shocks: fits[row].sample.scale * fits[row].simulate(shocks.z),
            details=lambda: _details(fits[0], list(params)),
        )
        return standalone.guarded(raw, windows, self.guard)


def _details(fit: WindowFit, names: list[str]) -> Details:
    by_name = fit.errors(robust=False), fit.errors(robust=True)
    ordinary, robust = (np.array([each.get(name, np.nan) for name in names]) for each in by_name)
    return Details(ordinary, robust, fit.persistence)


def _shared_options(p: int, switch: str, averages: str) -> list[Option]:
    return [
        options.integer("p", p, 0, MAX_LAG),
        options.number("delta", 2.0, 0.25, 4.0),
        options.switch("asymmetry", switch),
        options.listed("averages", averages, ("none",)),
        options.number("jumps", "off", 2.0, 50.0, word="off"),
        options.switch("weekdays", switch),
        options.listed("regressors", "all", ("all", "none")),
        options.listed("mean_regressors", "none", ("all", "none")),
        *options.of_every_model(),
    ]


def log_garch(spec: Spec) -> LogGarch:
    first, *rest = _shared_options(1, "off", "none")
    own = [
        options.integer("q", lambda settings: min(settings["p"], 1), 0, 3),
        dist_option("normal"),
        options.choice("mean", "zero", MEANS),
        options.integer("lags", lambda settings: int(settings["mean"] == "ar"), 0, MAX_AR_LAGS),
    ]
    settings = options.resolve(spec, [first, *own, *rest])
    if settings["q"] > settings["p"]:
        raise UsageError(
            f"log-garch needs p to be at least q, so q={settings['q']} needs p={settings['q']}."
        )
    check_lags(settings["mean"], settings["lags"])
    if settings["mean"] == "zero" and settings["mean_regressors"] != "none":
        raise UsageError("mean_regressors needs an intercept. Add mean=constant or mean=ar.")
    return _built(spec, settings, DISTRIBUTIONS[settings["dist"]])


def gets(spec: Spec) -> LogGarch:
    settings = options.resolve(
        spec, [options.integer("lags", 2, 0, MAX_AR_LAGS), *_shared_options(5, "on", "[20]")]
    )
    return _built(spec, settings, None)


def _built(spec: Spec, settings: Settings, distribution: Distribution | None) -> LogGarch:
    terms = Terms(
        constant=settings.get("mean") != "zero",
        ar=settings["lags"],
        p=settings["p"],
        q=settings.get("q", 0),
        delta=settings["delta"],
        asymmetry=settings["asymmetry"] == "on",
        averages=options.integers("averages", settings["averages"], 2, _LONGEST_AVERAGE),
        jump_size=None if settings["jumps"] == "off" else settings["jumps"],
        weekdays=settings["weekdays"] == "on",
        regressors=wanted(settings["regressors"]),
        mean_regressors=wanted(settings["mean_regressors"]),
    )
    return LogGarch(*model_fields(spec, settings), terms, distribution)
