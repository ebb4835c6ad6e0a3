"""A fitted model in words, tables and a chart."""

import math
from collections.abc import Iterator

import pandas as pd

from riskvol.data.calendars.periods import periods_per_year
from riskvol.models.fit import Fit, rank
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Paragraph, table_of
from riskvol.report.results.forecast import range_sentence
from riskvol.report.tones import toned

_CRITERIA = {">log likelihood": "loglik", ">AIC": "aic", ">BIC": "bic"}


def fit_blocks(fit: Fit, subject: str) -> Iterator[Block]:
    span = f"{cells.day(fit.sigma.index[0])} to {cells.day(fit.sigma.index[-1])}"
    annual_sigma = fit.next_sigma * math.sqrt(periods_per_year(fit.sigma.index))
    reason = f" ({fit.reason})" if fit.reason else ""
    yield Paragraph(
        f"{fit.model} on {subject}: {fit.nobs} returns, {span}\n"
        f"Next σ: {fit.next_sigma:.3%} ({annual_sigma:.1%} a year). Status: {fit.status}{reason}.\n"
        f"{range_sentence(fit.model, fit.ranges)}"
    )
    is_set = len(fit.members) > 1
    if is_set:
        yield _members_block(fit.members)
    notes = [f"Log likelihood {fit.loglik:.3f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}."]
    if not math.isnan(fit.persistence):
        fading = (
            f"half-life {fit.half_life:.1f} periods"
            if math.isfinite(fit.half_life)
            else "shocks never fade"
        )
        notes.append(f"Persistence {fit.persistence:.4f}; {fading}.")
    if fit.std_errors.isna().any():
        notes.append(
            f"{cells.MISSING} no standard error: it sits on a bound, or is not a likelihood estimate."
        )
    title = f"Estimates of {fit.member}"
    if is_set and fit.member not in ("combination", "ensemble"):
        title += ", the member with the most weight"
    estimates = fit.estimates()
    columns = {
        "parameter": estimates["parameter"],
        ">estimate": cells.numbers(estimates["estimate"], ".6g"),
        ">std. error": cells.numbers(estimates["std_error"]),
        ">robust error": cells.numbers(estimates["robust_error"]),
    }
    yield table_of(title, columns, "\n".join(notes))


def _members_block(members: pd.DataFrame) -> Block:
    columns = {
        "member": members["member"],
        **{header: map("{:.2f}".format, members[name]) for header, name in _CRITERIA.items()},
        ">weight": map("{:.3f}".format, members["weight"]),
        ">next σ": cells.numbers(members["next_sigma"], ".3%"),
        "status": map(toned, members["status"]),
    }
    return table_of("Members", columns)


def ranking_block(fits: list[Fit]) -> Block:
    ranked = rank(fits)
    columns = {"model": ranked["model"]}
    for header, name in _CRITERIA.items():
        columns[header] = map("{:.2f} ({})".format, ranked[name], ranked[f"{name}_rank"])
    note = "Ranks are in brackets. A set is ranked by its member with the most weight."
    return table_of("Ranking, best BIC first", columns, note)


def fit_charts(fit: Fit) -> Iterator[Chart]:
    days = fit.sigma.index
    traces = [
        charts.backdrop("return", days, fit.residuals * fit.sigma),
        charts.line("2σ", days, 2 * fit.sigma),
        charts.line("−2σ", days, -2 * fit.sigma),
    ]
    yield Chart(
        f"Returns less their mean, and the σ of {fit.model}", traces, charts.layout("return", ".0%")
    )
