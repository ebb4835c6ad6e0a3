"""Maximum likelihood for a member and every order nested in it, on many windows at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.kernels import optimizer
from riskvol.kernels.batch import Optima
from riskvol.kernels.likelihood import Samples
from riskvol.kernels.moments import mean_and_scale
from riskvol.models.estimation.member import Member, envelopes
from riskvol.models.families.family import Origin
from riskvol.models.families.simulation import Recent, Shocks
from riskvol.models.windows import Windows


@dataclass(frozen=True)
class Estimates:
    """One member's fits, a row per window."""

    member: Member
    points: Floats
    samples: Samples
    loglik: Floats  # in the unit of the returns, without any prior; -inf where the fit failed
    constraint: Floats
    outcome: Ints
    units: Floats  # of its regressors; see `Inputs`

    def take(self, rows: Ints) -> "Estimates":
        results = self.loglik[rows], self.constraint[rows], self.outcome[rows], self.units[rows]
        return Estimates(self.member, self.points[rows], self.samples.take(rows), *results)

    @property
    def scale(self) -> Floats:
        return self.samples.scale

    @property
    def failed(self) -> Bools:
        infeasible: Bools = self.outcome == optimizer.INFEASIBLE
        return infeasible

    @property
    def unconverged(self) -> Bools:
        """The point is admissible and the best found, but the search could not show it a peak."""
        stopped: Bools = (self.outcome == optimizer.STALLED) | (self.outcome == optimizer.EXHAUSTED)
        return stopped

    def params(self) -> dict[str, Floats]:
        published = self.member.published(self.points, self.scale, self.units)
        return dict(zip(self.member.names, published.T, strict=True))

    def sigma(self, windows: Windows) -> Floats:
        """Rows aligned with `windows.recent()`, and one more column: the forecast."""
        return _filtered(self.member, self.samples, self.points, windows)

    def add_paths(
        self, windows: Windows, row: int, sigma: Floats, shocks: Shocks, weight: float, out: Floats
    ) -> None:
        """Add weight × σ along paths of shocks that follow window `row`, whose own σ is given."""
        member = self.member
        point = self.points[row]
        scale = self.scale[row]
        length = self.samples.length[row]
        trace = cache(lambda: member.objective.trace(self.samples.take(np.array([row])), point))
        e = windows.returns[windows.start[row] : windows.end[row]] / scale
        if member.mean.names:
            e = trace().e
        inputs = self.samples.inputs[self.samples.window[row], : (length + 1) * member.input_count]
        by_day = inputs.reshape(length + 1, member.input_count)
        ranges = by_day[:-1, 0] if member.family.range_lags(member.order) else None
        own = point[member.family_columns].copy()
        if member.regressors:  # they keep their last values, and so act as part of omega
            last = by_day[-1, member.family.input_count :][: len(member.regressors)]
            own[0] += point[member.regressor_columns] @ last
        window = windows.take(slice(row, row + 1))
        recent = Recent(e[len(member.mean.names) - windows.size[row] :], sigma / scale, ranges)
        origin = Origin(member.order, own, window, scale, recent, trace)
        member.family.add_paths(origin, shocks, weight * scale, out)


def as_samples(windows: Windows, scale: Floats, inputs: Floats | None = None) -> Samples:
    inputs = np.empty((len(windows), 0)) if inputs is None else inputs
    start = np.ascontiguousarray(windows.start)
    rows = np.arange(len(windows))
    return Samples(windows.returns, start, windows.end - start, windows.size, scale, rows, inputs)


def estimate(members: Sequence[Member], windows: Windows) -> list[Estimates]:
    """Fit each member, once for each distinct estimation sample. All share one kind of mean."""
    distinct, used = windows.estimation_samples()
    mean, scale = np.empty((2, len(distinct)))
    centre = bool(members[0].mean.names)
    mean_and_scale(distinct.returns, distinct.start, distinct.size, centre, mean, scale)
    # An estimation sample is the beginning of any window that uses it.
    a_user = np.empty(len(distinct), np.int64)
    a_user[used] = np.arange(len(windows))
    unit_change = distinct.size * np.log(scale)
    fits = {}
    for family in dict.fromkeys(member.family for member in members):
        kin = [member for member in members if member.family is family]
        inputs, units = kin[0].inputs(windows, scale[used])
        whole = as_samples(windows, scale[used], inputs)
        samples = whole.take(a_user)._replace(length=distinct.size)
        # Rounded, like the returns, so that a change of unit cannot move the start by a bit.
        ladder = _Ladder(samples, np.round(mean / scale, 4))
        ladder.fit_together(tuple(each for each in kin if each.has_prior and each.nested))
        for member in kin:
            points, loglik, constraint, outcome = ladder.fit(member)
            if member.loss:
                loglik = member.nested[0].objective.differentiate(samples, points)[0][:, 0]
            results = (loglik - unit_change)[used], constraint[used], outcome[used]
            fits[member] = Estimates(member, points[used], whole, *results, units)
    return [fits[member] for member in members]


