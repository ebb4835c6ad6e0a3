"""Writes the table of docs/published.md."""

from benchmarks.common import markdown_table, reference_file, replace_section
from benchmarks.published_cases import STUDIES, Figure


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
                figure.case * (figure.case != last),
                figure.name,
                f"{figure.published:.9g}",
                ours,
                agreement(figure),
            ]
            last = figure.case


if __name__ == "__main__":
    replace_section(
        "published.md",
        "published",
        markdown_table(["case", "figure", "published", "ours", "agreement"], rows()),
    )
