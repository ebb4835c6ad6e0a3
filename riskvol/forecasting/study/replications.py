"""One chunk of the study: simulate series from a known process, forecast each, and sum the errors."""

import math
from dataclasses import dataclass

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.lanes import WIDTH
from riskvol.models.averaging.averaged import AveragedModel
from riskvol.models.averaging.guard import MemberStatus
from riskvol.models.averaging.weights import SCHEMES, member_weights, weighted_sum
from riskvol.models.families.simulation import Dynamics, Recent, Shocks, add_paths
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows

CHUNK = 32 * WIDTH  # part of the seed: changing it changes every result
GROUPS = 20  # errors are summed by group, and the groups' spread gives the Monte Carlo error
BURN_IN = 500
PENALTIES = np.round(np.arange(51) * 0.1, 1)


@dataclass(frozen=True)
class Process:
    """A fitted member taken as the truth. The dynamics are for returns of unit variance."""

    dynamics: Dynamics
    shape: dict[str, float]
    scale: float


@dataclass(frozen=True)
class Chunk:
    spec: str
    window: int
    process: Process
    seed: tuple[int, int, int]
    count: int


def run_chunk(chunk: Chunk) -> Floats:
    """A row per group: the count, dropped members, each strategy's Σ error², then the members' Σ e eʹ."""
    model = build_model(chunk.spec)
    assert isinstance(model, AveragedModel)
    windows, truth = simulate(chunk, model)
    members = model.blend(windows).members
    riskmetrics = build_model("ewma").blend(windows).sigma[:, -1]
    dropped = (MemberStatus.FAILED, MemberStatus.GUARDED)
    usable = np.array([~np.isin(each.status, dropped) for each in members])
    # On its own, a member that is dropped would fall back to RiskMetrics.
    sigma = np.where(usable, [each.sigma for each in members], riskmetrics)
    loglik = np.array([each.loglik for each in members])
    counts = np.array([each.free_parameters for each in members])

    def averaged(scheme: str, penalty: float | str) -> Floats:
        weights = member_weights(scheme, penalty, loglik, counts, windows.size, usable)
        return np.where(usable.any(axis=0), weighted_sum(weights, list(sigma)), riskmetrics)

    schemes = [averaged(scheme, model.penalty if scheme == "gsic" else 0.0) for scheme in SCHEMES]
    errors = np.array([*sigma, *schemes, *(averaged("gsic", each) for each in PENALTIES)]) - truth
    own = errors[: len(members)]
    columns = np.vstack(
        [
            np.ones(chunk.count),
            (~usable).mean(axis=0),
            errors**2,
            (own[:, None] * own).reshape(-1, chunk.count),
        ]
    )
    return np.array([columns[:, group::GROUPS].sum(axis=1) for group in range(GROUPS)])


def simulate(chunk: Chunk, model: AveragedModel) -> tuple[Windows, Floats]:
    """Windows of simulated returns, and the true σ of the day after each."""
    process = chunk.process
    size = (math.ceil(chunk.count / WIDTH), BURN_IN + chunk.window + 1, WIDTH)
    z = model.members[0].distribution.sample(np.random.default_rng(chunk.seed), process.shape, size)
    sigma = np.zeros(size)
    lags = len(process.dynamics.alpha)
    recent = Recent(np.resize([0.8, -0.8], lags), np.ones(lags + 1))
    add_paths(process.dynamics, recent, Shocks(z), process.scale, sigma)
    returns = (sigma * z)[:, BURN_IN:-1].transpose(0, 2, 1).ravel()
    start = np.arange(chunk.count, dtype=np.int64) * chunk.window
    end = start + chunk.window
    next_sigma = sigma[:, -1].ravel()[: chunk.count]
    return Windows(returns, start, end, end), next_sigma
