"""Maximum likelihood for a member and every order nested in it, on many windows at once."""

from dataclasses import dataclass

import numpy as np

from riskvol.arrays import Bools, Floats, Ints
from riskvol.kernels import optimizer
from riskvol.kernels.batch import Optima
from riskvol.kernels.likelihood import Samples
from riskvol.kernels.moments import mean_and_scale
from riskvol.models.member import Member
from riskvol.models.simulation import add_paths
from riskvol.models.windows import Windows


@dataclass(frozen=True)
class Estimates:
    """One member's fits, a row per window."""

    member: Member
    points: Floats
    scale: Floats
    loglik: Floats  # in the unit of the returns; -inf where the fit failed
    constraint: Floats
    outcome: Ints

    def take(self, rows: Ints) -> "Estimates":
        floats = (self.points[rows], self.scale[rows], self.loglik[rows], self.constraint[rows])
        return Estimates(self.member, *floats, self.outcome[rows])

    @property
    def failed(self) -> Bools:
        return self.outcome == optimizer.INFEASIBLE

    @property
    def unconverged(self) -> Bools:
        """The point is admissible and the best found, but the search could not show it a peak."""
        return (self.outcome == optimizer.STALLED) | (self.outcome == optimizer.EXHAUSTED)

    def params(self) -> dict[str, Floats]:
        published = self.member.published(self.points, self.scale)
        return dict(zip(self.member.names, published.T, strict=True))

    def sigma(self, windows: Windows) -> Floats:
        """Rows aligned with `windows.recent()`, and one more column: the forecast."""
        sigma = np.empty((len(windows), windows.size.max() + 1))
        sigma[:, : np.ptp(windows.size)] = np.nan
        self.member.objective.filter(
            as_samples(windows, self.scale), self.points, windows.size, sigma
        )
        return sigma

    def add_paths(
        self, windows: Windows, row: int, sigma: Floats, z: Floats, weight: float, out: Floats
    ) -> None:
        """Add weight × σ along paths of shocks that follow window `row`, whose own σ is given."""
        member, point, scale = self.member, self.points[row], self.scale[row]
        dynamics = member.dynamics(point)
        returns = windows.returns[windows.start[row] : windows.end[row]] / scale
        days = min(len(dynamics.alpha), windows.size[row] - len(member.mean.names))
        e = returns[-days:]
        for lag in range(len(member.mean.names)):
            e = e - point[lag] * (returns[-days - lag : -lag] if lag else 1.0)
        add_paths(dynamics, e, sigma / scale, z, weight * scale, out)


def as_samples(windows: Windows, scale: Floats) -> Samples:
    start = np.ascontiguousarray(windows.start)
    return Samples(windows.returns, start, windows.end - start, windows.size, scale)


def estimate(members: list[Member], windows: Windows) -> list[Estimates]:
    """Fit each member, once for each distinct estimation sample. All share one kind of mean."""
    distinct, used = windows.estimation_samples()
    mean, scale = np.empty((2, len(distinct)))
    centre = bool(members[0].mean.names)
    mean_and_scale(distinct.returns, distinct.start, distinct.size, centre, mean, scale)
    # Rounded, like the returns, so that a change of unit cannot move the start by a bit.
    ladder = _Ladder(as_samples(distinct, scale), np.round(mean / scale, 4))
    unit_change = distinct.size * np.log(scale)
    fits = []
    for member in members:
        best = ladder.fit(member)
        if member.loss:
            loglik = member.nested[0].objective.differentiate(
                as_samples(distinct, scale), best.points
            )[0]
            best = best._replace(loglik=loglik[:, 0])
        fit = Estimates(
            member, best.points, scale, best.loglik - unit_change, best.constraint, best.outcome
        )
        fits.append(fit.take(used))
    return fits


class _Ladder:
    """Fits each order from the best fit nested in it, so that likelihoods never fall with order."""

    def __init__(self, samples: Samples, scaled_mean: Floats) -> None:
        self._samples = samples
        self._scaled_mean = scaled_mean
        self._rows = np.arange(len(scaled_mean))
        self._fits: dict[Member, Optima] = {}

    def fit(self, member: Member) -> Optima:
        if member not in self._fits:
            self._fits[member] = self._search(member)
        return self._fits[member]

    def _search(self, member: Member) -> Optima:
        starts = member.fixed_starts(self._scaled_mean)
        if member.nested:
            fits = [self.fit(nested) for nested in member.nested]
            points = np.array(
                [member.embed(n, fit.points) for n, fit in zip(member.nested, fits, strict=True)]
            )
            starts.insert(0, points[np.argmax([fit.loglik for fit in fits], axis=0), self._rows])
        samples = self._samples.take(np.tile(self._rows, len(starts)))
        optima = member.objective.maximize(samples, np.vstack(starts))
        best = optima.loglik.reshape(len(starts), -1).argmax(axis=0) * len(self._rows) + self._rows
        return Optima(*(column[best] for column in optima))
