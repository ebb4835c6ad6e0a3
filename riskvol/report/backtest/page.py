"""The HTML report of one or more backtests."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from heapq import nlargest
from itertools import islice, repeat
from operator import itemgetter

import pandas as pd

from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.basel import BaselBacktest
from riskvol.evaluation.diagnostics import series_tests
from riskvol.portfolio.results import PortfolioBacktest
from riskvol.report.backtest import charts, standing, tables
from riskvol.report.backtest.basel import basel_blocks
from riskvol.report.backtest.comparisons import accuracy_blocks, rival_blocks
from riskvol.report.render import cells
from riskvol.report.render.blocks import (
    Block,
    Fold,
    Paragraph,
    Tone,
    paragraph,
    table,
    table_by_row,
    table_of,
)
from riskvol.report.render.page import render_page
from riskvol.report.results.diagnosis import shape_charts
from riskvol.report.results.forecast import forecast_table_blocks, in_words, stale_blocks
from riskvol.report.results.portfolio import performance_blocks

MOST_IN_DETAIL = 12
_MOST_IN_VIEW = 8  # rows of the overview
_MOST_BREACHES = 150


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    result: Backtest
    settings: Mapping[str, str]
    extra: list[Block] = field(default_factory=list)
    basel: list[Block] = field(default_factory=list)


class BacktestPage:
    """Takes subjects one at a time, and keeps in full only the few that it will show in detail."""

    def __init__(self, subjects: Iterable[Subject] = (), brief: bool = False) -> None:
        """A brief page has only each one's summary."""
        self._brief = brief
        self._overview: list[tuple[int, dict[str, object]]] = []  # each row with its concern
        self._detailed: list[Subject] = []
        self._count = 0
        for subject in subjects:
            self.add(subject)

    def add(self, subject: Subject) -> None:
        keys = standing.leading_keys(subject.result)
        rows = tables.overview_rows(subject.name, subject.result, keys)
        self._overview += zip(repeat(_concern(subject)), rows)
        self._count += 1
        self._detailed.append(subject)
        if len(self._detailed) > MOST_IN_DETAIL:  # the latest of those of least concern goes
            self._detailed.remove(min(reversed(self._detailed), key=_concern))

    def render(self) -> str:
        if self._count == 1:
            [only] = self._detailed
            return render_page(f"VaR backtest: {only.name}", self._blocks(only))
        parts = [Fold(each.name, self._blocks(each), self._brief) for each in self._detailed]
        return render_page(f"VaR backtest: {self._count} indices", [*self._overviews(), *parts])

    def _overviews(self) -> Iterator[Block | Fold]:
        rows = [row for _, row in self._overview]
        note = "Each model at its highest level, or also at one that fails. A forecast is stale if its day has passed. "
        if self._count > MOST_IN_DETAIL:
            note += f"The {MOST_IN_DETAIL} indices of most concern follow in detail."
        if len(rows) <= _MOST_IN_VIEW or self._brief:
            yield table_by_row("Overview", rows, note)
            return
        worst = [row for _, row in nlargest(_MOST_IN_VIEW, self._overview, key=itemgetter(0))]
        yield table_by_row(
            f"Overview: the {len(worst)} of most concern, of {len(rows):,}", worst, note
        )
        yield Fold("The whole overview", [table_by_row("", rows)])

    def _blocks(self, subject: Subject) -> list[Block | Fold]:
        return [*_summary(subject), *([] if self._brief else _details(subject))]


def _concern(subject: Subject) -> int:
    """A failing verdict weighs as much as a red light."""
    return max(
        judged.recent.zone.severity + (2 if judged.var.fails or judged.es.fails else 0)
        for judged in subject.result.judgements.values()
    )


def subjects_of(result: Backtest, name: str, settings: Mapping[str, str]) -> list[Subject]:
    """One for each series. `name` is for a result that has only one."""
    if result.by_series:
        return [Subject(own_name, own, settings) for own_name, own in result.by_series.items()]
    extra = list(performance_blocks(result)) if isinstance(result, PortfolioBacktest) else []
    return [Subject(name, result, settings, extra)]


def desk_subjects(result: Backtest, name: str, settings: Mapping[str, str]) -> Iterator[Subject]:
    """One for each P&L of a desk's file. A desk's first has its Basel assessment, if there is one."""
    desks = {each.desk: each for each in result.desks} if isinstance(result, BaselBacktest) else {}
    for series, rows in result.forecasts.groupby("series", sort=False):
        assessed = desks.pop(rows["desk"].iloc[0] or name, None)
        basel = list(basel_blocks([assessed])) if assessed else []
        yield Subject(series or name, replace(result, forecasts=rows), settings, basel=basel)


