"""A general-to-specific search, step by step."""

from collections.abc import Iterator

from riskvol.forecasting.search import Search
from riskvol.models.families.log_garch.selection import Candidate
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Paragraph, table, table_of


def _checks(candidate: Candidate) -> str:
    return ", ".join(
        f"{name} p {cells.pvalue(pvalue)}" for name, pvalue in candidate.checks.items()
    )


def search_blocks(found: Search, subject: str) -> Iterator[Block]:
    density = (
        f"GED errors of shape {found.ged_shape:.2f}" if found.dist == "ged" else "normal errors"
    )
    yield Paragraph(
        f"On {len(found.sigma)} returns of {subject}, the search keeps "
        f"{', '.join(found.kept) or 'no regressor'}, with {density}."
    )
    for stage, selection in found.stages.items():
        general = selection.general
        final = selection.final
        waived = ""
        if general.failed_checks:
            failed = ", ".join(sorted(general.failed_checks))
            waived = f" It fails {failed}, so that check was not applied to the paths."
        yield table(
            f"General {stage}",
            ["regressor", ">p"],
            ((name, cells.pvalue(pvalue)) for name, pvalue in general.pvalues.items()),
            f"Checks: {_checks(general)}.{waived} SIC {general.sic:.1f}.",
        )
        if selection.paths:
            yield table(
                f"Paths of the {stage}",
                [">path", "dropped, in order", "put back", ">SIC"],
                (
                    (n, ", ".join(each.dropped), ", ".join(each.protected), f"{each.end.sic:.1f}")
                    for n, each in enumerate(selection.paths, 1)
                ),
            )
        intercept = "mu" if stage == "mean" else "omega"
        terms = [intercept, *final.names]
        columns = {
            "term": terms,
            ">estimate": [cells.number(found.params[name], ".4g") for name in terms],
            ">p": [cells.pvalue(final.pvalues.get(name)) for name in terms],
        }
        yield table_of(f"Final {stage}", columns, f"Checks: {_checks(final)}. SIC {final.sic:.1f}.")
    yield Paragraph(
        f"Density: the GED shape is {found.ged_shape:.2f}, and the normal's (2) has p {cells.pvalue(found.ged_pvalue)}."
    )
    if (tests := found.proxy_tests) is not None:
        columns = {
            "hypothesis": tests["hypothesis"],
            ">slope": cells.numbers(tests["slope"], ".3f"),
            ">R²": cells.numbers(tests["r_squared"], ".3f"),
            ">p": [row.note or cells.pvalue(row.pvalue) for row in tests.itertuples()],
        }
        yield table_of("Against the realized variance", columns)
