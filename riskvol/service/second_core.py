"""Compiles what a first run will need later, while that compiles its own model's passes.

`riskvol.kernels.first_use` starts it, and ends it with its own process.
"""

import gc

import numpy as np

import riskvol
from riskvol.kernels.batch import Starts
from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.likelihood import Samples
from riskvol.kernels.objective import Objective, Recursion
from riskvol.kernels.tape import BLANK_LAYOUT, NO_PRIOR, Tape


@tape_pass
def idle(tape: Tape) -> None:
    pass


def compile_loops() -> None:
    """By fitting a model that does nothing. The slowest loop comes first."""
    zero, one = np.zeros(1, np.int64), np.ones(1, np.int64)
    sample = Samples(np.ones(1), zero, one, one, np.ones(1), zero, np.empty((1, 0)))
    point = np.zeros((1, 1))
    objective = Objective(
        recursion=Recursion(idle, idle),
        score=idle,
        layout=BLANK_LAYOUT,
        shape_information=np.empty(0),
        rows=np.ones((1, 1)),
        limits=np.ones(1),
        prior=NO_PRIOR,
        prior_precision=np.zeros((1, 1)),
        tolerance=1.0,
    )
    starts = Starts(np.ones((1, 1, 1)), np.empty((0, 0)), np.empty(0), run=1)
    optima = objective.maximize(sample, point, starts)
    objective.maximize_nested(sample, optima, free=np.ones((1, 1), bool))
    objective.filter(sample, point, kept=zero, sigma=np.empty((1, 1)))


def compile_common_runs() -> None:
    """EWMA comes first: it shares every kernel but the passes, which the other process is at."""
    returns = 0.01 * np.random.default_rng(0).standard_normal((300, 2))
    riskvol.forecast(returns[:, 0], "ewma(tail=evt)", horizon=2)
    riskvol.forecast(returns[:, 0], horizon=2)
    riskvol.portfolio_forecast(returns)


if __name__ == "__main__":
    gc.disable()  # collections take a tenth of the time, and this process ends in seconds
    compile_loops()
    compile_common_runs()
