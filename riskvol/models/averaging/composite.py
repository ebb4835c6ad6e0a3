"""What an ensemble and a combination share: both are made of whole models."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.models.model import Blend, MemberForecasts, Model
from riskvol.models.specs.options import CALENDAR, Settings, items
from riskvol.models.specs.syntax import Spec, bracketed, parse_spec, parse_with_orders

MAX_MODELS = 12
ModelBuilder = Callable[[list[str]], list[Model]]


@dataclass(frozen=True)
class Composite(Model):
    models: tuple[Model, ...]

    @property
    def min_window(self) -> int:
        return max(model.min_window for model in self.models)

    @property
    def takes_regressors(self) -> bool:
        return any(model.takes_regressors for model in self.models)

    @property
    def takes_ranges(self) -> bool:
        return any(model.takes_ranges for model in self.models)

    def with_members(self, blend: Blend, parts: list[Blend], weights: Floats) -> Blend:
        """Its models become members, and take over its weight. `weights` has a row per model."""
        [own] = blend.members
        members = [
            _as_member(model.label, part, weight * own.weight)
            for model, part, weight in zip(self.models, parts, weights, strict=True)
        ]
        return replace(blend, members=[replace(own, weight=0 * own.weight), *members])


def _as_member(label: str, part: Blend, weight: Floats) -> MemberForecasts:
    """A whole model as one member of another. A set has no parameters or likelihood of its own."""
    first = part.members[0]
    alone = len(part.members) == 1
    return MemberForecasts(
        label,
        first.order,
        first.params if alone else {},
        first.free_parameters,
        first.loglik if alone else np.nan * weight,
        part.sigma[:, -1].copy(),
        weight,
        part.status,
        part.reason,
    )


def listed_models(build: ModelBuilder, spec: Spec, settings: Settings) -> tuple[Model, ...]:
    """Those of the setting `models`, which is rewritten to hold their full specs."""
    listed = items(settings["models"])
    kind = f"{'an' if spec.name == 'ensemble' else 'a'} {spec.name}"
    if len(listed) > MAX_MODELS or _holds(listed, spec.name):
        raise UsageError(
            f"{kind.capitalize()} takes up to {MAX_MODELS} models, none of them {kind}."
        )
    if any(CALENDAR in parse_with_orders(text)[0].options for text in listed):
        raise UsageError(
            f"All models of {kind} share {CALENDAR}=. Move it outside the list: "
            f"{spec.name}(models=[...], {CALENDAR}=...)."
        )
    models = build(listed)
    settings["models"] = bracketed(
        f"{model.label}: {parse_spec(model.spec).without(CALENDAR).text}" for model in models
    )
    return tuple(models)


def _holds(texts: list[str], name: str) -> bool:
    """Whether any of these specs, or of those that they list in turn, has that name."""
    unread = list(texts)
    while unread:
        spec, _ = parse_with_orders(unread.pop(0))
        if spec.name == name:
            return True
        unread += items(spec.options.get("models", ""))
    return False
