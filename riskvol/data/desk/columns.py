"""Chooses the columns of a desk's file, from their headers and from what the user says."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from riskvol.data.reader import vocabulary
from riskvol.data.reader.layout.fields import Field, find_field
from riskvol.data.reader.layout.table import Table
from riskvol.data.reader.sheet import choose_with, listed, quoted
from riskvol.errors import DataError, Message, Option, UsageError
from riskvol.options.inputs import DeskColumns
from riskvol.options.levels import check_level


class Pnl(StrEnum):
    """The three P&Ls of the Basel rules."""

    ACTUAL = "actual"
    HYPOTHETICAL = "hypothetical"
    THEORETICAL = "theoretical"


_PNL_KINDS = {
    Pnl.THEORETICAL: {"rtpl", "rtpnl", "theoretical", "risktheoretical", "theo"},
    Pnl.HYPOTHETICAL: {"hpl", "hpnl", "hypothetical", "hypo", "hyp", "clean"},
    Pnl.ACTUAL: {"apl", "apnl", "actual", "dirty"},
}
_MEASURES = {
    "es": {"es", "cvar", "etl", "tvar", "shortfall", "expectedshortfall"},
    "var": {"var"},
    "pnl": {
        *("pnl", "pl", "pandl", "profit", "loss", "losses", "guv"),
        *("return", "returns", "ret", "realized", "realised"),
        *(word for words in _PNL_KINDS.values() for word in words),
    },
}
_COUNTS = {"hit", "breach", "exception", "exceedance"}
_DESKS = {"desk", "desks", "book", "portfolio", "fund", "entity", "unit"}

_NUMBER = re.compile(r"(?P<number>\d+[.,_]\d+|\.\d+|\d+)\s*(?P<percent>%|pct|percent|pc\b)?")
# "10d", "1-day", "250 days" and "h=10" give a horizon or a window, and no level.
_PERIOD = re.compile(r"\d+[\s_-]*(?:days?|d|weeks?|w|y)(?![a-z])|(?<![a-z])(?:h|horizon)[\s=_]*\d+")
_LOWEST_LEVEL = 0.9
_LEVELS = Option("levels")


def pnl_columns(table: Table, given: DeskColumns) -> dict[Pnl, Field]:
    """Without `basel` there is one, which counts as the actual P&L."""
    named = {
        Pnl.HYPOTHETICAL: given.get("hypothetical"),
        Pnl.THEORETICAL: given.get("theoretical"),
    }
    actual = find_field(table.fields, name, "pnl") if (name := given.get("pnl")) else None
    candidates = _columns(table, "pnl")
    if not given.get("basel"):
        return {Pnl.ACTUAL: actual or _only(candidates, table)}
    chosen = {
        kind: find_field(table.fields, name, kind.value) for kind, name in named.items() if name
    }
    if actual:
        chosen[Pnl.ACTUAL] = actual
    unused = [each for each in candidates if each not in chosen.values()]
    for kind in Pnl:
        fitting = [each for each in unused if pnl_kind(each.label) is kind]
        if kind is Pnl.ACTUAL and not fitting:
            fitting = [each for each in unused if pnl_kind(each.label) is None]
        if fitting and kind not in chosen:
            chosen[kind] = _only(fitting, table, kind)
    if not chosen.keys() - {Pnl.THEORETICAL}:
        raise DataError("No column could be the P&L. ", choose_with("pnl", _titles(table)))
    if Pnl.THEORETICAL in chosen and Pnl.HYPOTHETICAL not in chosen:
        raise DataError(
            "The attribution test compares the risk-theoretical P&L with the hypothetical one. ",
            Message(
                "Choose that with ", Option("hypothetical"), f" from: {listed(_titles(table))}."
            ),
        )
    return chosen


def pnl_sign(column: Field, given: str | None) -> int:
    words = set(vocabulary.tokens(column.label))
    if given is None and words & {"loss", "losses"} and "profit" not in words:
        raise DataError(
            f"The column {quoted(column.title)} may count losses as positive. ",
            Message("Add ", Option("pnl_sign", "loss"), " if it does, "),
            Message("or ", Option("pnl_sign", "profit"), " if a loss is negative."),
        )
    return -1 if given == "loss" else 1


@dataclass(frozen=True)
class RiskColumns:
    """The columns of VaR and of ES."""

    var: list[Field]
    es: list[Field]
    given: DeskColumns

    @classmethod
    def of(cls, table: Table, given: DeskColumns) -> "RiskColumns":
        var = _columns(table, "var", given.get("var", ()))
        if not var:
            raise DataError("No column is called VaR. ", choose_with("var", _titles(table)))
        # Among several VaRs that the user chose, no ES can be assigned by its header.
        wants_es = "es" in given or len(given.get("var", ())) <= 1
        return cls(var, _columns(table, "es", given.get("es", ())) if wants_es else [], given)

    def level(self, column: Field) -> float:
        levels = [check_level(each) for each in self.given.get("levels", ())]
        count = len(self.var)
        if len(levels) not in (0, 1, count):
            raise UsageError(
                "Give ", _LEVELS, f" once, or once for each of the {count} VaR columns."
            )
        stated = _stated_level(column)
        if not levels:
            if stated is None:
                raise DataError(
                    f"The header {quoted(column.title)} does not give its confidence level. ",
                    Message("Add ", _LEVELS, ", such as 0.99."),
                )
            return stated
        chosen_by_name = count == 1 and "var" in self.given
        if len(levels) == 1 and not chosen_by_name and stated not in (None, levels[0]):
            raise DataError(
                f"{quoted(column.title)} is not at the level {levels[0]:g}. ",
                Message("Choose a column with ", Option("var"), ", or drop ", _LEVELS, "."),
            )
        return levels[self.var.index(column) % len(levels)]

    def es_for(self, column: Field, level: float) -> Field | None:
        """The ES at a VaR's own level. One at another level cannot be tested with it."""
        if "es" in self.given:
            if len(self.es) != len(self.var):
                raise UsageError(
                    "Give ", Option("es"), " once for each VaR column, in the same order."
                )
            return self.es[self.var.index(column)]
        fitting_levels = (level, None) if len(self.var) == 1 else (level,)
        fitting = [each for each in self.es if _stated_level(each) in fitting_levels]
        rivals = [each for each in self.var if _stated_level(each) == _stated_level(column)]
        return fitting[0] if len(fitting) == len(rivals) == 1 else None


