"""The `combination` model: a trained function of other models' variance forecasts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Floats
from riskvol.errors import UsageError
from riskvol.kernels.losses import LOSSES
from riskvol.models.averaging import standalone
from riskvol.models.averaging.averaged import MIN_WINDOW_ESTIMATED
from riskvol.models.averaging.combiners import Combiner, by_mean, by_network, by_regression
from riskvol.models.estimation.distributions import DISTRIBUTIONS, Distribution
from riskvol.models.families.family import Order
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import Blend, Details, MemberForecasts, Model, Status, degrade
from riskvol.models.ranges import joint_use
from riskvol.models.specs import options
from riskvol.models.specs.syntax import Spec, bracketed
from riskvol.models.windows import Windows

MAX_MODELS = 12
_DEFAULT_MODELS = f"[garch, {', '.join(f'garch(loss={name})' for name in LOSSES)}]"
# Training amplifies the last bit, which a change of unit would otherwise alter.
_DECIMALS = 7


@dataclass(frozen=True)
class Combination(Model):
    """Its mean is zero. Each combiner is trained on its own estimation sample and nothing else."""

    models: tuple[Model, ...]
    train: Callable[[Floats, Floats], Combiner]
    distribution: Distribution

    @property
    def min_window(self) -> int:
        return max(MIN_WINDOW_ESTIMATED, *(model.min_window for model in self.models))

    @property
    def takes_regressors(self) -> bool:
        return any(model.takes_regressors for model in self.models)

    @property
    def takes_ranges(self) -> bool:
        return any(model.takes_ranges for model in self.models)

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
        loglik = [
            standalone.loglik_of(
                self.distribution, {name: each[n] for name, each in shape.items()}, z, sigmas[n]
            )
            for n, z in enumerate(residuals)
        ]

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

        table = pd.DataFrame([each.params() for each in combiners]).assign(**shape).iloc[used]
        unknown = np.full(table.shape[1], np.nan)
        raw = standalone.Unguarded(
            name="combination",
            order=Order(0, 0, 0),
            params={name: table[name].to_numpy() for name in table},
            loglik=np.array(loglik)[used],
            mean_params={},
            mean=np.zeros((len(windows), 1)),
            sigma=standalone.aligned_rows(paths, windows),
            dist=np.full(len(windows), self.distribution.name),
            shape={name: values[used] for name, values in shape.items()},
            simulate=simulate,
            details=lambda: Details(unknown, unknown),
            ranges=joint_use([part.ranges for part in parts]),
        )
        return self._with_inputs(
            standalone.guarded(raw, windows, self.guard), parts, np.array(weights), np.array(held)
        )

    def _with_inputs(self, blend: Blend, parts: list[Blend], weights: Floats, held: Bools) -> Blend:
        """The inputs become members. Their weights are slopes of the variance, and need not sum to 1."""
        degrade(
            blend.status,
            blend.reason,
            held,
            "the combination strayed from its inputs and was held back",
        )
        [own] = blend.members
        members = [replace(own, weight=0 * own.weight)]
        for model, part, weight in zip(self.models, parts, weights.T, strict=True):
            degrade(
                blend.status,
                blend.reason,
                (part.status != Status.OK) & (weight != 0),
                f"its input {model.label} is not ok",
            )
            members.append(as_member(model.label, part, weight * own.weight))
        return replace(blend, members=members)


def as_member(label: str, part: Blend, weight: Floats) -> MemberForecasts:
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


def _inputs(parts: list[Blend], row: int, size: int, scale: float) -> Floats:
    return np.column_stack([(part.sigma[row, -size - 1 :] / scale) ** 2 for part in parts])


def combination(build_models: Callable[[list[str]], list[Model]], spec: Spec) -> Combination:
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
    settings = options.resolve(spec, [*own, *standalone.tail_options()])
    listed = options.items(settings["models"])
    if len(listed) > MAX_MODELS or any("combination" in each for each in listed):
        raise UsageError(
            f"A combination takes up to {MAX_MODELS} models, none of them a combination."
        )
    models = build_models(listed)
    settings["models"] = bracketed(f"{model.label}: {model.spec}" for model in models)
    train = by_mean if settings["by"] == "mean" else by_regression
    if settings["by"] == "network":
        sizes = tuple(
            map(options.integer("hidden", 0, 1, 8).read, options.items(settings["hidden"]))
        )
        train = partial(by_network, sizes=sizes, starts=settings["starts"], seed=settings["seed"])
    full = options.full_spec(spec.name, settings)
    return Combination(
        spec.label,
        full,
        settings["tail"],
        settings["guard"] == "on",
        tuple(models),
        train,
        DISTRIBUTIONS[settings["dist"]],
    )
