"""Splits a change in VaR by changing one thing at a time, so that the parts sum to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.money import Position, money_text, side_of
from riskvol.common.results import Result
from riskvol.data.returns import describe_label
from riskvol.forecasting.batches import Batch, Builder, run_batch, windows_for
from riskvol.models.model import Status, notes_of, reason_of
from riskvol.models.windows import Windows

_UNCHANGED = 5e-4  # a smaller relative change does not show in the figures


class Part(StrEnum):
    DATA = "new returns and ranges"
    ESTIMATION = "re-estimation and weights"
    TAIL = "tail"
    POSITION = "position"
    CALENDAR = "weekday and holidays"
    CORRECTIONS = "corrected data"


class Stance(NamedTuple):
    """What is held on one day. A book's weights are in its model's spec."""

    spec: str
    position: Position | None
    in_money: bool = True  # whether its figures are to be, if it has a position


class Figures(NamedTuple):
    sigma: float
    var: float
    calendar_factor: float
    reason: str


class Split(NamedTuple):
    before: float
    parts: pd.Series
    reasons: list[str]  # to distrust the earlier forecast and the later


@dataclass(frozen=True)
class Explanation(Result):
    """A change in VaR, in parts that sum to it.

    Attributes
    ----------
    since, as_of : pandas.Timestamp or int
        The closes that the two forecasts were made from.
    level, horizon
        Those of the VaR.
    before, after, change : float
        The VaR then and now, and their difference: in money if there is a position, and otherwise
        as log returns.
    parts : pandas.Series
        The change from new returns and ranges, re-estimation and weights, the tail, and the position.
        A model with calendar effects also has weekday and holidays.
    sentence : str
        The same in plain words.
    in_money : bool
    currency : str
    status, reason : str
        "ok", or "degraded" if either forecast is in doubt, and why.

    Examples
    --------
    >>> found = riskvol.explain(returns, as_of="2018-02-05")
    >>> found.parts.idxmax()
    'new returns and ranges'
    """

    since: pd.Timestamp | int
    as_of: pd.Timestamp | int
    level: float
    horizon: int
    before: float
    after: float
    parts: pd.Series = field(repr=False)
    in_money: bool = False
    currency: str = ""
    market_move: float | None = None  # the log return, if one asset moved for one day
    of_portfolio: bool = False
    reason: str = ""

    @property
    def status(self) -> str:
        return (Status.DEGRADED if self.reason else Status.OK).value

    def doubting(self, notes: Iterable[str]) -> "Explanation":
        """With those of the reasons that it does not give yet."""
        parts = notes_of(reason_of(self.reason, *notes))
        return replace(self, reason=reason_of(*dict.fromkeys(parts)))

    @property
    def change(self) -> float:
        return self.after - self.before

    def __repr__(self) -> str:
        return f"{self.sentence} {self.caveat}".strip()

    @property
    def caveat(self) -> str:
        return f"These figures are {self.status}: {self.reason}." if self.reason else ""

    def text(self, figure: float) -> str:
        """A figure in the unit of this explanation."""
        return money_text(figure, self.currency) if self.in_money else f"{figure:.2%}"

    @property
    def headline(self) -> str:
        days = f" {self.horizon}-day" if self.horizon > 1 else ""
        subject = f"Since {describe_label(self.since)}, the{days} {self.level * 100:g}% VaR"
        if self._has_stayed:
            return f"{subject} has stayed at {self.text(self.after)}"
        verb = "risen" if self.change > 0 else "fallen"
        return f"{subject} has {verb} from {self.text(self.before)} to {self.text(self.after)}"

    @property
    def sentence(self) -> str:
        if self._has_stayed:
            return f"{self.headline}."
        largest = Part((np.sign(self.change) * self.parts).idxmax())
        return f"{self.headline}, mainly because {self._cause(largest)}."

    @property
    def _has_stayed(self) -> bool:
        return abs(self.change) <= _UNCHANGED * self.before

    def _cause(self, part: Part) -> str:
        rose = self.change > 0
        if part is Part.DATA and self.market_move is not None:
            move = f"{self.market_move:+.2%}"
            return f"the last day's trading ({move}) {'raised' if rose else 'lowered'} the volatility forecast"
        if part is Part.DATA and self.of_portfolio:  # a hedge's risk may fall as the market's rises
            return f"the new returns {'raised' if rose else 'lowered'} the portfolio's volatility forecast"
        return {
            Part.DATA: f"the market has been {'more turbulent' if rose else 'calmer'}",
            Part.ESTIMATION: "the model was estimated again on a later window",
            Part.TAIL: f"the window's worst days now make a {'heavier' if rose else 'lighter'} tail",
            Part.POSITION: "the position has changed",
            Part.CALENDAR: f"weekdays and holidays make the time ahead {'riskier' if rose else 'calmer'}",
            Part.CORRECTIONS: "past prices were corrected",
        }[part]


def split_change(
    build: Builder, windows: Windows, then: Stance, now: Stance, level: float, horizon: int
) -> Split:
    """The earlier VaR, and the parts of its change. `windows` has the two days' windows.

    In order: the old estimates meet the new data, and then the new days ahead; the model is
    estimated again; the ratio of VaR to σ takes its new value; the position takes its own.
    """
    old = windows.take(slice(0, 1))
    new = windows.take(slice(1, 2))
    carried_on = replace(old, end=new.end, ahead=new.ahead)

    def figures(window: Windows, stance: Stance) -> Figures:
        own = windows_for(build(stance.spec), window)
        batch = Batch(
            build, stance.spec, own, np.array([level]), (horizon,), side_of(stance.position)
        )
        forecasts = run_batch(batch)
        [found] = forecasts.horizon_forecasts
        factor = forecasts.by_horizon["calendar_factor"].item()
        return Figures(found.sigma.item(), found.var.item(), factor, found.reason.item())

    first = figures(old, then)
    carried = figures(carried_on, then)
    refitted = figures(new, then)
    last = refitted if now == then else figures(new, now)
    old_tail = first.var / first.sigma
    on_old_days = carried.sigma * first.calendar_factor / carried.calendar_factor
    reached = {
        Part.DATA: _in_unit(old_tail * on_old_days, then),
        Part.CALENDAR: _in_unit(old_tail * carried.sigma, then),
        Part.ESTIMATION: _in_unit(old_tail * refitted.sigma, then),
        Part.TAIL: _in_unit(refitted.var, then),
        Part.POSITION: _in_unit(last.var, now),
    }
    before = _in_unit(first.var, then)
    changes = dict(zip(reached, np.diff([before, *reached.values()]), strict=True))
    if not build(now.spec).calendar_effects:
        del changes[Part.CALENDAR]
    parts = {part.value: changes[part] for part in Part if part in changes}
    return Split(before, pd.Series(parts, name="change"), [first.reason, last.reason])


def _in_unit(var: float, stance: Stance) -> float:
    return float(stance.position.loss(var)) if stance.position and stance.in_money else var
