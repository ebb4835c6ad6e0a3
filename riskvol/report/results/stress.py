"""A stress test in tables and a chart."""

from collections.abc import Iterable, Iterator

from riskvol.evaluation.age import old_prices_lines
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Columns, Paragraph, Tone, paragraph, table_of
from riskvol.report.tones import toned
from riskvol.stress.api import Stress
from riskvol.stress.worst_year import BASE_HORIZON, ES_LEVEL


def stress_blocks(found: Stress, subject: str) -> Iterator[Block]:
    yield from paragraph(old_prices_lines(found.outcomes.index), Tone.WARN)
    yield _worst_year(found, subject)
    if found.reason:
        yield Paragraph(f"This stress test is {found.status}: {found.reason}.", Tone.WARN)
    yield from _scenarios(found)
    yield from paragraph(f"{line}." for line in found.remarks)
    gains = -found.plain_loss(-found.outcomes)
    worst = gains.loc[found.start : found.end]
    traces = [
        charts.backdrop("all history", gains.index, gains),
        charts.line("the worst year", worst.index, worst),
    ]
    title = f"What today's holdings would have returned over each {found.horizon} day(s)"
    var = charts.rule(-found.plain_loss(found.var), "−VaR")
    yield Chart(title, traces, charts.layout("return", ".0%", shapes=[var]))


def _worst_year(found: Stress, subject: str) -> Block:
    at = f"{cells.level(found.level)}, {found.horizon} day(s)"
    shortest = min(found.liquidity.values())
    longest = max(found.liquidity.values())
    horizons = str(longest) if shortest == longest else f"{shortest} to {longest}"
    amounts = [found.var_amount, found.es_amount, found.liquidity_es_amount]
    columns = {
        "": ["stressed VaR", "stressed ES", "ES by liquidity horizon"],
        "at": [at, at, f"{cells.level(ES_LEVEL)}, {horizons} days"],
        ">loss": map(
            cells.percent, [*map(found.plain_loss, (found.var, found.es)), found.liquidity_es]
        ),
        **_in_money(found, "amount", amounts),
        "status": [toned(found.status)] * len(amounts),
    }
    note = "Historical losses of today's holdings in that year, as shares of the amount held."
    if found.liquidity_start != found.start:
        own = f"{cells.day(found.liquidity_start)} to {cells.day(found.liquidity_end)}"
        note += f" The last is of its own worst year, {own}."
    if longest == BASE_HORIZON:
        note += " Every asset is taken to sell within 10 days; --liquidity changes that."
    title = f"The worst year for {subject}: {cells.day(found.start)} to {cells.day(found.end)}"
    return table_of(title, columns, note)


def _scenarios(found: Stress) -> Iterator[Block]:
    known = found.scenarios[found.scenarios["gain"].notna()]
    lacking = found.scenarios[found.scenarios["gain"].isna()]
    if len(known):
        columns = {
            "": known["scenario"],
            ">gain": map(cells.percent, known["gain"]),
            **_in_money(found, "P&L", known["pnl"]),
            ">worst on the way": map(cells.percent, known["worst_gain"]),
            **_in_money(found, "P&L then", known["worst_pnl"]),
        }
        note = "Today's holdings, bought at the close before each period and held through it."
        yield table_of("Scenarios", columns, note)
    yield from paragraph(
        f"In doubt, because {why}: {', '.join(rows['scenario'])}."
        for why, rows in known[known["note"] != ""].groupby("note", sort=False)
    )
    yield from paragraph(
        f"Not replayed, because {why}: {', '.join(rows['scenario'])}."
        for why, rows in lacking.groupby("note")
    )


def _in_money(found: Stress, name: str, amounts: Iterable[float]) -> Columns:
    """A column of amounts, if there is a position."""
    if found.position is None:
        return {}
    return {f">{name} {found.position.currency}".strip(): map(cells.money, amounts)}
