"""`riskvol.study`."""

import hashlib
import itertools
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Unpack

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.data.returns import as_returns
from riskvol.errors import DataError, UsageError
from riskvol.forecasting.executors import executor_for
from riskvol.forecasting.schedule import Schedule, check_count
from riskvol.forecasting.study.checkpoint import Checkpoint
from riskvol.forecasting.study.replications import CHUNK, GROUPS, Chunk, Process, run_chunk
from riskvol.forecasting.study.result import Study, summarize
from riskvol.models.averaging.averaged import AveragedModel
from riskvol.models.estimation.maximum_likelihood import estimate
from riskvol.models.families.egarch import PUBLISHED
from riskvol.models.families.family import LagFamily
from riskvol.models.requirements import require_size
from riskvol.models.specs.registry import FAMILIES, build_model
from riskvol.models.specs.spellings import distribution_name, read_spec
from riskvol.models.specs.syntax import Spec
from riskvol.models.windows import Windows
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import SeriesLike
from riskvol.options.keywords import takes_options
from riskvol.options.records import StudyOptions
from riskvol.version import __version__

MAX_WINDOW = 5000
MAX_REPLICATIONS = 10_000_000
_SAVE_SECONDS = 2.0


@takes_options("jobs cluster checkpoint progress")
def study(
    returns: SeriesLike,
    window: int = 250,
    dist: str | None = None,
    replications: int = 1000,
    seed: int = 0,
    model: str = DEFAULT_MODEL,
    *in_order: object,
    **options: Unpack[StudyOptions],
) -> Study:
    """Find by simulation which weights of a set forecast σ best.

    Each member is fitted to `returns` and taken in turn as the true process. The set then forecasts
    series simulated from it. The result does not depend on `jobs` or `cluster`.

    Parameters
    ----------
    returns : Series or array
        Decimal log returns.
    window : int, default 250
        The length of each simulated series, up to 5,000.
    dist : {"normal", "t", "skewt", "sstd", "ged"}, optional
        The errors' distribution. By default the spec's own, or else normal.
    replications : int, default 1000
        Series simulated from each process, from 20 to 10 million.
    seed : int, default 0
        The same seed gives the same result.
    model : str, default "egarch-set"
        A set of several members. Unless the spec says otherwise, `egarch-set` is here the
        published estimator, without a prior or ranges.
    **options
        The fields of `StudyOptions`: `jobs`, `cluster`, `checkpoint` and `progress`.

    Returns
    -------
    Study
        Each strategy's loss under each process, and the best penalty.

    Examples
    --------
    >>> small = "egarch-set(max_p=1, max_q=2)"
    >>> result = riskvol.study(returns, model=small, replications=20, jobs=1)
    >>> list(result.relative_loss.columns)
    ['egarch(1,1,1)', 'egarch(1,1,2)', 'mean']
    """
    check_count("window", window, MAX_WINDOW)
    if check_count("replications", replications, MAX_REPLICATIONS) < GROUPS:
        raise UsageError(f"A study needs at least {GROUPS} replications; got {replications}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise UsageError(f"seed must be a whole number from 0; got {seed!r}.")
    spec = _studied(read_spec(model, FAMILIES), dist)
    built = build_model(spec.text) if spec.name.endswith("set") else None
    if not isinstance(built, AveragedModel) or len(built.members) < 2:
        raise UsageError(
            f"A study needs a set of several members, such as egarch-set; got {model!r}."
        )
    if built.takes_regressors or not all(
        isinstance(each.family, LagFamily) for each in built.members
    ):
        raise UsageError(
            "A study cannot simulate regressors or figarch. Leave them out of the set."
        )
    Schedule(window).check([built], window)
    values = as_returns(returns).to_numpy(copy=True)
    processes = _processes(built, values)

    settings = repr((built.spec, window, replications, int(seed), __version__))
    identity = hashlib.sha256(values.tobytes() + settings.encode())
    checkpoint = Checkpoint(options.get("checkpoint"), identity.hexdigest())
    tally = checkpoint.load()
    chunks = _chunks(built.spec, window, processes, replications, int(seed))
    remaining = itertools.islice(chunks, tally.done, None)
    chunk_count = len(processes) * math.ceil(replications / CHUNK)
    last_save = time.monotonic()
    with closing(executor_for(options.get("jobs"), options.get("cluster"))) as executor:
        try:
            for sums in executor.map(run_chunk, remaining):
                tally = tally.plus(sums, len(processes))
                if time.monotonic() - last_save > _SAVE_SECONDS:
                    checkpoint.save(tally)
                    last_save = time.monotonic()
                if progress := options.get("progress"):
                    progress(tally.done, chunk_count)
        finally:
            checkpoint.save(tally)
    checkpoint.finish()
    names = [member.name for member in built.members]
    return summarize(tally.totals, names, window, built.spec, spec)


def _studied(spec: Spec, dist: str | None) -> Spec:
    """The set with the study's distribution and the weights whose penalty it tunes."""
    chosen = distribution_name(dist or spec.options.get("dist", "normal"))
    if distribution_name(spec.options.get("dist", chosen)) != chosen:
        raise UsageError(
            f"The model has dist={spec.options['dist']} and the study dist={dist}. Give one."
        )
    defaults: Mapping[str, str] = PUBLISHED if spec.name == DEFAULT_MODEL else {}
    return replace(spec, options={**defaults, **spec.options, "dist": chosen, "weights": "gsic"})


def _processes(model: AveragedModel, returns: Floats) -> list[Process]:
    require_size(model, len(returns))
    found = []
    for fit in estimate(list(model.members), Windows.whole(returns)):
        if fit.failed[0]:
            raise DataError(
                f"{fit.member.name} cannot be fitted to these returns, so it cannot be simulated."
            )
        params = fit.params()
        shape = {
            each.name: float(params[each.name][0]) for each in fit.member.distribution.parameters
        }
        found.append(Process(fit.member.dynamics(fit.points[0]), shape, float(fit.scale[0])))
    return found


def _chunks(
    spec: str, window: int, processes: list[Process], replications: int, seed: int
) -> Iterator[Chunk]:
    for number, first in enumerate(range(0, replications, CHUNK)):
        for position, process in enumerate(processes):
            yield Chunk(
                spec, window, process, (seed, position, number), min(CHUNK, replications - first)
            )
