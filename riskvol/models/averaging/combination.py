"""The `combination` model: a trained function of other models' variance forecasts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.losses import LOSSES
from riskvol.models.averaging import standalone
from riskvol.models.averaging.averaged import MIN_WINDOW_ESTIMATED
from riskvol.models.averaging.combiners import Combiner, by_mean, by_network, by_regression
from riskvol.models.averaging.composite import Composite, ModelBuilder, listed_models
from riskvol.models.estimation.distributions import DISTRIBUTIONS, Distribution
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import (
    Blend,
    Status,
    degrade,
    model_fields,
)
from riskvol.models.ranges import joint_use
from riskvol.models.specs import options
from riskvol.models.specs.spellings import dist_option
from riskvol.models.specs.syntax import Spec
from riskvol.models.windows import Windows

_DEFAULT_MODELS = f"[garch, {', '.join(f'garch(loss={name})' for name in LOSSES)}]"
# Training amplifies the last bit, which a change of unit would otherwise alter.
_DECIMALS = 7
_HELD_BACK = "the combination strayed from its inputs and was held back"


@dataclass(frozen=True)
class Combination(Composite):
    """Its mean is zero. Each combiner is trained on its own estimation sample and nothing else."""

    train: Callable[[Floats, Floats], Combiner]
    distribution: Distribution

    @property
    def min_window(self) -> int:
        return max(MIN_WINDOW_ESTIMATED, super().min_window)

    @property
    def batch_size(self) -> int:
        return 256 if self.train in (by_mean, by_regression) else 16

    def blend(self, windows: Windows) -> Blend:
        parts = [model.blend(windows) for model in self.models]
        samples, used = windows.estimation_samples()
        in_sample = (
            parts if windows.all_refitted else [model.blend(samples) for model in self.models]
        )
        scales = []
        combiners = []
        residuals = []
        sigmas = []
        for row, (start, end) in enumerate(zip(samples.start, samples.end, strict=True)):
            returns = samples.returns[start:end]
            scales.append(float(np.sqrt(np.mean(returns**2))))
            x = _inputs(in_sample, row, len(returns), scales[-1])[:-1]
            combiners.append(
                self.train(x.round(_DECIMALS), ((returns / scales[-1]) ** 2).round(_DECIMALS))
            )
            sigmas.append(scales[-1] * np.sqrt(combiners[-1](x)))
            residuals.append(returns / sigmas[-1])
        shape = standalone.fit_shape(self.distribution, residuals)
        dist = np.full(len(samples), self.distribution.name)

        paths = []
        weights = []
        held = []
        for row, n in enumerate(used):
            x = _inputs(parts, row, windows.size[row], scales[n])
            paths.append(scales[n] * np.sqrt(combiners[n](x)))
            weights.append(combiners[n].weights(x[-1]))
            held.append(combiners[n](x[-1]) != combiners[n].unbounded(x[-1]))

        def simulate(row: int, shocks: Shocks) -> Floats:
            x = np.stack(
                [(part.paths(row, shocks) / scales[used[row]]) ** 2 for part in parts], axis=-1
            )
            sigma: Floats = scales[used[row]] * np.sqrt(combiners[used[row]](x))
            return sigma

        params = standalone.as_columns([each.params() for each in combiners]) | shape
        raw = standalone.Unguarded(
            name="combination",
            params={name: values[used] for name, values in params.items()},
            loglik=standalone.logliks(dist, shape, residuals, sigmas)[used],
            sigma=standalone.aligned_rows(paths, windows),
            dist=dist[used],
            shape={name: values[used] for name, values in shape.items()},
            simulate=simulate,
            ranges=joint_use([part.ranges for part in parts]),
        )
        blend = standalone.guarded(raw, windows, self.guard)
        # The members' weights are slopes of the variance, and need not sum to 1.
        slopes = np.array(weights).T
        degrade(blend.status, blend.reason, np.array(held), _HELD_BACK)
        for model, part, slope in zip(self.models, parts, slopes, strict=True):
            doubted = (part.status != Status.OK) & (slope != 0)
            degrade(blend.status, blend.reason, doubted, f"its input {model.label} is not ok")
        return self.with_members(blend, parts, slopes)


def _inputs(parts: list[Blend], row: int, size: int, scale: float) -> Floats:
    return np.column_stack([(part.sigma[row, -size - 1 :] / scale) ** 2 for part in parts])


def combination(build_models: ModelBuilder, spec: Spec) -> Combination:
    own = [
        options.choice("by", "mean", ("mean", "regression", "network")),
        options.listed("models", _DEFAULT_MODELS),
    ]
    if spec.options.get("by", "").lower() == "network":
        own += [
            options.listed("hidden", "[1, 2, 3, 4]"),
            options.integer("starts", 50, 1, 1000),
            options.integer("seed", 0, 0, 2**32),
        ]
    settings = options.resolve(spec, [*own, dist_option("normal"), *options.of_every_model()])
    models = listed_models(build_models, spec, settings)
    train = by_mean if settings["by"] == "mean" else by_regression
    if settings["by"] == "network":
        sizes = options.integers("hidden", settings["hidden"], 1, 8)
        train = partial(by_network, sizes=sizes, starts=settings["starts"], seed=settings["seed"])
    return Combination(
        *model_fields(spec, settings), models, train, DISTRIBUTIONS[settings["dist"]]
    )
