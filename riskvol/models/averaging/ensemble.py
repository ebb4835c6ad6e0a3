"""The `ensemble` model: a fixed average of the σ of unlike models."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskvol.common.arrays import Floats, Ints, Texts
from riskvol.errors import UsageError
from riskvol.models.averaging import standalone
from riskvol.models.averaging.combination import MAX_MODELS, as_member
from riskvol.models.averaging.weights import weighted_sum
from riskvol.models.estimation.distributions import DISTRIBUTIONS, SHAPE_NAMES
from riskvol.models.families.family import Order
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import Blend, Details, Model, Status, degrade
from riskvol.models.ranges import joint_use, range_option, range_use
from riskvol.models.specs import options
from riskvol.models.specs.syntax import Spec, bracketed
from riskvol.models.tails.quantiles import TAILS
from riskvol.models.windows import Windows

_DEFAULT_MODELS = "[har, egarch-set, gjr(dist=t)]"
_DEFAULT_SHARES = "[0.5, 0.25, 0.25]"


@dataclass(frozen=True)
class Ensemble(Model):
    """A model that fell back loses its share to the others.

    Its mean is zero, and its errors have the distribution of the model with the largest share.
    """

    models: tuple[Model, ...]
    shares: tuple[float, ...]
    range_policy: str

    @property
    def min_window(self) -> int:
        return max(model.min_window for model in self.models)

    @property
    def takes_regressors(self) -> bool:
        return any(model.takes_regressors for model in self.models)

    @property
    def takes_ranges(self) -> bool:
        return self.range_policy != "off" and any(model.takes_ranges for model in self.models)

    @property
    def interpreted(self) -> bool:
        return any(model.interpreted for model in self.models)

    @property
    def batch_size(self) -> int:
        return min(model.batch_size for model in self.models)

    def blend(self, windows: Windows) -> Blend:
        use = range_use(windows, self.range_policy)
        seen = replace(windows, ranges=None) if self.range_policy == "off" else windows
        parts = [model.blend(seen) for model in self.models]
        if self.range_policy != "off":
            use = joint_use([part.ranges for part in parts])
        weights = self._weights(parts)
        sigma = weighted_sum(weights, [part.sigma for part in parts])
        dist, shape = _lead_errors(parts, weights.argmax(axis=0))

        def simulate(row: int, shocks: Shocks) -> Floats:
            paths = np.zeros(shocks.z.shape)
            for part, weight in zip(parts, weights[:, row], strict=True):
                if weight > 0:
                    paths += weight * part.paths(row, shocks)
            return paths

        unknown = np.full(len(shape), np.nan)
        raw = standalone.Unguarded(
            name="ensemble",
            order=Order(0, 0, 0),
            params=shape,
            loglik=_logliks(windows, sigma, dist, shape),
            mean_params={},
            mean=np.zeros((len(windows), 1)),
            sigma=sigma,
            dist=dist,
            shape=shape,
            simulate=simulate,
            details=lambda: Details(unknown, unknown),
            ranges=use,
        )
        return self._with_parts(standalone.guarded(raw, windows, self.guard), parts, weights)

    def _weights(self, parts: list[Blend]) -> Floats:
        """A row per model and a column per window."""
        sound = np.array([part.status != Status.FALLBACK for part in parts])
        shares = np.array(self.shares)[:, None] * (sound | ~sound.any(axis=0))
        weights: Floats = shares / sum(shares)
        return weights

    def _with_parts(self, blend: Blend, parts: list[Blend], weights: Floats) -> Blend:
        [own] = blend.members
        members = [replace(own, weight=0 * own.weight)]
        for model, part, weight in zip(self.models, parts, weights, strict=True):
            degrade(
                blend.status,
                blend.reason,
                part.status == Status.FALLBACK,
                f"{model.label} has no usable fit",
            )
            for reason in set(part.reason[part.status == Status.DEGRADED]):
                degrade(
                    blend.status, blend.reason, part.reason == reason, f"{model.label}: {reason}"
                )
            members.append(as_member(model.label, part, weight * own.weight))
        all_fell_back = np.all([part.status == Status.FALLBACK for part in parts], axis=0)
        blend.status[all_fell_back] = Status.FALLBACK
        return replace(blend, members=members)


def _lead_errors(parts: list[Blend], lead: Ints) -> tuple[Texts, dict[str, Floats]]:
    rows = np.arange(len(lead))
    unknown = np.full(len(lead), np.nan)
    shape = {
        name: np.array([part.shape.get(name, unknown) for part in parts])[lead, rows]
        for name in SHAPE_NAMES
        if any(name in part.shape for part in parts)
    }
    return np.array([part.dist for part in parts])[lead, rows], shape


def _logliks(windows: Windows, sigma: Floats, dist: Texts, shape: dict[str, Floats]) -> Floats:
    found = np.empty(len(windows))
    for row, (end, size) in enumerate(zip(windows.end, windows.size, strict=True)):
        own = sigma[row, -size - 1 : -1]
        own_shape = {name: values[row] for name, values in shape.items()}
        z = windows.returns[end - size : end] / own
        found[row] = standalone.loglik_of(DISTRIBUTIONS[dist[row]], own_shape, z, own)
    return found


def ensemble(build_models: Callable[[list[str]], list[Model]], spec: Spec) -> Ensemble:
    own = [
        options.listed("models", _DEFAULT_MODELS),
        options.listed(
            "shares", "equal" if "models" in spec.options else _DEFAULT_SHARES, ("equal",)
        ),
        range_option("auto"),
        options.choice("tail", "evt", TAILS),
        options.choice("guard", "on", ("on", "off")),
    ]
    settings = options.resolve(spec, own)
    listed = options.items(settings["models"])
    if len(listed) > MAX_MODELS or "ensemble" in settings["models"].lower():
        raise UsageError(f"An ensemble takes up to {MAX_MODELS} models, none of them an ensemble.")
    models = build_models(listed)
    read_share = options.number("shares", 1.0, 1e-6, 1e6).read
    shares = [read_share(each) for each in options.items(settings["shares"])] or [1.0] * len(models)
    if len(shares) != len(models):
        raise UsageError(
            f"This ensemble has {len(models)} models and {len(shares)} shares. Give a share for each."
        )
    settings["models"] = bracketed(f"{model.label}: {model.spec}" for model in models)
    settings["shares"] = str(shares)
    return Ensemble(
        label=spec.label,
        spec=options.full_spec(spec.name, settings),
        tail=settings["tail"],
        guard=settings["guard"] == "on",
        models=tuple(models),
        shares=tuple(shares),
        range_policy=settings["range"],
    )
