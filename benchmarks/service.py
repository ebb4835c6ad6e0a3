"""One daily pass over many indices on Postgres, and the latest forecast among millions of rows."""

import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

import riskvol
from benchmarks.common import markdown_table, measured_command, replace_section, seconds
from riskvol.service.demo import sample_closes
from riskvol.store import indices
from riskvol.store.database import Database
from tests.postgres import temporary_database, temporary_server

STORED_DAYS = 1700  # × 3 levels × 1,000 indices is 5.1 million forecasts

# Backfilling for real would take half an hour, so the first day's rows are copied backwards.
COPY_BACKWARDS = """
    INSERT INTO riskvol_forecasts
    SELECT (jsonb_populate_record(f, jsonb_build_object('as_of', c.day))).*
    FROM riskvol_forecasts f
    JOIN riskvol_models m ON m.id = f.model_id
    JOIN riskvol_closes c ON c.index_id = m.index_id AND c.day >= %(first)s AND c.day < f.as_of
"""


def write_sources(folder: Path, count: int, days: pd.Index) -> None:
    """Each index is a different 16-year stretch of real closes."""
    closes = [sample_closes(name).to_numpy() for name in ("sp500", "nasdaq")]
    for number in range(count):
        prices = pd.Series(closes[number % 2][number // 2 :][: len(days)], days, name="close")
        prices.to_csv(folder / f"{number}.csv")


def fill(db: Database, folder: Path, count: int, days: pd.Index) -> None:
    write_sources(folder, count, days)
    first = riskvol.track(
        "index0", folder / "0.csv", db=db, calendar="XNYS", since=days[-1] + pd.Timedelta(days=1)
    )
    with db.write() as transaction:
        for number in range(1, count):
            indices.save(
                transaction,
                replace(first, name=f"index{number}", source=str(folder / f"{number}.csv")),
            )
    riskvol.run(db=db, through=days[-1])
    with db.write() as transaction:
        transaction.exec_driver_sql(COPY_BACKWARDS, {"first": days[-STORED_DAYS].date()})
        transaction.exec_driver_sql(
            "UPDATE riskvol_indices SET since = %s", (days[1 - STORED_DAYS].date(),)
        )
        transaction.exec_driver_sql("ANALYZE")


def measure(admin_url: str, count: int) -> list[object]:
    days = sample_closes("sp500").index[-4000:]
    with (
        temporary_database(admin_url, "bench") as url,
        riskvol.connect(url) as db,
        tempfile.TemporaryDirectory() as name,
    ):
        fill(db, Path(name), count, days[:-1])
        write_sources(Path(name), count, days)
        elapsed, megabytes = measured_command("run", "--db", url)
        with db.read() as transaction:
            scalar = lambda query: transaction.exec_driver_sql(query).scalar()  # noqa: E731
            assert (
                scalar(f"SELECT count(*) FROM latest_forecasts WHERE as_of = '{days[-1].date()}'")
                == 3 * count
            )
            rows = scalar("SELECT count(*) FROM riskvol_forecasts")
            lookups = [
                seconds(
                    lambda n=number: scalar(
                        f"SELECT * FROM latest_forecasts WHERE index_name = 'index{n}'"
                    )
                )
                for number in range(0, count, count // 50)
            ]
        status = seconds(lambda: riskvol.status(db=db))
    return [
        count,
        f"{rows:,}",
        f"{elapsed:.1f}",
        f"{1000 * elapsed / count:.0f}",
        f"{megabytes:.0f}",
        f"{1000 * statistics.median(lookups):.1f}",
        f"{status:.1f}",
    ]


if __name__ == "__main__":
    with temporary_server() as server:
        table = markdown_table(
            [
                "indices",
                "stored rows",
                "pass (s)",
                "per index (ms)",
                "peak MB",
                "`latest_forecasts` (ms)",
                "`status` (s)",
            ],
            (measure(server.get_uri(), count) for count in (100, 300, 1000)),
        )
    replace_section("performance.md", "service", table)
