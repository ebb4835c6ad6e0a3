"""The part of a day's gain that the day before foretells, as when Tokyo answers New York.

It is a ridge regression on every leg's residual of the day before. A leg's say grows with its
amount, so that a small holding changes little, and splitting one changes nothing.
"""

from typing import NamedTuple

import autograd.numpy as np

from riskvol.common.arrays import Floats

_COMPONENTS = 12
_POWER_STEPS = 2
_LARGEST_Z = 4.0
_RIDGE = 100.0
_NOISE = 4.0  # a fit counts by half where it explains this many times what chance would
_TRACE = 1e-300


class CatchUp(NamedTuple):
    components: Floats  # the residuals' main ones, orthonormal, with a row per day
    loadings: Floats  # a row per leg

    @classmethod
    def of(cls, z: Floats, amounts: Floats) -> "CatchUp":
        z = np.clip(z, -_LARGEST_Z, _LARGEST_Z)
        z -= z.mean(axis=1, keepdims=True)
        components = z.T
        if len(z) > _COMPONENTS:
            components = np.random.RandomState(0).standard_normal((z.shape[1], _COMPONENTS))
            for _ in range(_POWER_STEPS + 1):
                components = z.T @ (np.abs(amounts)[:, None] * (z @ np.linalg.qr(components)[0]))
        components = np.linalg.qr(components)[0]
        return cls(components, z @ components)

    def means(self, amounts: Floats, gains: Floats) -> Floats:
        """Of each day of the window, and of the next."""
        sizes = np.abs(amounts) * self.loadings.any(axis=1)
        prior = np.dot(self.loadings.T * sizes, self.loadings) / (np.sum(sizes) + _TRACE)
        before = self.components[:-1]
        gram = np.dot(prior, before.T @ before)
        solver = np.linalg.inv(gram + _RIDGE * np.eye(len(prior)))
        seen = np.dot(gains[1:], before)
        slopes = np.dot(solver, np.dot(prior, seen))
        by_chance = _NOISE * np.trace(np.dot(solver, gram)) * np.mean(gains**2)
        explained = np.dot(slopes, seen)
        trust = explained**4 / (explained**4 + by_chance**4 + _TRACE)
        means: Floats = np.concatenate([np.zeros(1), trust * np.dot(self.components, slopes)])
        return means