def without_search(member: Member, windows: Windows) -> Estimates:
    """For a member that has no parameters, where nobody asks for its likelihood."""
    count = len(windows)
    mean, scale = np.empty((2, count))
    mean_and_scale(
        windows.returns, np.ascontiguousarray(windows.start), windows.size, False, mean, scale
    )
    unknown = np.full(count, np.nan)
    outcome = np.full(count, optimizer.CONVERGED)
    return Estimates(
        member,
        np.empty((count, 0)),
        as_samples(windows, scale),
        unknown,
        unknown,
        outcome,
        np.empty((count, 2, 0)),
    )


class Outcome(NamedTuple):
    """`Estimates.params` and `Estimates.sigma`."""

    params: dict[str, Floats]
    sigma: Floats


def outcomes(fits: Sequence[Estimates], windows: Windows) -> list[Outcome]:
    """Of each fit. Members with a prior are worked out side by side."""
    by_member = {fit.member: fit for fit in fits}
    found: dict[Member, Outcome] = {}
    for envelope, group, held in envelopes(tuple(each for each in by_member if each.has_prior)):
        first = by_member[group[0]]
        points = np.zeros((len(group), len(windows), len(envelope.names)))
        for m, member in enumerate(group):
            points[m][:, held[m]] = by_member[member].points
        sigma = _filtered(envelope, first.samples, points, windows)
        scale, units = (np.concatenate([each] * len(group)) for each in (first.scale, first.units))
        published = envelope.published(np.concatenate(points), scale, units).reshape(points.shape)
        for m, member in enumerate(group):
            params = dict(zip(member.names, published[m].T[held[m]], strict=True))
            found[member] = Outcome(params, sigma[m])
    return [found.get(fit.member) or Outcome(fit.params(), fit.sigma(windows)) for fit in fits]


def _filtered(member: Member, samples: Samples, points: Floats, windows: Windows) -> Floats:
    sigma = np.empty((*points.shape[:-1], windows.size.max() + 1))
    sigma[..., : -1 - windows.size.min()] = np.nan
    member.objective.filter(samples, points, windows.size, sigma)
    return sigma


class _Ladder:
    """Fits each order from the best fit nested in it, so that likelihoods never fall with order.

    The log likelihoods that it returns are without any prior.
    """

    def __init__(self, samples: Samples, scaled_mean: Floats) -> None:
        self._samples = samples
        self._scaled_mean = scaled_mean
        self._rows = np.arange(len(scaled_mean))
        self._fits: dict[Member, Optima] = {}

    def fit(self, member: Member) -> Optima:
        if member not in self._fits:
            self._fits[member] = self._search(member)
        return self._fits[member]

    def fit_together(self, members: tuple[Member, ...]) -> None:
        """Members with a prior all start from their smallest order's fit, so none waits for another."""
        for envelope, group, free in envelopes(members):
            [smallest] = envelope.nested
            base = self.fit(smallest)
            base = base._replace(points=envelope.embed(smallest, base.points))
            found = envelope.objective.maximize_nested(self._samples, base, free)
            flat = found.points.reshape(-1, free.shape[1])
            found.loglik[:] -= np.reshape(envelope.log_prior(flat), found.loglik.shape)
            for m, member in enumerate(group):
                results = found.loglik[:, m], found.constraint[:, m], found.outcome[:, m]
                self._fits[member] = Optima(found.points[:, m, free[m]], *results)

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
        found = Optima._make(column[best] for column in optima)
        return found._replace(loglik=found.loglik - member.log_prior(found.points))
