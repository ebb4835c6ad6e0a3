"""How much each member of a set counts. Arrays have a row per member and a column per window."""

from collections.abc import Sequence

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.kernels.averaging import add_weighted

SCHEMES = ("gsic", "sic", "aic", "exp-sic", "exp-aic", "best-sic", "best-aic", "equal")
PENALTY_BY_SIZE = "500/N"


def member_weights(
    scheme: str, penalty: float | str, loglik: Floats, counts: Ints, size: Ints, usable: Bools
) -> Floats:
    """Weights that sum to 1 over a window's usable members, or are all 0 where it has none.

    `counts` is each member's number of parameters and `size` each window's number of returns.
    """
    rule, _, criterion = scheme.rpartition("-")
    if criterion == "aic":
        cost = np.ones(len(size))
    else:
        strength = 500 / size if isinstance(penalty, str) else penalty
        cost = 0.5 * (1 + strength) * np.log(size)
    score = np.where(usable, loglik - counts[:, None] * cost, -np.inf)
    with np.errstate(invalid="ignore"):  # inf - inf where no member is usable
        if scheme == "equal":
            raw = np.ones_like(score)
        elif rule == "exp":
            raw = np.exp(score - score.max(axis=0))
        elif rule == "best":
            raw = np.arange(len(score))[:, None] == score.argmax(axis=0)
        else:
            raw = score - np.where(usable, score, np.inf).min(axis=0)
    raw = np.where(usable, raw, 0.0)
    raw = np.where(raw.any(axis=0), raw, usable)
    total = sum(raw)  # row by row: numpy's own order of summation depends on the shape
    return raw / np.where(total > 0, total, 1.0)


def weighted_sum(weights: Floats, values: Sequence[Floats] | Floats) -> Floats:
    """Σ weight × value, in which a member without weight may hold anything, even NaN."""
    total = np.zeros(values[0].shape)
    rows = total.reshape(len(total), -1)
    for weight, value in zip(np.ascontiguousarray(weights), values, strict=True):
        add_weighted(rows, weight, np.ascontiguousarray(value).reshape(rows.shape))
    return total
