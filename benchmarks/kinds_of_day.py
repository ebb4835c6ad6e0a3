"""Writes the table of docs/accuracy.md on weekdays and holidays, from the reference panel."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks import panel
from benchmarks.common import markdown_table, replace_section
from benchmarks.panel import BASELINE, Design, against_baseline

DEFAULT = Design("egarch-set", True)
WITHOUT = Design("egarch-set(calendar_effects=off)", True)
DESIGNS = [DEFAULT, WITHOUT, Design(BASELINE)]
BITCOIN = "crypto_bitcoin"


def judged_days(design: Design) -> pd.DataFrame:
    """Every series' forecasts, each with the closed days before it."""
    tables = []
    for name in panel.names():
        rows = panel.backtest(design, name).forecasts
        closed = panel.backtest(DEFAULT, name).forecasts["closed_days"]
        tables.append(rows.assign(series=name, closed_days=closed).dropna(subset="realized"))
    return pd.concat(tables)


def kinds(rows: pd.DataFrame) -> dict[str, pd.Series]:
    at_99 = rows["level"] == 0.99
    bitcoin = (rows["series"] == BITCOIN) & (rows["level"] == 0.95)
    weekend = rows["target_date"].dt.day_of_week >= 5
    return {
        "99% VaR, ordinary days": at_99 & (rows["closed_days"] == 0),
        "99% VaR, after a holiday": at_99 & (rows["closed_days"] > 0),
        "99% VaR, after three or more closed days": at_99 & (rows["closed_days"] >= 3),
        "bitcoin's 95% VaR, weekdays": bitcoin & ~weekend,
        "bitcoin's 95% VaR, weekends": bitcoin & weekend,
    }


def joint_passes(design: Design) -> Iterator[bool]:
    """For each series and level."""
    for name in panel.names():
        for judged in panel.backtest(design, name).judgements.values():
            yield not judged.tests["joint"].rejects


def table_rows() -> Iterator[list[str]]:
    days = [judged_days(design) for design in DESIGNS]
    for kind, chosen in kinds(days[0]).items():
        rates = (rows["hit"][chosen.to_numpy()].mean() for rows in days)
        yield [f"hits of {kind}", f"{chosen.sum():,}", *(f"{rate:.2%}" for rate in rates)]
    passes = [list(joint_passes(design)) for design in DESIGNS]
    yield ["joint tests passed", f"{len(passes[0])}", *(f"{np.mean(each):.0%}" for each in passes)]


if __name__ == "__main__":
    headers = ["", "cases", "default", "without calendar effects", f"`{BASELINE}`"]
    replace_section("accuracy.md", "kinds-of-day", markdown_table(headers, table_rows()))
    gains = against_baseline(DEFAULT)["qlike"] - against_baseline(WITHOUT)["qlike"]
    print("QLIKE with calendar effects less without:", gains.sort_values().round(4), sep="\n")
