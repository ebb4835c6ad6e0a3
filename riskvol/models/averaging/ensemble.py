"""The `ensemble` model: a fixed average of the σ of unlike models."""

from dataclasses import dataclass, replace

import numpy as np

from riskvol.common.arrays import Floats, Ints, Texts
from riskvol.errors import UsageError
from riskvol.models.averaging import standalone
from riskvol.models.averaging.composite import Composite, ModelBuilder, listed_models
from riskvol.models.averaging.weights import weighted_sum
from riskvol.models.estimation.distributions import SHAPE_NAMES
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import Blend, Status, degrade, model_fields
from riskvol.models.ranges import joint_use, range_option, range_use
from riskvol.models.specs import options
from riskvol.models.specs.syntax import Spec, bracketed
from riskvol.models.windows import Windows

_DEFAULT_MODELS = "[har, egarch-set, gjr(dist=t)]"
_DEFAULT_SHARES = "[0.5, 0.25, 0.25]"


@dataclass(frozen=True)
class Ensemble(Composite):
    """A model that fell back loses its share to the others.

    Its mean is zero, and its errors have the distribution of the model with the largest share.
    """

    shares: tuple[float, ...]
    range_policy: str

    @property
    def takes_ranges(self) -> bool:
        return self.range_policy != "off" and super().takes_ranges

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

        raw = standalone.Unguarded(
            name="ensemble",
            params=shape,
            loglik=_logliks(windows, sigma, dist, shape),
            sigma=sigma,
            dist=dist,
            shape=shape,
            simulate=simulate,
            ranges=use,
        )
        blend = standalone.guarded(raw, windows, self.guard)
        self._pass_on_doubts(blend, parts)
        return self.with_members(blend, parts, weights)

    def _weights(self, parts: list[Blend]) -> Floats:
        """A row per model and a column per window."""
        sound = np.array([part.status != Status.FALLBACK for part in parts])
        shares = np.array(self.shares)[:, None] * (sound | ~sound.any(axis=0))
        weights: Floats = shares / sum(shares)
        return weights

    def _pass_on_doubts(self, blend: Blend, parts: list[Blend]) -> None:
        for model, part in zip(self.models, parts, strict=True):
            fell_back = part.status == Status.FALLBACK
            degrade(blend.status, blend.reason, fell_back, f"{model.label} has no usable fit")
            for reason in set(part.reason[part.status == Status.DEGRADED]):
                note = f"{model.label}: {reason}"
                degrade(blend.status, blend.reason, part.reason == reason, note)
        all_fell_back = np.all([part.status == Status.FALLBACK for part in parts], axis=0)
        blend.status[all_fell_back] = Status.FALLBACK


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
    sigmas = [row[-size - 1 : -1] for row, size in zip(sigma, windows.size, strict=True)]
    residuals = [
        windows.returns[end - len(own) : end] / own
        for end, own in zip(windows.end, sigmas, strict=True)
    ]
    return standalone.logliks(dist, shape, residuals, sigmas)


def ensemble(build_models: ModelBuilder, spec: Spec) -> Ensemble:
    usual_shares = "equal" if "models" in spec.options else _DEFAULT_SHARES
    own = [
        options.listed("models", _DEFAULT_MODELS),
        options.listed("shares", usual_shares, ("equal",)),
        range_option("auto"),
        *options.of_every_model("evt", calendar="on"),
    ]
    settings = options.resolve(spec, own)
    models = listed_models(build_models, spec, settings)
    shares = options.numbers("shares", settings["shares"], 1e-6, 1e6) or (1.0,) * len(models)
    if len(shares) != len(models):
        raise UsageError(
            f"This ensemble has {len(models)} models and {len(shares)} shares. Give a share for each."
        )
    settings["shares"] = bracketed(shares)
    return Ensemble(*model_fields(spec, settings), models, shares, settings["range"])
