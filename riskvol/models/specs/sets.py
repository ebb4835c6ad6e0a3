"""The options of likelihood models, and the members that a spec stands for."""

from collections.abc import Mapping

from riskvol.errors import UsageError, unknown
from riskvol.kernels.losses import LOSSES
from riskvol.kernels.tape import MAX_LAG
from riskvol.models.averaging.averaged import AveragedModel
from riskvol.models.averaging.weights import PENALTY_BY_SIZE, SCHEMES
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.estimation.means import MAX_AR_LAGS, MEANS, RISK_POWERS, Mean, check_lags
from riskvol.models.estimation.member import INITS, Member
from riskvol.models.families.family import Family, Order
from riskvol.models.model import model_fields
from riskvol.models.regressors import wanted
from riskvol.models.specs import options
from riskvol.models.specs.options import Option, Settings
from riskvol.models.specs.spellings import dist_option, read_spec
from riskvol.models.specs.syntax import Spec, bracketed

MAX_MEMBERS = 100
_FAT_TAILED_PENALTY = 0.8
_ESTIMATOR_OPTIONS = ("prior", "range")
_EXTRAS = (
    options.quiet(options.choice("in_mean", "off", ("off", *RISK_POWERS)), "off"),
    options.quiet(options.listed("regressors", "none", ("all", "none")), "none"),
    options.quiet(options.listed("mean_regressors", "none", ("all", "none")), "none"),
)
Pairs = list[tuple[Family, Order]]


def single(family: type[Family], spec: Spec) -> AveragedModel:
    shared = _shared_options("normal", bool(family.extended))
    if family.fits_by_loss:
        shared.append(options.choice("loss", "likelihood", ("likelihood", *LOSSES)))
    if spec.options.get("loss", "").lower() == "linex":
        shared.append(options.number("c", 0.038, 1e-3, 2.0))
    settings = options.resolve(
        spec, [*family.order_options(), *shared[:2], *family.options, *shared[2:]], family.defaults
    )
    return _averaged(spec, settings, _one_order(family, settings))


def order_set(family: type[Family], spec: Spec) -> AveragedModel:
    # Without its prior, a set is the published method, which has no calendar effects.
    shared = _shared_options(
        "t", bool(family.extended), calendar=lambda settings: settings.get("prior", "off")
    )
    known = [*_order_limits(family), *shared[:2], *family.options, *shared[2:], *_SET_OPTIONS]
    # A spec that was stored before the prior existed names every other option, and has no prior.
    stored_earlier = options.unnamed(spec, known) == {*_ESTIMATOR_OPTIONS, options.CALENDAR}
    settings = options.resolve(spec, known, {} if stored_earlier else family.set_defaults)
    return _averaged(spec, settings, _all_orders(family, settings))


def mixed_set(families: Mapping[str, type[Family]], spec: Spec) -> AveragedModel:
    """Each listed model gives only its orders and its family's options; the rest is the set's."""
    listing = options.listed("models", "[egarch-set, gjr-set]")
    shared = [listing, *_shared_options("t", extended=True), *_SET_OPTIONS]
    settings = options.resolve(spec, shared)
    pairs: Pairs = []
    filled = []
    for text in options.items(settings["models"]):
        inner = read_spec(text, families)
        family = families.get(inner.name.removesuffix("-set"))
        is_set = inner.name.endswith("-set")
        if family is None or (is_set and not family.has_orders):
            raise unknown("member of a set", inner.name, families)
        for name in inner.options.keys() & {each.name for each in shared}:
            raise UsageError(
                f"All members of a set share {name}=. Move it outside the list: set(models=[...], {name}=...)."
            )
        for name in () if family.extended else settings.keys() & {each.name for each in _EXTRAS}:
            raise UsageError(f"{inner.name} takes no {name}=. Leave one of the two out of the set.")
        order_options = _order_limits(family) if is_set else family.order_options()
        own = options.resolve(inner, [*order_options, *family.options])
        pairs += _all_orders(family, own) if is_set else _one_order(family, own)
        filled.append(options.full_spec(inner.name, own))
    return _averaged(spec, settings | {"models": bracketed(filled)}, pairs)


