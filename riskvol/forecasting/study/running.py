"""`riskvol.study`."""

import hashlib
import itertools
import math
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, Unpack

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
from riskvol.models.requirements import require_size
from riskvol.models.specs.options import full_spec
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


class _Tally(NamedTuple):
    """It is replaced whole, so that an interrupt cannot leave the count and the totals apart."""

    done: int  # chunks
    totals: Floats | None  # a block of `run_chunk`'s rows for each process

    def plus(self, sums: Floats, processes: int) -> "_Tally":
        totals = np.zeros((processes, *sums.shape)) if self.totals is None else self.totals.copy()
        totals[self.done % processes] += sums
        return _Tally(self.done + 1, totals)

    def save(self, checkpoint: Checkpoint | None) -> None:
        if checkpoint and self.totals is not None:
            checkpoint.save(self.done, self.totals)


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
    dist : {"normal", "t", "skewt", "ged"}, optional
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
    spec = read_spec(model, FAMILIES)
    of_spec = _study_options(spec, dist)
    built = build_model(full_spec(spec.name, of_spec)) if spec.name.endswith("set") else None
    if not isinstance(built, AveragedModel) or len(built.members) < 2:
        raise UsageError(
            f"A study needs a set of several members, such as egarch-set; got {model!r}."
        )
    Schedule(window).check([built], window)
    values = as_returns(returns).to_numpy(copy=True)
    processes = _processes(built, values)

    identity = hashlib.sha256(
        values.tobytes() + repr((built.spec, window, replications, int(seed), __version__)).encode()
    )
    checkpoint = options.get("checkpoint")
    saved = _checkpoint(checkpoint, identity.hexdigest())
    resumed = saved.load() if saved else None
    tally = _Tally(*resumed) if resumed else _Tally(0, None)
    chunks = _chunks(built.spec, window, processes, replications, int(seed))
    remaining = itertools.islice(chunks, tally.done, None)
    chunk_count = len(processes) * math.ceil(replications / CHUNK)
    last_save = time.monotonic()
    with closing(executor_for(options.get("jobs"), options.get("cluster"))) as executor:
        try:
            for sums in executor.map(run_chunk, remaining):
                tally = tally.plus(sums, len(processes))
                if time.monotonic() - last_save > _SAVE_SECONDS:
                    tally.save(saved)
                    last_save = time.monotonic()
                if progress := options.get("progress"):
                    progress(tally.done, chunk_count)
        finally:
            tally.save(saved)
    if saved and saved.path != Path(checkpoint or ""):  # the user named a folder, not this file
        saved.path.unlink()
    assert tally.totals is not None
    names = [member.name for member in built.members]
    return summarize(
        tally.totals,
        names,
        window,
        built.spec,
        lambda best: full_spec(spec.name, of_spec | {"penalty": best}),
    )


def _study_options(spec: Spec, dist: str | None) -> dict[str, str]:
    """The set's options, with the study's distribution and the weights whose penalty it tunes."""
    chosen = distribution_name(dist or spec.options.get("dist", "normal"))
    if distribution_name(spec.options.get("dist", chosen)) != chosen:
        raise UsageError(
            f"The model has dist={spec.options['dist']} and the study dist={dist}. Give one."
        )
    defaults: Mapping[str, str] = PUBLISHED if spec.name == DEFAULT_MODEL else {}
    return {**defaults, **spec.options, "dist": chosen, "weights": "gsic"}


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


def _checkpoint(location: str | os.PathLike[str] | None, fingerprint: str) -> Checkpoint | None:
    """In a folder, the file is named after the study and removed once that is complete."""
    if location is None:
        return None
    path = Path(location)
    return Checkpoint(
        path / f"study-{fingerprint[:16]}.npz" if path.is_dir() else path, fingerprint
    )
