"""A fitted model in the terminal."""

import math
from collections.abc import Iterator

from riskvol.data.calendars.periods import periods_per_year
from riskvol.models.fit import Fit, rank
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Paragraph, table
from riskvol.report.results.forecast import range_sentence
from riskvol.report.tones import toned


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
        yield table(
            "Members",
            ["member", ">log likelihood", ">AIC", ">BIC", ">weight", ">next σ", "status"],
            (
                (
                    row.member,
                    *(f"{value:.2f}" for value in (row.loglik, row.aic, row.bic)),
                    f"{row.weight:.3f}",
                    cells.percent(row.next_sigma, 3),
                    toned(row.status),
                )
                for row in fit.members.itertuples()
            ),
        )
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
    yield table(
        title,
        ["parameter", ">estimate", ">std. error", ">robust error"],
        (
            (
                row.parameter,
                cells.number(row.estimate, ".6g"),
                cells.number(row.std_error),
                cells.number(row.robust_error),
            )
            for row in fit.estimates().itertuples()
        ),
        "\n".join(notes),
    )


def ranking_block(fits: list[Fit]) -> Block:
    return table(
        "Ranking, best BIC first",
        ["model", ">log likelihood", ">AIC", ">BIC"],
        (
            (
                row.model,
                f"{row.loglik:.2f} ({row.loglik_rank})",
                f"{row.aic:.2f} ({row.aic_rank})",
                f"{row.bic:.2f} ({row.bic_rank})",
            )
            for row in rank(fits).itertuples()
        ),
        "Ranks are in brackets. A set is ranked by its member with the most weight.",
    )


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
