"""Every test that one model's forecasts at one level allow."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskvol.evaluation import coverage, density, shortfall, timing
from riskvol.evaluation.outcome import Outcome


def core_tests(days: pd.DataFrame, level: float) -> dict[str, Outcome]:
    """Those behind the verdict. `days` has a row for each return, and none of them overlap."""
    hits = days["hit"].to_numpy(bool)
    return {
        "kupiec": coverage.kupiec(hits, level),
        "independence": coverage.independence(hits),
        "joint": coverage.joint(hits, level),
        "traffic_light": coverage.traffic_light(hits, level),
    }


def further_tests(days: pd.DataFrame, level: float) -> dict[str, Outcome]:
    hits, var = days["hit"].to_numpy(bool), days["var"].to_numpy()
    found = {
        "binomial": coverage.binomial(hits, level),
        "dq": timing.dq(hits, var, level),
        "duration": timing.duration(hits),
        "tuff": timing.tuff(hits, level),
        "tbf": timing.tbf(hits, level),
    }
    if "u" in days:
        u = days["u"].dropna()
        found["berkowitz"] = density.berkowitz(u)
        found["du_escanciano"], found["du_escanciano_conditional"] = density.du_escanciano(u, level)
    if "es" in days and (days.empty or days["es"].notna().any()):
        rows = days.dropna(subset="es")
        series = rows["realized"], rows["var"], rows["es"]
        found["acerbi_szekely_z1"], found["acerbi_szekely_z2"] = shortfall.acerbi_szekely(
            *series, level
        )
        # Without σ, the ES itself is the scale.
        found["mcneil_frey"] = shortfall.mcneil_frey(
            *series, rows["sigma"] if "sigma" in rows else np.abs(rows["es"])
        )
    return found


def with_note(outcomes: dict[str, Outcome], note: str) -> dict[str, Outcome]:
    return {
        name: replace(each, note="; ".join(filter(None, [each.note, note])))
        for name, each in outcomes.items()
    }
