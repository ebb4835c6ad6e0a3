"""Turns a spec such as `dcc(model=gjr, allocation=min-variance)` into a portfolio model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from riskvol.errors import UsageError, unknown
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.families.rules import RISKMETRICS_DECAY
from riskvol.models.model import model_fields
from riskvol.models.specs import options
from riskvol.models.specs.options import Option, Settings
from riskvol.models.specs.registry import build_model
from riskvol.models.specs.spellings import dist_option
from riskvol.models.specs.syntax import bracketed, parse_spec
from riskvol.options.inputs import ByAsset
from riskvol.options.records import HoldingSettings
from riskvol.portfolio import estimation
from riskvol.portfolio.allocation import RULES, Allocation
from riskvol.portfolio.covariance_models import CovarianceModel
from riskvol.portfolio.estimation import FittedRecursion
from riskvol.portfolio.likelihood import ShockSample
from riskvol.portfolio.model import PortfolioModel


def _marginal_calendar(settings: Settings) -> str:
    return (
        "on" if "model" in settings and build_model(settings["model"]).calendar_effects else "off"
    )


_MARGINAL = Option("model", lambda _: build_model("gjr").spec, lambda text: build_model(text).spec)
_SHARED_OPTIONS = [
    dist_option("normal"),
    *options.of_every_model(calendar=_marginal_calendar),
    options.switch("lead_lag", "on"),
]
_BEKKS = {
    "scalar": estimation.targeted,
    "diagonal": estimation.diagonal_bekk,
    "full": estimation.full_bekk,
}
_OWN_OPTIONS = {
    "ewma": [options.number("decay", RISKMETRICS_DECAY, 0.5, 0.9999)],
    "ccc": [_MARGINAL],
    "dcc": [_MARGINAL],
    "adcc": [_MARGINAL],
    "bekk": [options.choice("kind", "diagonal", _BEKKS)],
    "vech": [],
}
_DAYS_PER_ASSET = 5
_DAYS_PER_PARAMETER = 10
_MOST_PARAMETERS = 160
COVARIANCE_NAMES = tuple(_OWN_OPTIONS)
_BOUND = 1.2


@lru_cache(maxsize=64)
def build_portfolio(text: str) -> PortfolioModel:
    spec = parse_spec(text)
    if spec.name not in _OWN_OPTIONS:
        raise unknown("covariance model", spec.name, _OWN_OPTIONS)
    rule = spec.options.get("allocation", "given" if "weights" in spec.options else "equal").lower()
    holding = [options.choice("allocation", rule, RULES)]
    if rule == "given":
        holding.append(options.listed("weights", "[]"))
    elif rule not in ("equal", "positions"):
        holding += [
            options.number("lower", -_BOUND, -10, 1),
            options.number("upper", _BOUND, 0, 10),
        ]
    settings = options.resolve(spec, [*_OWN_OPTIONS[spec.name], *holding, *_SHARED_OPTIONS])
    if "model" in settings:  # the assets share the portfolio's calendar effects
        own = parse_spec(settings["model"]).with_options(
            calendar_effects=settings[options.CALENDAR]
        )
        settings["model"] = build_model(own.text).spec
    weights = options.numbers("weights", settings.get("weights", ""), -100, 100)
    estimators_by_name: dict[str, Callable[[ShockSample], FittedRecursion]] = {
        "ewma": partial(estimation.fixed, decay=settings.get("decay")),
        "ccc": estimation.fixed,
        "dcc": estimation.targeted,
        "adcc": partial(estimation.targeted, asymmetric=True),
        "bekk": _BEKKS[settings.get("kind", "scalar")],
        "vech": estimation.diagonal_vech,
    }
    return PortfolioModel(
        *model_fields(spec, settings),
        covariance=CovarianceModel(
            estimators_by_name[spec.name],
            build_model(settings["model"]) if "model" in settings else None,
        ),
        allocation=Allocation(
            rule, weights, *(settings[name] for name in ("lower", "upper") if name in settings)
        ),
        distribution=DISTRIBUTIONS[settings["dist"]],
        lead_lag=settings["lead_lag"] == "on",
        check_size=partial(_check_size, spec.name, settings),
    )


def _check_size(name: str, settings: Settings, assets: int, days: int) -> None:
    if days < _DAYS_PER_ASSET * assets:
        raise UsageError(
            f"{days} days are too few for {assets} assets, which need {_DAYS_PER_ASSET * assets}. "
            "Use a longer window, or fewer assets."
        )
    if name == "ewma" and settings["decay"] ** assets < 1e-4:
        raise UsageError(
            f"ewma with decay={settings['decay']} remembers too few days for {assets} assets. "
            "Use ewma(decay=0.99) or dcc."
        )
    triangle = assets * (assets + 1) // 2
    kind = "vech" if name == "vech" else settings.get("kind")
    count = {
        "vech": 3 * triangle,
        "full": triangle + 2 * assets**2,
        "diagonal": triangle + 2 * assets,
    }.get(kind or "", 0)
    if count > min(days // _DAYS_PER_PARAMETER, _MOST_PARAMETERS):
        raise UsageError(
            f"This {name} has {count} parameters for {assets} assets, too many to estimate on {days} days "
            f"(the limit is a tenth of the days, and {_MOST_PARAMETERS}). Use dcc or bekk(kind=scalar)."
        )


def with_holdings(
    specs: str | Iterable[str], names: Sequence[str], holdings: HoldingSettings
) -> list[str]:
    """The specs, each under its own label, with these holdings unless it names its own."""
    shared = _holding_options(names, holdings)
    filled = []
    for spec in map(parse_spec, [specs] if isinstance(specs, str) else specs):
        has_its_own = spec.options.keys() & {"weights", "allocation"}
        chosen = spec.options if has_its_own else shared | spec.options
        filled.append(replace(spec, options=chosen).labelled_text)
    return filled


def with_weights(text: str, weights: Iterable[float]) -> str:
    """A tracked book's spec, for a day on which it held these weights."""
    held = bracketed(map(float, weights))
    return parse_spec(text).with_options(allocation="given", weights=held).text


def in_order(values: ByAsset, names: Sequence[str], what: str) -> list[float]:
    if not hasattr(values, "items"):
        return list(values)
    by_name = {str(name): value for name, value in values.items()}
    if set(by_name) != set(names):
        raise UsageError(
            f"The {what} are for {', '.join(by_name)}, but the assets are {', '.join(names)}."
        )
    return [by_name[name] for name in names]


def _holding_options(names: Sequence[str], holdings: HoldingSettings) -> dict[str, str]:
    found = {}
    rule = holdings.get("allocation")
    if (given := holdings.get("weights")) is not None:
        if rule not in (None, "given"):
            raise UsageError(f"Give weights or allocation={rule}, not both.")
        weights = in_order(given, names, "weights")
        found["weights"] = bracketed(weights)
    if rule is not None:
        found["allocation"] = rule
    if holdings.keys() & {"bounds", "long_only"}:
        if rule not in ("min-variance", "max-sharpe"):
            raise UsageError("Bounds and long-only apply to allocation min-variance or max-sharpe.")
        lower, upper = holdings.get("bounds") or (-_BOUND, _BOUND)
        found["lower"] = str(max(lower, 0) if holdings.get("long_only") else lower)
        found["upper"] = str(upper)
    return found
