"""Writes the table of docs/study.md: the published simulation study, with and without our constraint."""

import time
from collections.abc import Iterator

import riskvol
from benchmarks.common import Row, excerpt, markdown_table, reference_returns, replace_section

INDICES = ["sp500", "nikkei225", "dax", "ftse100", "bovespa"]
DESIGNS = [(250, "normal"), (500, "normal"), (250, "t"), (500, "t")]
PRINTED_ONLY = ("replications", "seconds")


def rows():
    for name in INDICES:
        returns = reference_returns(name)["2000-01-04":"2015-04-09"]
        for window, dist in DESIGNS:
            for margin in (
                ("0.02", "off") if name == "sp500" or (window, dist) == DESIGNS[0] else ("0.02",)
            ):
                published = (name, window, dist, margin) == ("sp500", 250, "normal", "0.02")
                replications = 50_000 if published else 2000
                started = time.perf_counter()
                found = riskvol.study(
                    returns, window, dist, replications, model=f"egarch-set(margin={margin})"
                )
                loss = found.relative_loss["mean"]
                curve = found.penalties
                loss = loss.rename(lambda name: name.replace(",margin=off", ""))
                near = curve.index[curve["excess"] <= 0.005]
                shown = [
                    loss[key]
                    for key in (
                        "gsic",
                        "sic",
                        "aic",
                        "best-sic",
                        "best-aic",
                        "egarch(1,1,1)",
                        "egarch(3,3,3)",
                    )
                ]
                yield [
                    name,
                    window,
                    dist,
                    margin,
                    f"{replications:,}",
                    f"{time.perf_counter() - started:.0f}",
                    f"{found.best_penalty:g} ({near.min():g} to {near.max():g})",
                    f"{found.mse.loc['gsic'].mean():.2e}",
                    *(f"{100 * each:.0f}" for each in shown),
                    f"{100 * curve['relative_loss'].min():.0f}",
                ]


def page_rows(rows: list[Row]) -> Iterator[Row]:
    """The S&P 500's designs with the constraint."""
    return (row for row in rows if (row["index"], row["margin"]) == ("sp500", "0.02"))


if __name__ == "__main__":
    headers = [
        "index",
        "N",
        "errors",
        "margin",
        "replications",
        "seconds",
        "best λ",
        "MSE of `gsic`",
        "`gsic`",
        "`sic`",
        "`aic`",
        "`best-sic`",
        "`best-aic`",
        "(1,1)",
        "(3,3)",
        "at best λ",
    ]
    table = markdown_table(headers, rows())
    replace_section("study.md", "results", excerpt(table, page_rows, without=PRINTED_ONLY))
