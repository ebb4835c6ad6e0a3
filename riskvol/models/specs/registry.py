"""Turns a spec into a model."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import TypeVar, overload

from riskvol.errors import UsageError, unknown
from riskvol.models.averaging.combination import combination
from riskvol.models.averaging.ensemble import ensemble
from riskvol.models.families.component_egarch import ComponentEgarch
from riskvol.models.families.component_garch import ComponentGarch
from riskvol.models.families.egarch import Egarch
from riskvol.models.families.family import Family
from riskvol.models.families.figarch import Figarch
from riskvol.models.families.garch import Aparch, Arch, Garch, Gjr, Igarch, Tarch
from riskvol.models.families.har import Har
from riskvol.models.families.log_garch.model import gets, log_garch
from riskvol.models.families.rules import Constant, Ewma, Historical, MovingAverage, RandomWalk
from riskvol.models.model import Model
from riskvol.models.specs import sets
from riskvol.models.specs.spellings import read_spec
from riskvol.models.specs.syntax import Spec, parse_spec
from riskvol.options.limits import MAX_MODELS, at_most

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        Egarch,
        Arch,
        Garch,
        Gjr,
        Tarch,
        Aparch,
        Igarch,
        Figarch,
        ComponentGarch,
        ComponentEgarch,
        Ewma,
        MovingAverage,
        Constant,
        RandomWalk,
        Historical,
    )
}
_BUILDERS: dict[str, Callable[[Spec], Model]] = {
    **{
        f"{name}-set": partial(sets.order_set, family)
        for name, family in FAMILIES.items()
        if family.has_orders
    },
    **{name: partial(sets.single, family) for name, family in FAMILIES.items()},
    "har": partial(sets.single, Har),
    "ensemble": lambda spec: ensemble(build_models, spec),
    "set": partial(sets.mixed_set, FAMILIES),
    "log-garch": log_garch,
    "gets": gets,
    "combination": lambda spec: combination(build_models, spec),
}
MODEL_NAMES = list(_BUILDERS)
_Built = TypeVar("_Built", bound=Model)


def build_model(text: str) -> Model:
    if not isinstance(text, str):
        parse_spec(text)  # raises a clear error, where the cache would raise a TypeError
    return _build(text)


@overload
def build_models(texts: str | Iterable[str]) -> list[Model]: ...


@overload
def build_models(texts: str | Iterable[str], build: Callable[[str], _Built]) -> list[_Built]: ...


def build_models(
    texts: str | Iterable[str], build: Callable[[str], Model] = build_model
) -> Sequence[Model]:
    """One model or several, each with a label of its own."""
    given: list[str] = at_most(texts, MAX_MODELS, "models")
    models = [build(text) for text in given]
    if not models:
        raise UsageError("No model was given. Name at least one, such as 'egarch-set'.")
    labels = [model.label for model in models]
    for label in labels:
        if labels.count(label) > 1:
            raise UsageError(f"Two models are called {label!r}. Drop one, or write 'label: spec'.")
    return models


@lru_cache(maxsize=256)
def _build(text: str) -> Model:
    spec = read_spec(text, FAMILIES)
    if spec.name not in _BUILDERS:
        raise unknown("model", spec.name, MODEL_NAMES)
    return _BUILDERS[spec.name](spec)
