"""Limits on VaR: how they are written, and how much of one is used."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from riskvol.common.money import as_amount, parse_amount
from riskvol.errors import UsageError, unknown
from riskvol.evaluation.horizons import check_horizon
from riskvol.evaluation.zones import BASEL_DAYS
from riskvol.forecasting.schedule import check_count
from riskvol.options.inputs import Limits
from riskvol.options.levels import check_level

MAX_LIMITS = 20
NEAR = 0.8
NO_LIMITS = "none"
_USUAL_LEVEL = 0.99
_SIZES = ("var", "times", "breaches")
_KEYS = (*_SIZES, "benchmark", "level", "horizon")
_TEXT = re.compile(
    r"(?:(?P<times>[\d.]+) ?[x×] (?P<benchmark>.+?)|(?P<breaches>\d+) breach(?:es)?|(?P<var>.+?))"
    r"(?: at (?P<level>[\d.]+)%)?(?: over (?P<horizon>\d+) ?d(?:ays?)?)?"
)
_HOW_TO_WRITE = (
    'Write a limit like "500k", "20% at 99% over 20 days", "2x spx", "4 breaches" or "ucits".'
)


class Basis(StrEnum):
    MONEY = "money"
    NET_ASSETS = "net assets"
    BENCHMARK = "benchmark"
    BREACHES = "breaches"


class Unit(StrEnum):
    """Of what a limit measures and allows."""

    MONEY = "money"
    SHARE = "share"  # of the net assets
    DAYS = "days"


class State(StrEnum):
    UNKNOWN = "unknown"
    OK = "ok"
    NEAR = "near"
    BREACHED = "breached"


class Var(NamedTuple):
    """A VaR in money and as a share of the net assets. What is not known is NaN."""

    amount: float = math.nan
    share: float = math.nan

    @classmethod
    def of(cls, amount: float, net_assets: float) -> "Var":
        return cls(amount, amount / net_assets if net_assets > 0 else math.nan)


class Use(NamedTuple):
    """How much of a limit is used: 1 is all of it."""

    rule: str
    level: float
    horizon: int
    unit: Unit
    measured: float
    allowed: float
    used: float
    state: State
    note: str  # why it is unknown


@dataclass(frozen=True)
class Limit:
    basis: Basis
    size: float  # an amount, a share, a multiple or a number of days
    level: float = _USUAL_LEVEL
    horizon: int = 1
    benchmark: str = ""

    def __str__(self) -> str:
        """As `checked_limits` reads it. It is the limit's name in the database too."""
        size = {
            Basis.MONEY: f"{self.size:,.15g}",
            Basis.NET_ASSETS: f"{100 * self.size:.12g}%",
            Basis.BENCHMARK: f"{self.size:.12g}x {self.benchmark}",
            Basis.BREACHES: f"{self.size:.0f} breaches",
        }[self.basis]
        days = f" over {self.horizon} days" if self.horizon > 1 else ""
        return f"{size} at {100 * self.level:.12g}%{days}"

    def use(self, var: Var, benchmark: Var | None = None) -> Use:
        """`benchmark` is that one's VaR at the same level and horizon."""
        if self.basis is Basis.MONEY:
            return self._use(Unit.MONEY, var.amount, self.size, "there is no VaR in money")
        if math.isnan(var.share):
            has_var = not math.isnan(var.amount)
            note = "the net amount is not positive: give nav" if has_var else "there is no such VaR"
            return self._use(Unit.SHARE, math.nan, math.nan, note)
        scale = (benchmark or Var()).share if self.basis is Basis.BENCHMARK else 1.0
        note = f"{self.benchmark} has no such VaR for that day"
        return self._use(Unit.SHARE, var.share, self.size * scale, note)

    def use_of_breaches(self, count: float) -> Use:
        note = (
            f"it counts the last {BASEL_DAYS} one-day forecasts at that level, and there are none"
        )
        return self._use(Unit.DAYS, count, self.size, note)

    def _use(self, unit: Unit, measured: float, allowed: float, if_unknown: str) -> Use:
        used = measured / allowed if allowed > 0 else math.nan
        state = State.BREACHED if used > 1 else State.NEAR if used > NEAR else State.OK
        if math.isnan(used):
            state = State.UNKNOWN
        note = if_unknown if state is State.UNKNOWN else ""
        return Use(str(self), self.level, self.horizon, unit, measured, allowed, used, state, note)


def checked_limits(given: Limits) -> tuple[Limit, ...]:
    """From one text or table, or a list of them."""
    listed = given if isinstance(given, list | tuple) else [given]
    limits = {str(limit): limit for each in listed for limit in _limits(each)}
    if len(limits) > MAX_LIMITS:
        raise UsageError(f"There may be up to {MAX_LIMITS} limits; got {len(limits)}.")
    return tuple(limits.values())


def _limits(given: object) -> Iterator[Limit]:
    if isinstance(given, Mapping):
        yield _from_table(given)
        return
    text = str(given).strip()
    rule, _, reference = text.partition(" ")
    if rule.casefold() == "ucits":
        yield from _ucits(reference.strip())
    elif text != NO_LIMITS:
        yield _from_text(text)


def _ucits(reference: str) -> Iterator[Limit]:
    """CESR/10-788: absolute VaR, or relative to a reference portfolio, and the overshootings."""
    if reference:
        yield Limit(Basis.BENCHMARK, 2.0, horizon=20, benchmark=reference)
    else:
        yield Limit(Basis.NET_ASSETS, 0.2, horizon=20)
    yield Limit(Basis.BREACHES, 4.0)


def _from_text(text: str) -> Limit:
    if (found := _TEXT.fullmatch(text)) is None:
        raise UsageError(_HOW_TO_WRITE)
    table: dict[str, object] = {key: value for key, value in found.groupdict().items() if value}
    if found["level"]:
        table["level"] = f"{found['level']}%"
    table |= {key: int(found[key]) for key in ("horizon", "breaches") if found[key]}
    return _from_table(table)


def _from_table(table: Mapping[str, object]) -> Limit:
    for key in table.keys() - set(_KEYS):
        raise unknown("key of a limit", key, _KEYS)
    if sum(key in table for key in _SIZES) != 1 or ("times" in table) != ("benchmark" in table):
        raise UsageError("A limit has one of var, breaches, or times with a benchmark.")
    level = check_level(table.get("level", _USUAL_LEVEL))
    horizon = check_horizon(table.get("horizon", 1))
    if "breaches" in table:
        if horizon > 1:
            raise UsageError("Breaches are counted for one-day forecasts. Leave out the horizon.")
        return Limit(Basis.BREACHES, check_count("breaches", table["breaches"], BASEL_DAYS), level)
    if "times" in table:
        times = _positive(table["times"])
        return Limit(Basis.BENCHMARK, times, level, horizon, str(table["benchmark"]))
    if isinstance(var := table["var"], str) and var.endswith("%"):
        return Limit(Basis.NET_ASSETS, _positive(_share(var[:-1])), level, horizon)
    if (amount := _positive(var)) < 1:
        raise UsageError(f'A limit of {amount:g} is in money. Did you mean "{100 * amount:g}%"?')
    return Limit(Basis.MONEY, amount, level, horizon)


def _share(percent: str) -> float:
    """Rounded, so that 99.9% is the level 0.999."""
    return round(parse_amount(percent) / 100, 14)


def _positive(given: object) -> float:
    try:
        if (size := as_amount(given)) > 0:
            return size
    except UsageError:
        pass
    raise UsageError(f"A limit's size is a positive number. {_HOW_TO_WRITE}")
