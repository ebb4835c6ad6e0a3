"""Turns a spec into a model."""

from collections.abc import Iterable
from functools import lru_cache

from riskvol.errors import UsageError
from riskvol.kernels.tape import MAX_LAG
from riskvol.models import options
from riskvol.models.averaged import AveragedModel
from riskvol.models.distributions import DISTRIBUTIONS
from riskvol.models.egarch import Egarch
from riskvol.models.ewma import Ewma
from riskvol.models.family import Family, Order
from riskvol.models.garch import Garch
from riskvol.models.gjr import Gjr
from riskvol.models.member import MEANS, Member
from riskvol.models.model import Model
from riskvol.models.options import Option, Settings
from riskvol.models.spec import Spec, parse_spec, unknown
from riskvol.models.tails import TAILS
from riskvol.models.weights import PENALTY_BY_SIZE, SCHEMES

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        Egarch,
        Garch,
        Gjr,
        Ewma,
    )
}
MODEL_NAMES = [
    *(f"{name}-set" for name, family in FAMILIES.items() if family.has_orders),
    *FAMILIES,
]


def build_model(text: str) -> Model:
    parse_spec(text)  # rejects what cannot be a cache key
    return _build(text)


def build_models(texts: str | Iterable[str]) -> list[Model]:
    models = [build_model(text) for text in ([texts] if isinstance(texts, str) else texts)]
    if not models:
        raise UsageError("No model was given. Name at least one, such as 'egarch-set'.")
    labels = [model.label for model in models]
    for label in labels:
        if labels.count(label) > 1:
            raise UsageError(f"Two models are called {label!r}. Drop one, or write 'label: spec'.")
    return models


@lru_cache(maxsize=256)
def _build(text: str) -> Model:
    spec = parse_spec(text)
    if spec.name not in MODEL_NAMES:
        raise unknown("model", spec.name, MODEL_NAMES)
    family = FAMILIES[spec.name.removesuffix("-set")]
    return _order_set(spec, family) if spec.name.endswith("-set") else _single(spec, family)


def _shared_options(family: type[Family], dist: str) -> list[Option]:
    return [
        options.choice("dist", dist, DISTRIBUTIONS),
        options.choice("mean", "zero", MEANS),
        *family.options,
        options.choice("tail", "filtered", TAILS),
        options.choice("guard", "on", ("on", "off")),
    ]


def _single(spec: Spec, family: type[Family]) -> Model:
    settings = options.resolve(spec, [*family.order_options(), *_shared_options(family, "normal")])
    order = Order(*(settings.get(name, 0) for name in Order._fields))
    return _averaged(spec, settings, family(settings), [order])


def _order_set(spec: Spec, family: type[Family]) -> Model:
    settings = options.resolve(
        spec,
        [
            options.integer("max_p", 3, 1, MAX_LAG),
            options.integer("max_q", 3, 1, MAX_LAG),
            *_shared_options(family, "t"),
            options.choice("residuals", "weighted", ("weighted", "smallest")),
            options.choice("weights", "gsic", SCHEMES),
            options.number("penalty", _default_penalty, 0.0, 1e6, word=PENALTY_BY_SIZE),
        ],
    )
    if (
        settings["weights"] != "gsic"
        and not settings["weights"].endswith("-sic")
        and settings["penalty"]
    ):
        raise UsageError(
            f"penalty= has no effect with weights={settings['weights']}. "
            "Drop it, or use weights=gsic, exp-sic or best-sic."
        )
    orders = [
        Order(p, p if family.asymmetric else 0, q)
        for p in range(1, settings["max_p"] + 1)
        for q in range(1, settings["max_q"] + 1)
    ]
    return _averaged(spec, settings, family(settings), orders)


def _default_penalty(settings: Settings) -> float | str:
    if settings["weights"] != "gsic":
        return 0.0
    return PENALTY_BY_SIZE if settings["dist"] == "normal" else 0.8


def _averaged(spec: Spec, settings: Settings, family: Family, orders: list[Order]) -> Model:
    distribution = DISTRIBUTIONS[settings["dist"]]
    return AveragedModel(
        label=spec.label,
        spec=options.full_spec(spec.name, settings),
        members=tuple(Member(family, order, distribution, settings["mean"]) for order in orders),
        weights=settings.get("weights", "equal"),
        penalty=settings.get("penalty", 0.0),
        tail=settings["tail"],
        residuals=settings.get("residuals", "weighted"),
        guard=settings["guard"] == "on",
    )
