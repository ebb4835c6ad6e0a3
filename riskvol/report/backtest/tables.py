"""A backtest's verdicts and tests as tables."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from riskvol.errors import with_flags
from riskvol.evaluation.age import is_stale
from riskvol.evaluation.backtest import Backtest, Key
from riskvol.evaluation.outcome import SIGNIFICANCE, Outcome, Outcomes
from riskvol.evaluation.verdict import ES_TEST, VERDICT_TESTS, Grade, Verdict
from riskvol.evaluation.zones import TrafficLight
from riskvol.models.model import Status, notes_of
from riskvol.report.backtest.comparisons import accuracy_blocks, pairwise_block, reference_blocks
from riskvol.report.render import cells
from riskvol.report.render.blocks import (
    Block,
    Columns,
    Marked,
    Paragraph,
    Tone,
    paragraph,
    table,
    table_by_row,
    table_of,
)
from riskvol.report.results.forecast import calendar_lines, in_words, range_lines, stale_lines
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
    yield verdicts(result, f"Verdict: {subject}")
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


def verdicts(result: Backtest, title: str, keys: Sequence[Key] = ()) -> Block:
    """Of those `keys`, or of all. A title is followed by the period that was tested."""
    keys = keys or list(result.judgements)
    unit = cells.period(result.forecasts)
    notes = [
        "A breach is a loss beyond VaR. VaR fails if one joint test of the breaches' number and timing "
        "rejects it at 5%, or if the last 250 days are red. ES fails if the losses show that it is too small."
    ]
    if any(key.horizon > 1 for key in keys):
        notes.append(
            f"Forecasts of several {unit.name}s overlap. All count, and the tests allow for that."
        )
    judged = [result.judgements[key] for key in keys]
    if any(each.var.findings and not each.var.fails for each in judged):
        notes.append('"Passes, but" names a weakness that is too slight to fail it.')
    if any(each.recent.multiplier for each in judged):
        notes.append("× is Basel's capital multiplier, which goes from 3 to 4.")
    columns: Columns = {
        "model": [key.model for key in keys],
        ">level": [cells.target(key, unit) for key in keys],
        "VaR": [graded(each.var) for each in judged],
        "ES": [graded(each.es) for each in judged],
        f">{unit.name}s": [each.overall.days for each in judged],
        ">breaches": [each.overall.hits for each in judged],
        ">expected": [f"{each.expected:.1f}" for each in judged],
        "last 250": [light_cell(each.recent) for each in judged],
    }
    return table_of(title and title + period(result), columns, " ".join(notes))


def overview(results: Mapping[str, Backtest]) -> Block:
    rows = [
        row
        for name, result in results.items()
        for row in overview_rows(name, result, result.headline)
    ]
    return table_by_row("Overview", rows, "Each model at its highest level and shortest horizon.")


def overview_rows(name: str, result: Backtest, keys: Iterable[Key]) -> Iterator[dict[str, object]]:
    unit = cells.period(result.forecasts)
    latest = result.latest.set_index(list(Key._fields))
    for key in keys:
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


def starred(pvalue: float | None) -> Marked:
    if pvalue is not None and pvalue < SIGNIFICANCE:
        return Marked(f"* {cells.pvalue(pvalue)}", Tone.BAD)
    return Marked(cells.pvalue(pvalue))


def _test_column(outcomes: Iterable[Outcome | None]) -> list[Marked]:
    return [starred(each.finite_pvalue if each else None) for each in outcomes]


def _undefined(found: Iterable[Outcomes], shown: Container[str]) -> list[str]:
    """For each reason why one of the `shown` tests is undefined, a line that names them."""
    by_reason: dict[str, dict[str, None]] = defaultdict(dict)
    for test, outcome in chain.from_iterable(each.items() for each in found):
        if test in shown and not outcome.is_defined:
            by_reason[outcome.note][test] = None
    return [f"{cells.MISSING} {', '.join(by_reason[why])}: {why}." for why in sorted(by_reason)]


def coverage_block(result: Backtest) -> Block:
    unit = cells.period(result.forecasts)
    summary = result.summary
    tests = [each.tests for each in result.judgements.values()]
    columns = {
        "model": summary["model"],
        ">level": cells.targets(summary, unit),
        ">ratio": cells.numbers(summary["ratio"], ".2f"),
        ">Kupiec": _test_column(each["kupiec"] for each in tests),
        ">independence": _test_column(each["independence"] for each in tests),
        ">joint": _test_column(each["joint"] for each in tests),
        f"all {unit.name}s": map(toned, summary["zone"]),
        ">ES ratio": cells.numbers(summary["es_ratio"], ".2f"),
        ">ES test": _test_column(each.get(ES_TEST) for each in tests),
    }
    notes = [
        "Finite-sample p-values; * rejects at 5%. The ratio is breaches over expected: 0.8 to 1.2 is good. "
        "The ES ratio is realized over forecast ES.",
        *_undefined(tests, ("kupiec", "independence", "joint")),
    ]
    return table_of("The tests behind the verdicts", columns, "\n".join(notes))


def test_blocks(result: Backtest) -> Iterator[Block]:
    unit = cells.period(result.forecasts)
    by_target: dict[str, dict[str, Outcomes]] = defaultdict(dict)
    for key, outcomes in result.outcomes.items():
        by_target[cells.target(key, unit)][key.model] = outcomes
    note = "Finite-sample p-values; * rejects at 5%, as one test in twenty will by chance."
    for target, by_model in by_target.items():
        shown = [test for test in _WORDINGS if any(test in each for each in by_model.values())]
        columns: Columns = {"test": shown, "checks": [_WORDINGS[test].question for test in shown]}
        for model, outcomes in by_model.items():
            columns[f">{model}"] = _test_column(map(outcomes.get, shown))
        notes = [note, *_undefined(by_model.values(), shown)]
        yield table_of(f"All tests at {target}", columns, "\n".join(notes))


def other_findings(result: Backtest, details: bool = True) -> Iterator[Block]:
    unit = cells.period(result.forecasts)
    rows = [
        (key.model, cells.target(key, unit), findings)
        for key, outcomes in result.outcomes.items()
        if (findings := "; ".join(dict.fromkeys(_findings(outcomes))))
    ]
    hint = "" if details else " --details prints every test and comparison."
    if rows:
        note = "These do not enter the verdicts. At 5%, one test in twenty finds a fault by chance."
        yield table("What further tests find", ["model", ">level", "finding"], rows, note + hint)
    else:
        yield Paragraph(f"None of the further tests rejects at 5%.{hint}")


def _findings(outcomes: Outcomes) -> Iterator[str]:
    for test, outcome in outcomes.items():
        if test not in VERDICT_TESTS and outcome.rejects:
            is_lighter = test == "du_escanciano" and outcome.statistic < 0
            yield "the tail is lighter than forecast" if is_lighter else _WORDINGS[test].rejection


def cautions(result: Backtest) -> Iterator[Block]:
    lines = [*doubt_lines(result), *method_lines(result)]
    if cells.has_amounts(result.forecasts):
        lines += [in_words(result.latest, result.holding), *stale_lines(result.latest)]
    yield from paragraph(lines)


def doubt_lines(result: Backtest) -> Iterator[str]:
    yield from (f"{with_flags(remark)}." for remark in result.remarks)
    doubted = result.forecasts[result.forecasts["status"] != Status.OK]
    for (model, status), rows in doubted.groupby(["model", "status"], sort=False):
        last = rows.iloc[-1]
        yield (
            f"{model}: {rows['as_of'].nunique()} {status} forecast(s). The last, for "
            f"{cells.day(last['target_date'])}: {notes_of(last['reason'])[0]}."
        )


def method_lines(result: Backtest) -> Iterator[str]:
    forecasts = result.forecasts
    yield from range_lines(forecasts)
    yield from calendar_lines(forecasts)
    if cells.has_amounts(forecasts) and (forecasts["position"] < 0).any():
        yield "A short position is tested on its own losses, which are rises in the price."
    if "origin" in forecasts:
        counts = forecasts.drop_duplicates(["model", "as_of"])["origin"].value_counts()
        yield f"{counts.get('live', 0)} forecast(s) were issued live and {counts.get('backfill', 0)} backfilled."
