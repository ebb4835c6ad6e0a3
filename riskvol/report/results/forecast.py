"""Forecast rows in words, tables and a chart."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from riskvol.data.reader.sheet import listed
from riskvol.errors import Option
from riskvol.evaluation.age import old_forecast_note
from riskvol.models.ranges import ABSENT, OFF, USED, WHY_UNUSED
from riskvol.models.specs.syntax import parse_spec
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Columns, Paragraph, Tone, paragraph, table_of
from riskvol.report.tones import toned

_UNITS = (
    "σ is the size of a typical move, VaR the loss that is exceeded only with a chance of 1 − level, and "
    "ES the average loss beyond it. All are {}."
)
LOG_RETURNS = "log returns"
_NOTABLE_FACTOR = 0.05


def next_forecast_blocks(
    rows: pd.DataFrame, subject: str, of_portfolio: bool = False
) -> Iterator[Block]:
    yield from stale_blocks(rows)
    if cells.has_amounts(rows):
        yield Paragraph(in_words(rows, "the portfolio" if of_portfolio else ""))
    yield from forecast_table_blocks(rows, subject)


def forecast_table_blocks(
    rows: pd.DataFrame, subject: str, unit: str = LOG_RETURNS
) -> Iterator[Block]:
    first = rows.iloc[0]
    columns = _labels(rows)
    title = f"Forecast: {subject}" if subject else "Forecast"
    if rows["horizon"].max() > 1:
        columns[">up to"] = map(cells.day, rows["target_date"])
        columns[">σ per period"] = map(cells.percent, rows["sigma"] / rows["horizon"] ** 0.5)
    else:
        title += f", for {cells.day(first['target_date'])}"
    columns |= _figures(rows)
    title += f", from the close of {cells.day(first['as_of'])}"
    yield table_of(title, columns, _units(rows, unit))
    yield from paragraph(_remarks(rows))
    yield from _band_blocks(rows)


def _band_blocks(rows: pd.DataFrame) -> Iterator[Block]:
    if "var_low" not in rows:
        return
    columns = {"series": rows["series"]} if "series" in rows else {}
    columns |= _labels(rows)
    for label, name in ("VaR", "var"), ("ES", "es"):
        columns[f">{label} from"] = map(cells.percent, rows[f"{name}_low"])
        columns[f">{label} to"] = map(cells.percent, rows[f"{name}_high"])
    note = "It covers the errors of the parameters and of the tail. It leaves out the risk of a wrong model."
    yield table_of("The band around each figure", columns, note)


def stale_lines(rows: pd.DataFrame) -> list[str]:
    """A line for each day on which old prices end."""
    if "series" not in rows:
        return [note] if (note := old_forecast_note(rows)) else []
    names: dict[str, list[str]] = defaultdict(list)
    for name, own in rows.groupby("series", sort=False):
        names[old_forecast_note(own)].append(name)
    return [f"{listed(own)}: {note}" for note, own in names.items() if note]


def stale_blocks(rows: pd.DataFrame) -> Iterator[Block]:
    yield from paragraph(stale_lines(rows), Tone.WARN)


def in_words(rows: pd.DataFrame, holding: str = "") -> str:
    """The first model's figures at its highest level and shortest horizon, as a sentence."""
    own = rows[rows["model"] == rows["model"].iloc[0]]
    row = own.sort_values(["horizon", "level"], ascending=[True, False]).iloc[0]
    odds = f"1 chance in {1 / (1 - row['level']):.3g}"
    when = f"{'By' if row['horizon'] > 1 else 'On'} {cells.day(row['target_date'])}"
    if not cells.has_amounts(own):
        var = cells.percent(row["var"])
        es = cells.percent(row["es"])
        return f"{when} there is {odds} of a loss of more than {var} (VaR). Such a loss would average {es} (ES)."
    currency = row["currency"]
    # A book's position is its gross amount, which would read as one long position.
    is_book = "spec" in row and parse_spec(row["spec"]).holds_positions
    holding = holding or ("the portfolio" if is_book else cells.holding(row["position"], currency))
    return (
        f"{when}, {holding} has {odds} of losing more than "
        f"{cells.money(row['var_amount'], currency)} (VaR). Such a loss would average "
        f"{cells.money(row['es_amount'], currency)} (ES)."
    )


