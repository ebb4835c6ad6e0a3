"""A fitted model in the terminal."""

import math
from collections.abc import Iterator

from riskvol.models.fitting import Fit
from riskvol.report import cells
from riskvol.report.terminal import Block, coloured, paragraph, table


def fit_blocks(fit: Fit, subject: str) -> Iterator[Block]:
    span = f"{cells.day(fit.sigma.index[0])} to {cells.day(fit.sigma.index[-1])}"
    yield paragraph(
        f"{fit.model} on {subject}: {fit.nobs} returns, {span}\n"
        f"Next σ: {fit.next_sigma:.3%} ({fit.next_sigma * math.sqrt(252):.1%} a year). "
        f"Status: {fit.status}{f' ({fit.reason})' if fit.reason else ''}."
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
                    coloured(row.status),
                )
                for row in fit.members.itertuples()
            ),
        )
    yield table(
        f"Estimates of {fit.member}{', the member with the most weight' if is_set else ''}",
        ["parameter", ">estimate", ">std. error"],
        (
            (name, cells.number(value, ".6g"), cells.number(fit.std_errors[name]))
            for name, value in fit.params.items()
        ),
        f"Log likelihood {fit.loglik:.3f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}.",
    )
