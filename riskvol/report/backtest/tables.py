"""A backtest's verdicts and tests as tables."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from riskvol.errors import with_flags
from riskvol.evaluation.backtest import Backtest, Key
from riskvol.evaluation.battery import ES_TEST, VERDICT_TESTS
from riskvol.evaluation.outcome import SIGNIFICANCE
from riskvol.evaluation.verdict import Grade, Verdict
from riskvol.evaluation.zones import TrafficLight
from riskvol.models.model import Status, notes_of
from riskvol.portfolio.results import PortfolioBacktest
from riskvol.report.backtest.comparisons import accuracy_blocks, pairwise_block, reference_blocks
from riskvol.report.render import cells
from riskvol.report.render.blocks import (
    Block,
    Marked,
    Paragraph,
    Tone,
    table,
    table_by_row,
    table_of,
)
from riskvol.report.results.forecast import in_words, is_stale, range_lines
from riskvol.report.tones import toned


class _Wording(NamedTuple):
    question: str  # what the test checks
    rejection: str  # what it means if the test rejects


_TOO_LARGE = "losses beyond VaR are larger than ES"
_WORDINGS = {
    "kupiec": _Wording("right breach rate", "the breach rate is wrong"),
    "binomial": _Wording("the same, exactly", "the breach rate is wrong"),
    "independence": _Wording("no back-to-back runs", "breaches cluster"),
    "joint": _Wording("rate and runs together", "the rate or the timing of breaches is wrong"),
    "dq": _Wording("breaches unpredictable", "breaches can partly be predicted"),
    "duration": _Wording("gaps have no memory", "breaches are not spaced at random"),
    "tuff": _Wording("wait for the first", "the first breach came very early or very late"),
    "tbf": _Wording("waits between them", "breaches are not spaced at random"),
    "berkowitz": _Wording(
        "whole distribution", "returns do not follow the whole forecast distribution"
    ),
    ES_TEST: _Wording("ES: large enough", _TOO_LARGE),
    "acerbi_szekely_z1": _Wording("ES: size of breaches", _TOO_LARGE),
    "acerbi_szekely_z2": _Wording(
        "ES: size and number", "breaches are too many or too large for the ES"
    ),
    "du_escanciano": _Wording("ES: depth of breaches", "the tail is heavier than forecast"),
    "du_escanciano_conditional": _Wording(
        "ES: depths unrelated", "deep breaches follow each other"
    ),
    "mcneil_frey": _Wording("ES: mean excess", _TOO_LARGE),
}


def backtest_blocks(result: Backtest, subject: str, details: bool = False) -> Iterator[Block]:
    """Verdicts first. `details` adds every test and comparison."""
    yield verdicts(result, f"Verdict: {subject}{period(result)}")
    yield coverage_block(result)
    if len(result.comparisons):
        yield pairwise_block(result)
    yield from other_findings(result, details)
    if details:
        yield from test_blocks(result)
        yield from accuracy_blocks(result)
        yield from reference_blocks(result)
    yield from cautions(result)


def period(result: Backtest) -> str:
    targets = result.forecasts.dropna(subset="realized")["target_date"]
    return f", {cells.day(targets.min())} to {cells.day(targets.max())}" if len(targets) else ""


def verdicts(result: Backtest, title: str) -> Block:
    unit = cells.period(result.forecasts)
    notes = [
        "A breach is a loss beyond VaR. VaR fails if breaches are too many, too few or bunched (the joint "
        "test, at 5%), or if the last 250 days are red. ES fails if the losses show that it is too small."
    ]
    if (result.summary["horizon"] > 1).any():
        notes.append(
            f"Forecasts of several {unit.name}s overlap. All count, and the tests allow for that."
        )
    judged = result.judgements.values()
    if any(each.recent.multiplier for each in judged):
        notes.append("× is Basel's capital multiplier, which goes from 3 to 4.")
    columns: dict[str, list[object]] = {
        "model": [key.model for key in result.judgements],
        ">level": [cells.target(key, unit) for key in result.judgements],
        "VaR": [graded(each.var) for each in judged],
        "ES": [graded(each.es) for each in judged],
        f">{unit.name}s": [each.overall.days for each in judged],
        ">breaches": [each.overall.hits for each in judged],
        ">expected": [f"{each.expected:.1f}" for each in judged],
        "last 250": [light_cell(each.recent) for each in judged],
    }
    return table_of(title, columns, " ".join(notes))


def overview(results: Mapping[str, Backtest]) -> Block:
    rows = [row for name, result in results.items() for row in overview_rows(name, result)]
    return table_by_row("Overview", rows, "Each model at its highest level and shortest horizon.")


def overview_rows(name: str, result: Backtest) -> Iterator[dict[str, object]]:
    unit = cells.period(result.forecasts)
    latest = result.latest.set_index(list(Key._fields))
    for key in result.headline:
        judged = result.judgements[key]
        yield {
            "series": name,
            "model": key.model,
            ">level": cells.target(key, unit),
            ">latest VaR": loss_format(result)(latest["var"].get(key)),
            "for": _dated(latest["target_date"].get(key)),
            "VaR verdict": graded(judged.var),
            "ES verdict": graded(judged.es),
            ">breaches / expected": f"{judged.overall.hits} / {judged.expected:.1f}",
            "last 250": light_cell(judged.recent),
        }


def _dated(target_date: object) -> Marked:
    day = cells.day(target_date)
    return Marked(f"{day} (stale)", Tone.WARN) if is_stale(target_date) else Marked(day)


def loss_format(result: Backtest) -> Callable[[float], str]:
    """Our own forecasts are returns. A desk's may be in any unit."""
    if "sigma" in result.forecasts:
        return cells.percent
    return lambda value: cells.number(value, ",.7g")


