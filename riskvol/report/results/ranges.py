"""Whether forecasts used highs and lows, in words."""

from collections.abc import Iterator

import pandas as pd

from riskvol.models.ranges import ABSENT, OFF, USED, WHY_UNUSED
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.report.render import cells


def range_sentence(model: str, use: str) -> str:
    if use == USED:
        return f"{model} used each day's range as well as its close."
    if use == OFF:
        return f"{model} used closes alone."
    advice = (
        " For such data `ensemble` is better." if (model, use) == (DEFAULT_MODEL, ABSENT) else ""
    )
    return f"{model} used closes alone: {WHY_UNUSED[use]}.{advice}"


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
