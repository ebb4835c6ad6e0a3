"""VaR and ES of a sample of gains, in forms that autograd can follow back to each scenario."""

import autograd.numpy as np
from autograd.tracer import getval

from riskvol.common.arrays import Floats

_MIDDLE = 0.05  # the fit rests on the ES at this probability, and at _STEP times less and more
_STEP = 3.0
_NARROWEST, _WIDEST = 0.5, 1.5  # each of those is averaged over these multiples of its probability
_USUAL_SHAPE = 0.1
_PRIOR_SIZE = 2500  # a sample this large has as much say in the shape as the usual one
_SHAPES = (-0.4, 0.5)
_TRACE = 1e-9


def pareto_tail(gains: Floats, levels: Floats) -> Floats:
    """A row of VaR and one of ES, from a generalized Pareto distribution with the sample's ES.

    A likelihood fit hangs on the one scenario at its threshold, and so would each holding's part.
    Means over the tail move smoothly with the amounts. In a Pareto tail, the steps between them
    grow by _STEP ** shape.
    """
    losses = -gains[np.argsort(getval(gains))]
    found = []
    for probability in 1 - levels:
        middle = max(_MIDDLE, probability / 3)
        far, centre, near = (_mean_of_worst(losses, middle * _STEP**n) for n in (-1, 0, 1))
        seen = np.log((far - centre + _TRACE) / (centre - near + _TRACE)) / np.log(_STEP)
        trust = len(losses) / (len(losses) + _PRIOR_SIZE)
        shape = np.clip(_USUAL_SHAPE + trust * (seen - _USUAL_SHAPE), *_SHAPES)
        blur = (_WIDEST ** (1 - shape) - _NARROWEST ** (1 - shape)) / (1 - shape)
        growth = (probability / middle) ** -shape / blur
        scale = (centre - near) / -np.expm1(-shape * np.log(_STEP))
        es = centre + scale * (growth - 1)
        found.append([es - scale * shape * growth, es])
    figures: Floats = np.array(found).T
    return figures


def sample_tail(gains: Floats, levels: Floats) -> Floats:
    """As `pareto_tail`: the loss at rank (1 − level)(N + 1), and the mean of those up to that rank.

    VaR takes its slope from the scenarios around that rank, since one alone says little.
    """
    losses = -gains[np.argsort(getval(gains))]
    ranks = np.arange(1, len(losses) + 1)
    found = []
    for rank in np.maximum((1 - levels) * (len(losses) + 1), 1):
        nearness = np.maximum(1 - np.abs(ranks / rank - 1), 0)
        around = np.dot(nearness / nearness.sum(), losses)
        exact = np.interp(rank, ranks, getval(losses))
        found.append([around * (exact / (getval(around) or 1)), np.mean(losses[: int(rank)])])
    figures: Floats = np.array(found).T
    return figures


def _mean_of_worst(losses: Floats, share: float) -> float:
    """The tail has no sharp edge, across which one scenario could turn a holding's part."""
    places = (np.arange(len(losses)) + 0.5) / (share * len(losses))
    weights = np.log(_WIDEST / np.clip(places, _NARROWEST, _WIDEST))
    mean: float = np.dot(weights / weights.sum(), losses)
    return mean
