import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from riskvol.kernels.step import constrained_step, new_region


@given(st.integers(0, 10_000), st.integers(2, 7))
def test_step_solves_the_quadratic_programme(seed, size):
    random = np.random.default_rng(seed)
    root = random.normal(size=(size, size))
    hessian, gradient = root @ root.T + np.eye(size), 3 * random.normal(size=size)
    rows, room = np.vstack([-np.eye(size), np.ones(size)]), random.uniform(0, 0.3, size + 1)
    region, step = new_region(rows, room), np.empty(size)
    region.room[:-1] = room
    constrained_step(region, np.linalg.inv(hessian), gradient, step)

    expected = optimize.minimize(
        lambda p: gradient @ p + p @ hessian @ p / 2,
        np.zeros(size),
        method="SLSQP",
        constraints=optimize.LinearConstraint(rows, ub=room),
        options={"ftol": 1e-14},
    )
    np.testing.assert_allclose(step, expected.x, atol=1e-5)