def _shared_options(dist: str, extended: bool, calendar: options.Default = "off") -> list[Option]:
    return [
        dist_option(dist),
        options.choice("mean", "zero", (*MEANS, "arma")),
        options.integer(
            "lags", lambda settings: int(settings["mean"] in ("ar", "arma")), 0, MAX_AR_LAGS
        ),
        options.quiet(
            options.integer("ma", lambda settings: int(settings["mean"] == "arma"), 0, MAX_AR_LAGS),
            0,
        ),
        *(_EXTRAS if extended else ()),
        options.choice("init", "backcast", INITS),
        *options.of_every_model(calendar=calendar),
    ]


def _order_limits(family: type[Family]) -> list[Option]:
    names = ["max_p"] if family.lowest_q is None else ["max_p", "max_q"]
    return [options.integer(name, 3, 1, MAX_LAG) for name in names]


def _default_penalty(settings: Settings) -> float | str:
    if settings["weights"] != "gsic":
        return 0.0
    return PENALTY_BY_SIZE if settings["dist"] == "normal" else _FAT_TAILED_PENALTY


_SET_OPTIONS = (
    options.choice("residuals", "weighted", ("weighted", "smallest")),
    options.choice("weights", "gsic", SCHEMES),
    options.number("penalty", _default_penalty, 0.0, 1e6, word=PENALTY_BY_SIZE),
)


def _one_order(family: type[Family], settings: Settings) -> Pairs:
    built = family(settings)
    order = Order(*(settings.get(name, 0) for name in Order._fields))
    built.check(order)
    return [(built, order)]


def _all_orders(family: type[Family], settings: Settings) -> Pairs:
    shared = family(settings)
    betas = range(1, settings["max_q"] + 1) if "max_q" in settings else [0]
    return [
        (shared, Order(p, p if family.asymmetric else 0, q))
        for p in range(1, settings["max_p"] + 1)
        for q in betas
    ]


def _mean(settings: Settings) -> Mean:
    """Without its regressors, which wait for the data."""
    kind = settings["mean"]
    check_lags(kind, settings["lags"])
    if ("ma" in settings) != (kind == "arma"):
        raise UsageError("ma= is an order of mean=arma: at least 1 with it, and 0 without.")
    for name in "in_mean", "mean_regressors":
        if name in settings and kind == "zero":
            raise UsageError(f"{name} needs an intercept. Add mean=constant or mean=ar.")
    return Mean(
        kind != "zero", settings["lags"], settings.get("ma", 0), (), settings.get("in_mean")
    )


def _averaged(spec: Spec, settings: Settings, pairs: Pairs) -> AveragedModel:
    weights = settings.get("weights", "equal")
    if settings.get("penalty") and weights not in ("gsic", "exp-sic", "best-sic"):
        raise UsageError(
            f"penalty= has no effect with weights={weights}. Drop it, or use weights=gsic, exp-sic or best-sic."
        )
    mean = _mean(settings)
    loss = settings["loss"] if settings.get("loss") in LOSSES else None
    if loss and (settings["dist"], settings["mean"]) != ("normal", "zero"):
        raise UsageError(
            f"loss={loss} fits the variance alone, so it goes with dist=normal and mean=zero."
        )
    if spec.name == "historical" and settings["tail"] == "parametric":
        raise UsageError(
            "historical takes its tail from the returns. For a parametric one, use constant."
        )
    distribution = DISTRIBUTIONS[settings["dist"]]
    # A member's name gives its prior and range only in a mixed set, where they can differ.
    unsaid = () if spec.name == "set" else _ESTIMATOR_OPTIONS
    members = {
        family.describe(order, unsaid): Member(
            family,
            order,
            distribution,
            mean,
            init=settings["init"],
            loss=loss,
            linex_c=settings.get("c", 0.0),
            unsaid=unsaid,
        )
        for family, order in pairs
    }
    if len(members) > MAX_MEMBERS:
        raise UsageError(f"A set may have {MAX_MEMBERS} members; this one has {len(members)}.")
    return AveragedModel(
        *model_fields(spec, settings),
        members=tuple(members.values()),
        weights=weights,
        penalty=settings.get("penalty", 0.0),
        residuals=settings.get("residuals", "weighted"),
        regressors=wanted(settings.get("regressors", "none")),
        mean_regressors=wanted(settings.get("mean_regressors", "none")),
    )