def _upcoming(result: Backtest) -> pd.DataFrame:
    """A desk's figures are no forecasts of ours, so it has none."""
    latest = result.latest
    return latest[latest["realized"].isna() & ("sigma" in latest)]


def _summary(subject: Subject) -> Iterator[Block]:
    """One screen that a manager can act on."""
    result = subject.result
    upcoming = _upcoming(result)
    if len(upcoming):
        yield from stale_blocks(upcoming)
        yield Paragraph(in_words(upcoming, result.holding))
    yield from subject.basel
    yield standing.outcome(result)
    yield from paragraph(standing.winners(result))
    yield tables.verdicts(result, "Verdicts", standing.leading_keys(result))
    yield from islice(charts.breach_charts(result), 1)
    yield from paragraph(tables.doubt_lines(result), Tone.WARN)


def _details(subject: Subject) -> list[Fold]:
    result = subject.result
    upcoming = _upcoming(result)
    forecast = forecast_table_blocks(upcoming, subject.name, result.unit) if len(upcoming) else ()
    settings = [table("", ["", ""], subject.settings.items())] if subject.settings else []
    folds: dict[str, Iterable[Block]] = {
        "Next forecast": forecast,
        "Verdicts at every level": [tables.verdicts(result, ""), tables.coverage_block(result)],
        "The other models' breaches": islice(charts.breach_charts(result), 1, None),
        "Volatility": charts.sigma_chart(result),
        "Traffic light": charts.light_chart(result),
        "Weights": charts.weight_charts(result),
        "Portfolio": subject.extra,
        "Accuracy": [*rival_blocks(result), *accuracy_blocks(result, with_errors=False)],
        "Further tests": [*tables.other_findings(result), *tables.test_blocks(result)],
        "Diagnostics": _diagnostics(result),
        "Days of breaches": _breaches(result),
        "Data and settings": [*settings, *paragraph(tables.method_lines(result))],
    }
    return [Fold(title, list(blocks)) for title, blocks in folds.items()]


def _diagnostics(result: Backtest) -> Iterator[Block]:
    scaled = {}
    tests = {}
    for model, days in charts.headline_days(result).items():
        days = days.iloc[:: days["horizon"].iloc[0]].dropna(subset="realized")
        if "sigma" in days:
            shocks = days["realized"] - days["mean"]
            scale = days["sigma"]
        else:
            shocks = days["realized"]
            scale = days["var"] * (shocks / days["var"]).std()
        z = shocks / scale
        if z.std() > 0:
            scaled[model] = z.to_numpy()
            found = series_tests("residuals", z.to_numpy(), scale.to_numpy())
            tests[model] = found.set_index("test")
    if not scaled:
        return
    first = next(iter(scaled))
    meanings = tests[first]["meaning"]
    columns = {"test": meanings.index}
    for model, found in tests.items():
        columns[f">{model}"] = map(tables.starred, found["pvalue"][meanings.index])
    columns[f"meaning for {first}"] = meanings
    note = f"Out-of-sample p-values; * rejects at 5%. The charts are of {first}."
    yield table_of("Returns divided by their forecast", columns, note)
    yield from shape_charts("scaled returns", scaled[first])


def _breaches(result: Backtest) -> Iterator[Block]:
    unit = cells.period(result.forecasts)
    found = charts.headline_days(result)
    if not found:
        return
    days = pd.concat(found.values())
    hits = days[days["hit"].to_numpy(bool)]
    if hits.empty:
        yield Paragraph("There was no breach at the highest level.")
        return
    show = tables.loss_format(result)
    by_day = list(hits.groupby("target_date"))[::-1]
    rows = []
    for day, same in by_day[:_MOST_BREACHES]:
        limits = dict(zip(same["model"], map(show, same["var"]), strict=True))
        origin = [", ".join(same["origin"].unique())] if "origin" in same else []
        realized = show(same["realized"].iloc[0])
        rows.append((cells.day(day), realized, *(limits.get(each, "") for each in found), *origin))
    headers = [unit.name, ">return", *(f">{model}" for model in found)]
    if "origin" in days:
        headers.append("issued")
    levels = " or ".join(dict.fromkeys(cells.target(each.iloc[0], unit) for each in found.values()))
    note = f"Each model's {levels} VaR is shown on the {unit.name}s that breached it."
    if len(by_day) > _MOST_BREACHES:
        note += f" The latest {_MOST_BREACHES} of {len(by_day)} {unit.name}s are listed."
    yield table("", headers, rows, note)
