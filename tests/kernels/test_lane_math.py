import numba
import numpy as np

from riskvol.kernels.lane_math import exp, log
from riskvol.kernels.lanes import WIDTH, load, store


@numba.njit
def exp_and_log(x, exps, logs):
    for row in range(len(x)):
        store(exps, row, exp(load(x, row)))
        store(logs, row, log(load(x, row)))


def apply(values):
    x = np.resize(values, (-(-len(values) // WIDTH), WIDTH))
    exps, logs = np.empty_like(x), np.empty_like(x)
    exp_and_log(x, exps, logs)
    return exps.ravel()[: len(values)], logs.ravel()[: len(values)]


def test_exp_is_right_to_the_last_bits():
    x = np.random.default_rng(0).uniform(-700, 700, 50_000) * np.resize([1, 1e-3], 50_000)
    np.testing.assert_allclose(apply(x)[0], np.exp(x), rtol=1e-15)


def test_log_is_right_to_the_last_bits():
    x = np.exp(
        np.random.default_rng(0).uniform(-690, 690, 50_000) * np.resize([1, 1e-3, 1e-9], 50_000)
    )
    np.testing.assert_allclose(apply(x)[1], np.log(x), rtol=1e-15)


def test_log_of_one_is_zero_and_nan_survives():
    exps, logs = apply(np.array([1.0, np.nan, np.inf]))
    assert logs[0] == 0
    assert np.isnan([exps[1], logs[1], logs[2]]).all()
