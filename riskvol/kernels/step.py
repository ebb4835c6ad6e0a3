"""The next quasi-Newton step: the minimum of a quadratic model within linear constraints."""

from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels import cholesky
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.tape import MAX_PARAMETERS

_SLACK = 1e-12


class Region(NamedTuple):
    """Points with rows @ x <= limits. The last row is for the linearised nonlinear constraint."""

    rows: Floats
    limits: Floats
    room: Floats  # limits - rows @ x
    multipliers: Floats
    active: Ints
    pushes: Floats  # inverse Hessian @ row, for each active row
    system: Floats
    solution: Floats


def new_region(rows: Floats, limits: Floats) -> Region:
    count = len(limits) + 1
    return Region(
        rows=np.concatenate([rows, np.zeros((1, rows.shape[1]))]),
        limits=np.concatenate([limits, np.zeros(1)]),
        room=np.zeros(count),
        multipliers=np.zeros(count),
        active=np.zeros(count, np.int64),
        pushes=np.zeros((count, MAX_PARAMETERS)),
        system=np.zeros((count, count)),
        solution=np.zeros(count),
    )


@inlined
def dot(a: Floats, b: Floats, size: int) -> float:
    total = 0.0
    for j in range(size):
        total += a[j] * b[j]
    return total


@helper
def multiply(matrix: Floats, vector: Floats, out: Floats, size: int) -> None:
    for i in range(size):
        out[i] = dot(matrix[i], vector, size)


@helper
def constrained_step(region: Region, inverse: Floats, gradient: Floats, step: Floats) -> None:
    """Fill `step` and region.multipliers by an active-set search on the dual problem.

    Rows can be inconsistent, so the caller must still shorten the step to stay inside.
    """
    count, size = region.rows.shape
    for row in range(count):
        region.multipliers[row] = 0.0
    held = 0
    for _ in range(3 * count):
        multiply(inverse, gradient, step, size)
        for j in range(size):
            step[j] = -step[j]
        if held and not _solve_multipliers(region, held, step):
            return
        weakest = 0
        for a in range(held):
            if region.solution[a] < region.solution[weakest]:
                weakest = a
        if held and region.solution[weakest] < 0.0:
            held -= 1
            region.multipliers[region.active[weakest]] = 0.0
            _hold(region, weakest, region.active[held], inverse)
            continue
        for a in range(held):
            region.multipliers[region.active[a]] = region.solution[a]
            for j in range(size):
                step[j] -= region.solution[a] * region.pushes[a, j]
        worst = _most_violated(region, held, step)
        if worst < 0:
            return
        _hold(region, held, worst, inverse)
        held += 1


@helper
def longest_inside(region: Region, step: Floats) -> float:
    """The largest fraction of `step`, at most 1, that keeps to the linear constraints."""
    fraction = 1.0
    for row in range(len(region.rows) - 1):
        advance = dot(region.rows[row], step, region.rows.shape[1])
        if advance > max(region.room[row], 0.0) + 100 * _SLACK:
            fraction = min(fraction, max(region.room[row], 0.0) / advance)
    return fraction


@helper
def _hold(region: Region, slot: int, row: int, inverse: Floats) -> None:
    region.active[slot] = row
    multiply(inverse, region.rows[row], region.pushes[slot], region.rows.shape[1])


@helper
def _solve_multipliers(region: Region, held: int, free_step: Floats) -> bool:
    size = region.rows.shape[1]
    for a in range(held):
        row = region.rows[region.active[a]]
        region.solution[a] = dot(row, free_step, size) - region.room[region.active[a]]
        for b in range(a + 1):
            region.system[a, b] = dot(row, region.pushes[b], size)
        region.system[a, a] *= 1.0 + 1e-13
    if not cholesky.factorize(region.system, held):
        return False
    cholesky.solve(region.system, region.solution, held)
    return True


@helper
def _most_violated(region: Region, held: int, step: Floats) -> int:
    worst = -1
    excess = _SLACK
    for row in range(len(region.rows)):
        over = dot(region.rows[row], step, region.rows.shape[1]) - region.room[row]
        if over > excess:
            is_held = False
            for a in range(held):
                is_held |= region.active[a] == row
            if not is_held:
                worst = row
                excess = over
    return worst