def _units(rows: pd.DataFrame, unit: str = LOG_RETURNS) -> str:
    short = " A short position loses when the price rises, so its return is minus the price's."
    return _UNITS.format(unit) + short * _has_short(rows)


def _has_short(rows: pd.DataFrame) -> bool:
    return "position" in rows and bool((rows["position"] < 0).any())


def several_forecasts_blocks(rows: pd.DataFrame, source: str) -> Iterator[Block]:
    """An overview, and then all rows if it does not hold them."""
    shortest = rows[rows["horizon"] == rows["horizon"].min()]
    headline = shortest[shortest["level"] == shortest["level"].max()]
    by_risk = headline.sort_values("var", ascending=False)
    yield _by_series(by_risk, f"Overview: {source}, the riskiest first")
    if len(headline) < len(rows):
        yield _by_series(rows, "All forecasts")
    yield from stale_blocks(rows)
    by_series = rows.groupby("series", sort=False)
    yield from paragraph(f"{name}: {line}" for name, own in by_series for line in _remarks(own))
    yield from _band_blocks(rows)


def _by_series(rows: pd.DataFrame, title: str) -> Block:
    columns = {
        "series": rows["series"],
        **_labels(rows),
        ">for": map(cells.day, rows["target_date"]),
        **_figures(rows),
    }
    return table_of(title, columns, _units(rows))


def _labels(rows: pd.DataFrame) -> Columns:
    return {"model": rows["model"], ">level": cells.targets(rows, cells.period(rows))}


def shares(rows: pd.DataFrame) -> Columns:
    return {
        ">σ": map(cells.percent, rows["sigma"]),
        ">VaR": map(cells.percent, rows["var"]),
        ">ES": map(cells.percent, rows["es"]),
    }


def _figures(rows: pd.DataFrame) -> Columns:
    columns = shares(rows)
    if cells.has_amounts(rows):
        columns[">VaR amount"] = map(cells.money, rows["var_amount"])
        columns[">ES amount"] = map(cells.money, rows["es_amount"])
    if rows["realized"].notna().any():
        columns[">return"] = map(cells.percent, rows["realized"])
    return columns | {"status": map(toned, rows["status"])}


def _remarks(rows: pd.DataFrame) -> list[str]:
    return [*range_lines(rows), *calendar_lines(rows), *doubt_lines(rows)]


def doubt_lines(rows: pd.DataFrame) -> list[str]:
    reasons = rows[rows["reason"] != ""].drop_duplicates(["model", "reason"])
    return [f"{row.model} is {row.status}: {row.reason}." for row in reasons.itertuples()]


def calendar_lines(forecasts: pd.DataFrame) -> Iterator[str]:
    """What weekdays and holidays did, for each model that allows for them."""
    if "calendar_factor" not in forecasts:  # someone else's forecasts
        return
    rows = forecasts[forecasts["calendar_factor"] != 1]
    for model, own in rows.drop_duplicates(["model", "as_of", "horizon"]).groupby(
        "model", sort=False
    ):
        if own["as_of"].nunique() == 1:
            yield from filter(None, map(_calendar_sentence, own.itertuples()))
            continue
        days = own[own["horizon"] == own["horizon"].min()]
        yield (
            f"{model} allowed for weekdays, and for holidays on "
            f"{(days['closed_days'] > 0).sum()} of {len(days)} days."
        )


def _calendar_sentence(row: Any) -> str:
    subject = f"{row.model}'s {row.horizon}-day σ" if row.horizon > 1 else f"{row.model}'s σ"
    effect = f"{subject} is {row.calendar_factor:.2f} times the usual."
    if row.closed_days:
        days = f"{row.closed_days} trading day{'s' * (row.closed_days > 1)}"
        return f"The market is shut for {days} before {cells.day(row.target_date)}, so {effect}"
    if row.horizon == 1 and abs(row.calendar_factor - 1) >= _NOTABLE_FACTOR:
        return f"On a {row.target_date:%A}, {effect}"
    return ""


