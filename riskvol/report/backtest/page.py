"""The HTML report of one or more backtests."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice

import pandas as pd

from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.basel import BaselBacktest
from riskvol.evaluation.diagnostics import series_tests
from riskvol.evaluation.outcome import SIGNIFICANCE
from riskvol.evaluation.verdict import VERDICT_TESTS
from riskvol.portfolio.results import PortfolioBacktest
from riskvol.report.backtest import charts, tables
from riskvol.report.backtest.basel import basel_blocks
from riskvol.report.backtest.comparisons import accuracy_blocks, matrix_blocks
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Paragraph, table, table_by_row, table_of
from riskvol.report.render.page import Sections, render_page
from riskvol.report.results.diagnosis import shape_charts
from riskvol.report.results.forecast import forecast_table_blocks, in_words, stale_blocks
from riskvol.report.results.portfolio import performance_blocks

MOST_IN_DETAIL = 12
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
        """A brief page has only each forecast, its verdicts and one chart."""
        self._sections = _brief_sections if brief else _sections
        self._overview: list[dict[str, object]] = []
        self._detailed: list[Subject] = []
        self._count = 0
        for subject in subjects:
            self.add(subject)

    def add(self, subject: Subject) -> None:
        self._overview += tables.overview_rows(subject.name, subject.result)
        self._count += 1
        self._detailed.append(subject)
        if len(self._detailed) > MOST_IN_DETAIL:  # the latest of those of least concern goes
            self._detailed.remove(min(reversed(self._detailed), key=_concern))

    def render(self) -> str:
        if self._count == 1:
            [only] = self._detailed
            return render_page(f"VaR backtest: {only.name}", self._sections(only))
        note = "Each model at its highest level. A forecast is stale if its day has passed. "
        if self._count > MOST_IN_DETAIL:
            note += f"The {MOST_IN_DETAIL} indices of most concern follow in detail."
        overview = table_by_row("", self._overview, note)
        parts = [(each.name, self._sections(each)) for each in self._detailed]
        return render_page(f"VaR backtest: {self._count} indices", {"Overview": [overview]}, *parts)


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


def _next_forecast(subject: Subject, with_table: bool) -> Iterator[Block]:
    latest = subject.result.latest
    upcoming = latest[latest["realized"].isna()]
    if upcoming.empty or "sigma" not in upcoming:
        return
    yield from stale_blocks(upcoming)
    yield Paragraph(in_words(upcoming, subject.result.holding))
    if with_table:
        yield from forecast_table_blocks(upcoming, subject.name, subject.result.unit)


def _brief_sections(subject: Subject) -> Sections:
    result = subject.result
    own = result.forecasts["horizon"] == result.headline[0].horizon
    own &= result.forecasts["level"] == result.headline[0].level
    result = replace(result, forecasts=result.forecasts[own])
    summary = [
        *_next_forecast(subject, with_table=False),
        *subject.basel,
        tables.verdicts(result, "Backtest"),
        *islice(charts.breach_charts(result), 1),
    ]
    return {"Summary": summary}


def _sections(subject: Subject) -> Sections:
    result = subject.result
    judged = result.judgements.values()
    further = result.tests["finite_pvalue"][~result.tests["test"].isin(VERDICT_TESTS)].dropna()
    lead = (
        f"Of {len(judged)} combination(s) of model and level{tables.period(result)}, "
        f"VaR fails in {sum(each.var.fails for each in judged) or 'none'} and ES in "
        f"{sum(each.es.fails for each in judged) or 'none'}. Of the {len(further)} further tests "
        f"listed under Tests, {(further < SIGNIFICANCE).sum()} reject at 5%, against about "
        f"{SIGNIFICANCE * len(further):.0f} by chance."
    )
    opening = [Paragraph(lead), tables.verdicts(result, "")]
    settings = table("", ["", ""], subject.settings.items())
    return {
        "Next forecast": list(_next_forecast(subject, with_table=True)),
        "Verdict": [*opening, *tables.cautions(result, with_forecast=False)],
        "Basel": subject.basel,
        "Returns against VaR": list(charts.breach_charts(result)),
        "Volatility": list(charts.sigma_chart(result)),
        "Traffic light": [*charts.light_chart(result), tables.coverage_block(result)],
        "Weights": list(charts.weight_charts(result)),
        "Portfolio": subject.extra,
        "Comparison": [*matrix_blocks(result), *accuracy_blocks(result)],
        "Tests": [*tables.other_findings(result), *tables.test_blocks(result)],
        "Diagnostics": list(_diagnostics(result)),
        "Breaches": list(_breaches(result)),
        "Data and settings": [settings] if subject.settings else [],
    }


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
