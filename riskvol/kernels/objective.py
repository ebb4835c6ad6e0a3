"""The Python face of the kernels: allocates their buffers and hands them a family's passes."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.kernels import batch, information, means
from riskvol.kernels.batch import LaneJobs, Optima, Starts
from riskvol.kernels.lanes import WIDTH, lane_array, lane_arrays
from riskvol.kernels.likelihood import Samples
from riskvol.kernels.optimizer import SEARCH
from riskvol.kernels.references import by_address
from riskvol.kernels.step import new_region
from riskvol.kernels.tape import TAPE, Layout, Pass, Passes, Tape, new_tape

# For a Hessian by differences of the gradient.
STEP = 1e-6
MEAN_STEP = 2e-3
_FORWARD = ("mean", "forward")


class Recursion(NamedTuple):
    """A volatility family's kernels; `riskvol.kernels.tape` says what each must do."""

    forward: Pass
    backward: Pass
    constraint_backward: Pass | None = None
    prior: Pass | None = None


class Trace(NamedTuple):
    """What filtering one window left on the tape, for returns of unit variance."""

    e: Floats
    presample: float
    history: Floats


@dataclass(frozen=True)
class Objective:
    """One model's likelihood. Every method takes a row of `points` per sample."""

    recursion: Recursion
    score: Pass  # a density or a loss
    layout: Layout
    shape_information: Floats
    rows: Floats  # admissible points have rows @ x <= limits
    limits: Floats
    prior: Floats  # see `Tape.prior`; with one, what is maximised is the log posterior
    prior_precision: Floats  # its curvature at the starting point
    tolerance: float  # a search stops when its next step promises a smaller gain

    def maximize(
        self,
        samples: Samples,
        points: Floats,
        starts: Starts | None = None,
        tape: Tape | None = None,
    ) -> Optima:
        """From `points`; by default with the inverse information there as the first Hessian."""
        count, size = points.shape
        loglik, constraint = np.empty((2, count))
        optima = Optima(np.array(points, order="C"), loglik, constraint, np.empty(count, np.int64))
        tape = tape or self._tape(samples, size, rounded=True)
        if starts is None:
            inverses = self._inverse_information(tape, samples, optima.points)
            starts = Starts(inverses, np.empty((0, 0)), np.empty(0), run=1)
        most_parked = count * self.layout.constrained
        jobs = LaneJobs(
            searches=np.zeros(WIDTH, SEARCH),
            sample=np.full(WIDTH, batch.IDLE, np.int64),
            following=np.zeros(WIDTH, np.int64),
            queue=np.empty(most_parked, np.int64),
            parked=np.empty(most_parked, SEARCH),
            **lane_arrays(gradient=size, normal=size),
        )
        region = new_region(self.rows, self.limits)
        _call(batch.maximize, tape, samples, region, self.tolerance, starts, jobs, optima)
        return optima

    def _inverse_information(self, tape: Tape, samples: Samples, points: Floats) -> Floats:
        count, size = points.shape
        inverses = np.empty((count, size, size))
        _call(
            information.invert_information,
            _unconstrained(tape),
            samples,
            points,
            self.shape_information,
            self.prior_precision,
            lane_array((len(tape.h) // information.DAY_STRIDE + 1) * (size + 1)),
            lane_array(size * size),
            np.empty((size, size)),
            inverses,
        )
        return inverses

    def maximize_nested(self, samples: Samples, base: Optima, free: Bools) -> Optima:
        """From `base`, once for each row of `free`, which marks the parameters that may move.

        The results have a row per sample and then one per row of `free`. All these searches share
        their first evaluation and its Hessian, and lanes can hold any mix of them.
        """
        count, size = base.points.shape
        models = len(free)
        tape = self._tape(samples, size, rounded=True)
        evaluated, hessians = self._curvature(_unconstrained(tape), samples, base.points)
        inverses = np.zeros((count, models, size, size))
        scratch = np.empty(size + 1, np.int64), lane_array(size * size + 1)
        information.invert_blocks(hessians, free, *scratch, inverses)
        rows = np.repeat(np.arange(count), models)
        # With few windows, a lane for each search beats the saving of loading a window once.
        run = models if count >= 2 * WIDTH else 1
        starts = Starts(
            inverses.reshape(-1, size, size), evaluated[rows], base.constraint[rows], run
        )
        found = self.maximize(samples.take(rows), base.points[rows], starts, tape)
        return Optima._make(each.reshape(count, models, *each.shape[1:]) for each in found)

    def _curvature(self, tape: Tape, samples: Samples, points: Floats) -> tuple[Floats, Floats]:
        """Rows of [objective, *gradient] as a search sees them, and minus the Hessians."""
        count, size = points.shape
        # |z| puts kinks in the likelihood of a mean, and a short step across one looks like a cliff.
        steps = np.where(np.arange(size) < self.layout.means, MEAN_STEP, STEP)
        bumps = np.eye(size + 1, size, -1) * steps
        rows, variants = _in_lanes(count, size + 1)
        bumped = points[rows] + bumps[variants]
        values = np.empty((count, size + 1, size + 1))
        [values[rows, variants]] = self._gradients(tape, samples.take(rows), bumped, outputs=1)
        return values[:, 0], (values[:, :1, 1:] - values[:, 1:, 1:]) / steps[:, None]

    def differentiate(self, samples: Samples, points: Floats) -> tuple[Floats, Floats]:
        """The log likelihood and the constraint, each as rows of [value, *gradient]."""
        tape = self._tape(samples, points.shape[1])
        loglik, constraint = self._gradients(tape, samples, np.array(points, order="C"), outputs=2)
        return loglik, constraint

    def _gradients(self, tape: Tape, samples: Samples, points: Floats, outputs: int) -> Floats:
        count, size = points.shape
        out = np.zeros((outputs, count, size + 1))
        _call(batch.differentiate, tape, samples, points, lane_array(size), out)
        return out

    def filter(self, samples: Samples, points: Floats, kept: Ints, sigma: Floats) -> None:
        """End each row of `sigma` with σ of the last `kept` days, and then the forecast.

        `points` and `sigma` may both have a first axis more, for several models of each sample.
        """
        tape = self._tape(samples, points.shape[-1], _FORWARD, constrained=False)
        self._filter(tape, samples, points, kept, sigma)

    def trace(self, sample: Samples, point: Floats) -> Trace:
        tape = self._tape(sample, len(point), _FORWARD, constrained=False)
        self._filter(tape, sample, point[None], np.zeros(1, np.int64), np.empty((1, 1)))
        return Trace(tape.e[: sample.length[0], 0], tape.presample[0, 0], tape.history[:, 0])

    def _filter(
        self, tape: Tape, samples: Samples, points: Floats, kept: Ints, sigma: Floats
    ) -> None:
        count, size = points.shape[-2:]
        models = len(points) if points.ndim == 3 else 1
        rows, variants = _in_lanes(count, models)
        _call(
            batch.filter_sigma,
            tape,
            samples.take(rows),
            points.reshape(models, count, size)[variants, rows],
            kept[rows],
            variants * count + rows,
            sigma.reshape(models * count, -1),
        )

    def _tape(
        self, samples: Samples, size: int, needed: tuple[str, ...] = Passes._fields, **changes: Any
    ) -> Tape:
        passes = _passes(self.recursion, self.score, len(self.prior) > 0, self.layout.means, needed)
        longest = int(samples.length.max())
        return new_tape(self.layout._replace(**changes), passes, size, longest, self.prior)


def _unconstrained(tape: Tape) -> Tape:
    return tape._replace(layout=tape.layout._replace(constrained=False))


@functools.lru_cache(maxsize=16)
def _in_lanes(count: int, variants: int) -> tuple[Ints, Ints]:
    """Each sample with each variant, ordered so that a lane keeps its window for as long as it can."""
    rows, variant = np.divmod(np.arange(count * variants), variants)
    order = np.lexsort((rows, variant, rows // WIDTH))
    return rows[order], variant[order]


@functools.cache
def _passes(
    recursion: Recursion, score: Pass, has_prior: bool, mean_size: int, needed: tuple[str, ...]
) -> Passes:
    """The `needed` ones alone, so that the others wait to be compiled."""
    kernels = {
        **recursion._asdict(),
        "score": score,
        "prior": recursion.prior if has_prior else None,
        "mean": means.forward if mean_size else None,
        "mean_backward": means.backward if mean_size else None,
    }
    return Passes(**{name: _address(kernels[name]) for name in needed if kernels[name]})


def _address(kernel: Any) -> int:
    kernel.compile((TAPE,))
    result = kernel.overloads[(TAPE,)]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name))


_entry_points: dict[Any, Callable[..., None]] = {}


def _call(loop: Any, *arguments: Any) -> None:
    """Run a loop. Its argument types never change, which saves numba inspecting them each time."""
    if loop not in _entry_points:
        kinds = tuple(by_address(numba.typeof(value)) for value in arguments)
        _entry_points[loop] = loop.compile(kinds)
    _entry_points[loop](*arguments)
