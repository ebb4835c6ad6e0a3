"""Writes dump_SCHEMA.json under a release, whose work it records: 350f6dc for 0007, 686c5a8 for 0010.

The dump holds made-up prices, every table after a pass over most of them, and the forecasts that
the same version went on to issue from the rest.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import sqlalchemy as sa

import riskvol
from riskvol.store import tables

MODELS = ["egarch-set", "slim: egarch-set(max_p=1, dist=normal)", "gjr(dist=t)", "ewma"]
BOOK = "dcc(model=egarch-set(max_p=1, max_q=2))"
LAST_STORED = "2024-09-04"


def made_up_bars(seed):
    random, days = np.random.default_rng(seed), 180
    sigma = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 15))
    close = 100 * np.exp((sigma * random.standard_t(8, days)).cumsum())
    before = np.append(100, close[:-1])
    high = np.maximum(close, before) * np.exp(0.5 * sigma * random.random(days))
    low = np.minimum(close, before) / np.exp(0.5 * sigma * random.random(days))
    table = pd.DataFrame({"high": high, "low": low, "close": close}).round(3)
    return table.set_axis(pd.bdate_range("2024-01-01", periods=days, name="date"))


def track(folder, db, schema):
    """The owner's script."""
    shared = {"db": db, "window": 170, "since": "2024-09-04", "levels": 0.975}
    riskvol.track("a", folder / "a.csv", models=MODELS, **shared)
    riskvol.track("b", folder / "b.csv", **shared)
    riskvol.track_portfolio("book", ["a", "b"], models=BOOK, **shared)
    if schema >= "0010":
        riskvol.track("c", folder / "b.csv", models=["har", "ensemble"], position="-2m", **shared)
        riskvol.track_portfolio("fund", ["a", "b"], positions={"a": 5e6, "b": -3e6}, **shared)


def rows_of(db, folder):
    def plain(value):
        if isinstance(value, bytes):
            return value.hex()
        return value.replace(f"{folder}/", "") if isinstance(value, str) else value

    with db.read() as transaction:
        return {
            table.name: {
                "columns": table.c.keys(),
                "rows": [list(map(plain, row)) for row in transaction.execute(sa.select(table))],
            }
            for table in tables.metadata.sorted_tables
        }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, riskvol.connect(f"{name}/old.db") as db:
        folder, files = Path(name), {"a.csv": made_up_bars(1), "b.csv": made_up_bars(2)}
        for file, bars in files.items():
            bars.to_csv(folder / file)
        track(folder, db, tables.SCHEMA_VERSION)
        riskvol.run(db=db, through=LAST_STORED)
        with db.write() as transaction:
            transaction.execute(tables.runs.update().values(runner="host:1:0"))
        dump = {"tables": rows_of(db, folder)}
        riskvol.run(db=db)
        issued = db.forecasts()
        columns = [
            "index_name",
            "model",
            "as_of",
            "sigma",
            "var",
            "es",
            "status",
            "spec",
            "window_hash",
        ]
        dump["forecasts"] = issued[columns].to_dict("list")
        dump["files"] = {file: (folder / file).read_text() for file in files}
    path = Path(__file__).with_name(f"dump_{tables.SCHEMA_VERSION}.json")
    path.write_text(json.dumps(dump, default=str) + "\n")