def graded(verdict: Verdict) -> Marked:
    if verdict.grade is Grade.PASSES:
        return Marked(verdict.brief, Tone.WARN if verdict.findings else Tone.GOOD)
    return Marked(verdict.brief, Tone.BAD if verdict.fails else Tone.NONE)


def light_cell(light: TrafficLight) -> Marked:
    multiplier = "" if light.multiplier is None else f" ×{light.multiplier:.2f}"
    return toned(light.zone, f"{light.zone}{multiplier}")


def _by_key(result: Backtest) -> dict[tuple[str, float, int, str], float]:
    """Finite-sample p-values by model, level, horizon and test."""
    return dict(result.tests.set_index([*Key._fields, "test"])["finite_pvalue"].items())


def starred(pvalue: float | None) -> Marked:
    if pvalue is not None and pvalue < SIGNIFICANCE:
        return Marked(f"* {cells.pvalue(pvalue)}", Tone.BAD)
    return Marked(cells.pvalue(pvalue))


def _undefined(tests: pd.DataFrame) -> list[str]:
    rows = tests[tests["pvalue"].isna()]
    reasons = rows["note"].map(lambda note: note.partition(";")[0])
    return [
        f"{cells.MISSING} {', '.join(each.unique())}: {why}."
        for why, each in rows["test"].groupby(reasons)
    ]


def coverage_block(result: Backtest) -> Block:
    unit = cells.period(result.forecasts)
    summary = result.summary
    pvalues = _by_key(result)

    def of_test(test: str) -> list[Marked]:
        return [starred(pvalues.get((*key, test))) for key in result.judgements]

    columns = {
        "model": summary["model"],
        ">level": cells.targets(summary, unit),
        ">ratio": cells.numbers(summary["ratio"], ".2f"),
        ">Kupiec": of_test("kupiec"),
        ">independence": of_test("independence"),
        ">joint": of_test("joint"),
        f"all {unit.name}s": map(toned, summary["zone"]),
        ">ES ratio": cells.numbers(summary["es_ratio"], ".2f"),
        ">ES test": of_test(ES_TEST),
    }
    shown = ("kupiec", "independence", "joint")
    notes = [
        "Finite-sample p-values; * rejects at 5%. The ratio is breaches over expected: 0.8 to 1.2 is good. "
        "The ES ratio is realized over forecast ES.",
        *_undefined(result.tests[result.tests["test"].isin(shown)]),
    ]
    return table_of("The tests behind the verdicts", columns, "\n".join(notes))


def test_blocks(result: Backtest) -> Iterator[Block]:
    unit = cells.period(result.forecasts)
    tests = _by_key(result)
    for (level, horizon), rows in result.tests.groupby(["level", "horizon"], sort=False):
        names = set(rows["test"])
        shown = [test for test in _WORDINGS if test in names]
        columns: dict[str, list[object]] = {
            "test": list(shown),
            "checks": [_WORDINGS[test].question for test in shown],
        }
        for model in rows["model"].unique():
            columns[f">{model}"] = [starred(tests.get((model, level, horizon, t))) for t in shown]
        note = "Finite-sample p-values; * rejects at 5%, as one test in twenty will by chance."
        title = f"All tests at {cells.target(rows.iloc[0], unit)}"
        yield table_of(title, columns, "\n".join([note, *_undefined(rows)]))


def further_tests(result: Backtest) -> pd.DataFrame:
    """Those that the verdicts do not rest on."""
    return result.tests[~result.tests["test"].isin(VERDICT_TESTS)]


def other_findings(result: Backtest, details: bool = True) -> Iterator[Block]:
    unit = cells.period(result.forecasts)
    further = further_tests(result)
    rejected = further[further["finite_pvalue"] < SIGNIFICANCE]
    hint = "" if details else " --details prints every test and comparison."
    if rejected.empty:
        yield Paragraph(f"None of the further tests rejects at 5%.{hint}")
        return
    rows = []
    for group, tests in rejected.groupby(list(Key._fields), sort=False):
        key = Key(*group)
        findings = dict.fromkeys(map(_finding, tests["test"], tests["statistic"]))
        rows.append((key.model, cells.target(key, unit), "; ".join(findings)))
    yield table(
        "What further tests find",
        ["model", ">level", "finding"],
        rows,
        f"These do not enter the verdicts. At 5%, one test in twenty finds a fault by chance.{hint}",
    )


def _finding(test: str, statistic: float) -> str:
    if test == "du_escanciano" and statistic < 0:
        return "the tail is lighter than forecast"
    return _WORDINGS[test].rejection


def cautions(result: Backtest, with_forecast: bool = True) -> Iterator[Block]:
    forecasts = result.forecasts
    lines = [f"{with_flags(remark)}." for remark in result.remarks]
    lines += range_lines(forecasts)
    if cells.has_amounts(forecasts):
        if with_forecast:
            lines.append(in_words(result.latest, isinstance(result, PortfolioBacktest)))
        if (forecasts["position"] < 0).any():
            lines.append(
                "A short position is tested on its own losses, which are rises in the price."
            )
    doubted = forecasts[forecasts["status"] != Status.OK]
    for (model, status), rows in doubted.groupby(["model", "status"], sort=False):
        last = rows.iloc[-1]
        lines.append(
            f"{model}: {rows['as_of'].nunique()} {status} forecast(s). The last, for "
            f"{cells.day(last['target_date'])}: {notes_of(last['reason'])[0]}."
        )
    if "origin" in forecasts:
        counts = forecasts.drop_duplicates(["model", "as_of"])["origin"].value_counts()
        lines.append(
            f"{counts.get('live', 0)} forecast(s) were issued live and {counts.get('backfill', 0)} backfilled."
        )
    if lines:
        yield Paragraph("\n".join(lines))
