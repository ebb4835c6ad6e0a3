"""Chooses the columns of a desk's file, from their headers and from what the user says."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from riskvol.data.desk import headers
from riskvol.data.desk.headers import Pnl
from riskvol.data.reader.layout.fields import Field, find_field
from riskvol.data.reader.layout.table import Table
from riskvol.data.reader.sheet import choose_with, listed, quoted
from riskvol.errors import DataError, Message, Option, UsageError

_LEVELS = Option("levels")


@dataclass(frozen=True)
class DeskColumns:
    """What the user says where the headers do not."""

    pnl: str | None = None
    var: tuple[str, ...] = ()
    es: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()
    pnl_sign: str | None = None
    desk: str | None = None
    basel: bool = False  # whether several kinds of P&L are wanted
    pnl_by_kind: Mapping[Pnl, str] = field(default_factory=dict)


def pnl_columns(table: Table, given: DeskColumns) -> dict[Pnl, Field]:
    """Without `given.basel` there is one, which counts as the actual P&L."""
    candidates = _columns(table, "pnl", (given.pnl,) if given.pnl else ())
    if not given.basel:
        return {Pnl.ACTUAL: _only(candidates, table)}
    chosen = {
        kind: find_field(table.fields, name, kind.value) for kind, name in given.pnl_by_kind.items()
    }
    if given.pnl:
        chosen[Pnl.ACTUAL] = candidates[0]
        candidates = _columns(table, "pnl", ())
    unused = [each for each in candidates if each not in chosen.values()]
    for kind in Pnl:
        fitting = [each for each in unused if headers.pnl_kind(each.label) is kind]
        if kind is Pnl.ACTUAL and not fitting:
            fitting = [each for each in unused if headers.pnl_kind(each.label) is None]
        if fitting and kind not in chosen:
            chosen[kind] = _only(fitting, table, kind)
    if not chosen.keys() - {Pnl.THEORETICAL}:
        raise DataError("No column could be the P&L. ", choose_with("pnl", _titles(table)))
    if Pnl.THEORETICAL in chosen and Pnl.HYPOTHETICAL not in chosen:
        raise DataError(
            "The attribution test compares the risk-theoretical P&L with the hypothetical one. "
            f"Choose that with --hypothetical from: {listed(_titles(table))}."
        )
    return chosen


def pnl_sign(column: Field, given: str | None) -> int:
    if given is None and headers.may_count_losses(column.label):
        raise DataError(
            f"The column {quoted(column.title)} may count losses as positive. Add --pnl-sign loss "
            "if it does, or --pnl-sign profit if a loss is negative."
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
        var = _columns(table, "var", given.var)
        if not var:
            raise DataError("No column is called VaR. ", choose_with("var", _titles(table)))
        # Among several VaRs that the user chose, no ES can be assigned by its header.
        wants_es = given.es or len(given.var) <= 1
        return cls(var, _columns(table, "es", given.es) if wants_es else [], given)

    def level(self, column: Field) -> float:
        levels = self.given.levels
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
        chosen_by_name = count == 1 and self.given.var
        if len(levels) == 1 and not chosen_by_name and stated not in (None, levels[0]):
            raise DataError(
                f"{quoted(column.title)} is not at the level {levels[0]:g}. ",
                Message("Choose a column with --var, or drop ", _LEVELS, "."),
            )
        return levels[self.var.index(column) % len(levels)]

    def es_for(self, column: Field, level: float) -> Field | None:
        """The ES at a VaR's own level. One at another level cannot be tested with it."""
        if self.given.es:
            if len(self.es) != len(self.var):
                raise UsageError("Give --es once for each VaR column, in the same order.")
            return self.es[self.var.index(column)]
        fitting_levels = (level, None) if len(self.var) == 1 else (level,)
        fitting = [each for each in self.es if _stated_level(each) in fitting_levels]
        rivals = [each for each in self.var if _stated_level(each) == _stated_level(column)]
        return fitting[0] if len(fitting) == len(rivals) == 1 else None


def _stated_level(column: Field) -> float | None:
    return headers.stated_level(column.label) or headers.stated_level(column.title)


def _titles(table: Table) -> list[str]:
    return [each.title for each in table.of_kind("number")]


def _columns(table: Table, measure: str, names: tuple[str, ...]) -> list[Field]:
    if names:
        return [find_field(table.fields, name, measure) for name in names]
    return [each for each in table.of_kind("number") if headers.measure(each.label) == measure]


def _only(found: list[Field], table: Table, kind: Pnl | None = None) -> Field:
    """The P&L of this kind, or else the file's only one."""
    if len(found) == 1:
        return found[0]
    problem = "Several columns" if found else "No column"
    what = f"the {kind} P&L" if kind else "the P&L"
    advice = choose_with("pnl" if kind in (None, Pnl.ACTUAL) else str(kind), _titles(table))
    if kind is None and any(headers.pnl_kind(each.label) for each in found):
        advice += " --basel tests the actual and the hypothetical P&L together."
    raise DataError(f"{problem} could be {what}. ", advice)
