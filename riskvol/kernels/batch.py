"""Loops over many windows: each fills the lanes, runs the likelihood and copies results out."""

from typing import Any, NamedTuple

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels import optimizer
from riskvol.kernels.compiler import kernel
from riskvol.kernels.lane_math import exp
from riskvol.kernels.lanes import WIDTH, load, store
from riskvol.kernels.likelihood import (
    Samples,
    evaluate,
    load_group,
    load_sample,
    pull_back,
    run_filter,
)
from riskvol.kernels.linking import helper
from riskvol.kernels.references import run
from riskvol.kernels.step import Region
from riskvol.kernels.tape import Tape

IDLE = -1
FAR_INSIDE = -1e9
_DAYS_IN_CACHE = 64


class Optima(NamedTuple):
    """A row per sample. `points` holds the starts on entry."""

    points: Floats
    loglik: Floats
    constraint: Floats
    outcome: Ints


class Starts(NamedTuple):
    """How each sample's search begins."""

    inverses: Floats  # Hessians; a parameter whose row and column are zero stays where it starts
    # If they are known already: the objective and its gradient, and the constraint. Else empty.
    evaluated: Floats
    constraint: Floats
    run: int  # how many samples in a row a lane takes, because they share their window


class LaneJobs(NamedTuple):
    """What each lane is working on."""

    searches: Any
    sample: Ints
    gradient: Floats
    normal: Floats  # the gradient of the constraint
    following: Ints  # the next sample of the lane's run
    queue: Ints  # the samples whose searches were parked
    parked: Any  # those searches


@kernel
def maximize(
    tape: Tape,
    samples: Samples,
    region: Region,
    tolerance: float,
    starts: Starts,
    jobs: LaneJobs,
    optima: Optima,
) -> None:
    """Maximise each sample's likelihood. A lane that finishes takes the next sample.

    The constraint's gradient doubles the cost of an evaluation, and most searches never come near
    the constraint. Those that do are parked, and resume together in a second round that has it.
    """
    load_group(tape, samples, optima.points, 0)  # so that idle lanes compute on something sane
    parked = 0
    for with_normals in False, True:
        taken = 0
        stop = parked if with_normals else len(optima.points)
        while True:
            for lane in range(WIDTH):
                if with_normals and jobs.sample[lane] == IDLE and taken < stop:
                    jobs.sample[lane] = jobs.queue[taken]
                    jobs.searches[lane] = jobs.parked[taken]
                    taken += 1
                elif not with_normals:
                    taken = _begin_next(region, tolerance, starts, jobs, optima, lane, taken)
            if not _load_trials(tape, samples, jobs):
                break
            evaluate(tape)
            pull_back(tape, jobs.gradient)
            if with_normals:
                run(tape.passes.constraint_backward, tape)
                pull_back(tape, jobs.normal)
            for lane in range(WIDTH):
                if jobs.sample[lane] == IDLE:
                    continue
                _report_trial(tape, jobs, lane)
                if not with_normals and optimizer.needs_normal(jobs.searches[lane]):
                    jobs.queue[parked] = jobs.sample[lane]
                    jobs.parked[parked] = jobs.searches[lane]
                    jobs.sample[lane] = IDLE
                    parked = parked + 1
                else:
                    _advance(region, tolerance, jobs, optima, lane)


@helper
def _begin_next(
    region: Region,
    tolerance: float,
    starts: Starts,
    jobs: LaneJobs,
    optima: Optima,
    lane: int,
    taken: int,
) -> int:
    """Give an idle lane a search, if any is left; return how many samples are then taken."""
    while jobs.sample[lane] == IDLE:
        if jobs.following[lane] % starts.run == 0:
            if taken == len(optima.points):
                break
            jobs.following[lane] = taken
            taken = taken + starts.run
        sample = jobs.following[lane]
        search = jobs.searches[lane]
        jobs.sample[lane] = sample
        jobs.following[lane] = sample + 1
        optimizer.begin(search, optima.points[sample], starts.inverses[sample])
        if len(starts.evaluated):
            search.trial_value = -starts.evaluated[sample, 0]
            search.trial_excess = starts.constraint[sample]
            for j in range(search.size):
                search.trial_gradient[j] = -starts.evaluated[sample, j + 1]
                search.trial_normal[j] = 0.0
            if not optimizer.needs_normal(search):
                _advance(region, tolerance, jobs, optima, lane)
    return taken


