"""Writes the table of docs/published.md."""

from collections.abc import Iterator

from benchmarks.common import Row, excerpt, markdown_table, reference_file, replace_section
from benchmarks.published_cases import STUDIES, Figure

EXAMPLES = {
    "sp500, `egarch(p=1, q=1, dist=t, mean=constant)`",
    "dem2gbp, GARCH",
    "dem2gbp, EGARCH",
    "ARMA(1,1), GARCH",
    "ARMA(1,1), EGARCH, t",
    "merval, `egarch(dist=t)`",
    "37 hits in 1955 days at 99%",
    "iyf, `gjr`",
    "the search",
    "`garch(loss=mse)`",
}
EXAMPLE_FIGURES = {"beta[1]", "loglik", "kupiec", "regressors kept", "test MSE"}


def agreement(figure: Figure) -> str:
    if figure.tolerance is None:
        return "see below"
    within = abs(figure.ours - figure.published) <= figure.tolerance
    return f"{'within' if within else '**not within**'} {figure.tolerance:.2g}"


def rows():
    for title, study in STUDIES.items():
        yield [f"**{title}**", "", "", "", ""]
        last = ""
        for figure in study(reference_file):
            ours = f"{figure.ours:.{9 if figure.name == 'loglik' else 6}g}"
            yield [
                figure.case if figure.case != last else "",
                figure.name,
                f"{figure.published:.9g}",
                ours,
                agreement(figure),
            ]
            last = figure.case


def page_rows(rows: list[Row]) -> Iterator[Row]:
    """The titles, the example cases, and every figure that does not agree."""
    case = last_shown = ""
    for row in rows:
        case = row["case"] or case
        is_example = case in EXAMPLES and row["figure"] in EXAMPLE_FIGURES
        if is_example or not row["agreement"].startswith("within"):
            yield row | {"case": case if case != last_shown else ""}
            last_shown = case


if __name__ == "__main__":
    table = markdown_table(["case", "figure", "published", "ours", "agreement"], rows())
    replace_section("published.md", "published", excerpt(table, page_rows))