def calendar_advice(rows: pd.DataFrame) -> Iterator[Block]:
    """For forecasts that were made without a calendar."""
    if (rows["realized"].isna() & (rows["calendar_factor"] != 1)).any():
        yield Paragraph(
            "The days ahead are taken to follow the trading week. To allow for holidays, give "
            f"{Option('calendar').flag} and an exchange's code, such as XNYS."
        )


def history_blocks(rows: pd.DataFrame, title: str, unit: str = LOG_RETURNS) -> Iterator[Block]:
    rows = rows.sort_values("as_of", kind="stable")
    columns = {">for": map(cells.day, rows["target_date"]), **_labels(rows), **shares(rows)}
    note = f"{_units(rows, unit)} ! marks a breach."
    if cells.has_amounts(rows):
        columns[">VaR amount"] = map(cells.money, rows["var_amount"])
    if _has_short(rows):
        columns["side"] = ["short" if each < 0 else "long" for each in rows["position"]]
    columns[">return  "] = map(_marked_return, rows["realized"], rows["hit"])
    columns["status"] = map(toned, rows["status"])
    columns["origin"] = map(_origin, rows["origin"], rows["revision"])
    yield table_of(title, columns, note)
    latest = rows[rows["as_of"] == rows["as_of"].max()]
    yield from paragraph([*calendar_lines(latest), *doubt_lines(latest)])


def _marked_return(realized: float, hit: bool) -> str:
    return cells.percent(realized) + (" !" if pd.notna(hit) and hit else "  ")


def _origin(origin: str, revision: int) -> str:
    return f"{origin} r{revision}" if revision > 1 else origin


def range_sentence(model: str, use: str) -> str:
    if use == USED:
        return f"{model} used each day's range as well as its close."
    if use == OFF:
        return f"{model} used closes alone."
    sentence = f"{model} used closes alone: {WHY_UNUSED[use]}."
    if (model, use) == (DEFAULT_MODEL, ABSENT):
        sentence += " For such data `ensemble` is better."
    return sentence


def range_lines(forecasts: pd.DataFrame) -> Iterator[str]:
    """A line for each model that reads ranges."""
    if "ranges" not in forecasts:  # someone else's forecasts
        return
    days = forecasts.drop_duplicates(["model", "as_of"])
    for model, uses in days[days["ranges"] != OFF].groupby("model", sort=False)["ranges"]:
        counts = uses.value_counts()
        if len(counts) == 1:
            yield range_sentence(model, counts.index[0])
            continue
        unused = counts.drop(USED, errors="ignore")
        why = "; ".join(f"on {count}, {WHY_UNUSED[use]}" for use, count in unused.items())
        yield f"{model} used ranges on {counts.get(USED, 0)} of {len(uses)} {cells.period(forecasts).name}s; {why}."


def forecast_charts(rows: pd.DataFrame) -> Iterator[Chart]:
    """VaR and ES against whichever varies: the day, the horizon, or else the level."""
    keys = [name for name in ("series", "model") if name in rows]
    if rows.groupby(keys)["as_of"].nunique().max() > 1:
        rows = rows[rows["horizon"] == rows["horizon"].min()]
        axis = "target_date"
    else:
        axis = "horizon" if rows["horizon"].nunique() > 1 else "level"
    title = "VaR and ES"
    if axis != "level":
        rows = rows[rows["level"] == rows["level"].max()]
        title += f" at {cells.level(rows['level'].iloc[0])}"
    traces = []
    for position, (names, own) in enumerate(rows.sort_values(axis).groupby(keys, sort=False)):
        for style, (label, column) in enumerate([("VaR", "var"), ("ES", "es")], 2 * position):
            trace = charts.line(f"{label}, {', '.join(names)}", own[axis], own[column], style, 1.6)
            traces.append(trace if axis == "target_date" else trace | {"mode": "lines+markers"})
    yield Chart(title, traces, charts.layout("loss", ".1%", axis.replace("_", " ")))
