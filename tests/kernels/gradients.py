import numpy as np


def assert_gradients_match_differences(member, samples, points):
    exact = np.array(member.objective.differentiate(samples, points))
    for column, step in enumerate(np.eye(points.shape[1]) * 1e-7):
        up, down = (
            np.array(member.objective.differentiate(samples, points + s)) for s in (step, -step)
        )
        np.testing.assert_allclose(
            exact[..., column + 1], (up - down)[..., 0] / 2e-7, rtol=1e-5, atol=1e-4
        )