def _stated_level(column: Field) -> float | None:
    return stated_level(column.label) or stated_level(column.title)


def _titles(table: Table) -> list[str]:
    return [each.title for each in table.of_kind("number")]


def _columns(table: Table, wanted: str, names: Sequence[str] = ()) -> list[Field]:
    if names:
        return [find_field(table.fields, name, wanted) for name in names]
    return [each for each in table.of_kind("number") if measure(each.label) == wanted]


def _only(found: list[Field], table: Table, kind: Pnl | None = None) -> Field:
    """The P&L of this kind, or else the file's only one."""
    if len(found) == 1:
        return found[0]
    problem = "Several columns" if found else "No column"
    what = f"the {kind} P&L" if kind else "the P&L"
    advice = choose_with("pnl" if kind in (None, Pnl.ACTUAL) else str(kind), _titles(table))
    if kind is None and any(pnl_kind(each.label) for each in found):
        advice += Message(
            " ", Option("basel"), " tests the actual and the hypothetical P&L together."
        )
    raise DataError(f"{problem} could be {what}. ", advice)


def measure(header: str) -> str | None:
    """One of var, es and pnl, or None for anything else."""
    words = _words(header)
    if words & _COUNTS:
        return None
    named = next((kind for kind, known in _MEASURES.items() if words & known), None)
    # rugarch calls a VaR by its tail probability alone.
    if named is None and "alpha" in words and stated_level(header):
        return "var"
    return named


def pnl_kind(header: str) -> Pnl | None:
    words = _words(header)
    return next((kind for kind, known in _PNL_KINDS.items() if words & known), None)


def names_desks(header: str) -> bool:
    return bool(_words(header) & _DESKS)


def stated_level(header: str) -> float | None:
    """From a confidence (99, 0.99, 97.5%, 975) or else a tail probability (1%, 0.025, 05)."""
    text = _PERIOD.sub(" ", header.casefold())
    text = re.sub(r"(?<=\d)p(?=\d)", ".", text)  # 97p5
    found = list(_NUMBER.finditer(text))
    for match in found:
        for digits in match["number"], *match["number"].split("_"):
            if level := _as_confidence(digits):
                return level
    return next(filter(None, map(_as_tail, found)), None)


def _as_confidence(digits: str) -> float | None:
    number = _number(digits)
    candidates = (number / 10**places for places in range(5))
    return next((round(each, 6) for each in candidates if _LOWEST_LEVEL <= each < 1), None)


def _as_tail(match: re.Match[str]) -> float | None:
    digits = match["number"]
    if match["percent"]:
        tail = _number(digits) / 100
    elif digits.isdecimal():
        # "VaR 1" may be the first of several, but "VaR01" and "q025" are probabilities.
        tail = float(f"0.{digits}") if digits.startswith("0") else 0.0
    else:
        tail = _number(digits)
        if tail >= 1:  # 2.5
            tail /= 100
    level = round(1 - tail, 6)
    return level if _LOWEST_LEVEL <= level < 1 else None


def _number(digits: str) -> float:
    return float(re.sub("[_,]", ".", digits))


def _words(header: str) -> set[str]:
    label = header.casefold().replace("&", "n").replace("/", "")
    joined = re.sub(r"[\W\d_]", "", label)
    words = {*re.findall(r"[^\W\d_]+", label), joined, *vocabulary.tokens(header)}
    if "valueatrisk" in joined:
        words.add("cvar" if "conditional" in words else "var")
    return words