@helper
def _load_trials(tape: Tape, samples: Samples, jobs: LaneJobs) -> bool:
    """False if every lane is idle."""
    busy = False
    for lane in range(WIDTH):
        if jobs.sample[lane] != IDLE:
            busy = True
            load_sample(tape, lane, samples, jobs.sample[lane])
            for j in range(len(tape.x)):
                tape.x[j, lane] = jobs.searches[lane].trial[j]
    return busy


@helper
def _advance(region: Region, tolerance: float, jobs: LaneJobs, optima: Optima, lane: int) -> None:
    search = jobs.searches[lane]
    outcome = optimizer.advance(search, region, tolerance)
    if outcome != optimizer.RUNNING:
        sample = jobs.sample[lane]
        optimizer.copy(search.best, optima.points[sample], search.size)
        optima.loglik[sample] = -search.best_value
        optima.constraint[sample] = search.best_excess
        optima.outcome[sample] = outcome
        jobs.sample[lane] = IDLE


@helper
def _report_trial(tape: Tape, jobs: LaneJobs, lane: int) -> None:
    search = jobs.searches[lane]
    search.trial_value = -tape.loglik[0, lane]
    search.trial_excess = tape.constraint[0, lane] if tape.layout.constrained else FAR_INSIDE
    for j in range(len(tape.x)):
        search.trial_gradient[j] = -jobs.gradient[j, lane]
        search.trial_normal[j] = jobs.normal[j, lane]


@kernel
def differentiate(
    tape: Tape,
    samples: Samples,
    points: Floats,
    gradient: Floats,
    out: Floats,
) -> None:
    """out[0, sample] is the log likelihood followed by its gradient; out[1] the constraint's,
    if `out` has that much.
    """
    for first in range(0, len(points), WIDTH):
        count = load_group(tape, samples, points, first)
        evaluate(tape)
        pull_back(tape, gradient)
        _copy_out(tape.loglik, gradient, out[0], first, count)
        if len(out) > 1 and tape.layout.constrained:
            run(tape.passes.constraint_backward, tape)
            pull_back(tape, gradient)
            _copy_out(tape.constraint, gradient, out[1], first, count)


@helper
def _copy_out(value: Floats, gradient: Floats, out: Floats, first: int, count: int) -> None:
    for lane in range(count):
        out[first + lane, 0] = value[0, lane]
        for j in range(len(gradient)):
            out[first + lane, j + 1] = gradient[j, lane]


@kernel
def filter_sigma(
    tape: Tape,
    samples: Samples,
    points: Floats,
    kept: Ints,
    rows: Ints,
    sigma: Floats,
) -> None:
    """End sigma[rows[sample]] with σ of the sample's last `kept` days, and then the forecast."""
    for first in range(0, len(points), WIDTH):
        count = load_group(tape, samples, points, first)
        run_filter(tape)
        for block in range(0, tape.extent[1] + 1, _DAYS_IN_CACHE):
            stop = min(block + _DAYS_IN_CACHE, tape.extent[1] + 1)
            for t in range(block, stop):
                store(tape.h, t, exp(0.5 * load(tape.h, t)))
            for lane in range(count):
                sample = first + lane
                length = samples.length[sample]
                scale = samples.scale[sample]
                row = sigma[rows[sample]]
                offset = sigma.shape[1] - 1 - length
                for t in range(max(block, length - kept[sample]), min(stop, length + 1)):
                    row[np.uint64(t + offset)] = scale * tape.h[np.uint64(t), lane]
