"""One daily pass over many indices on Postgres, and the latest forecast among millions of rows."""

import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psycopg

import riskvol
from benchmarks.common import markdown_table, measured_command, replace_section, seconds
from riskvol.service.demo import sample_closes
from riskvol.store import indices, tables
from riskvol.store.database import Database
from tests.postgres import temporary_database, temporary_server

STORED_DAYS = 1700  # × 3 levels × 1,000 indices is 5.1 million forecasts

DISTINCT = 20  # price histories; the other indices repeat them


def copy_rows(table, changed: dict[str, str], joins: str) -> str:
    """Backfilling for real would take hours, so stored rows are copied."""
    names = [column.name for column in table.c]
    values = ", ".join(changed.get(name, f"t.{name}") for name in names)
    return (
        f"INSERT INTO {table.name} ({', '.join(names)}) SELECT {values} FROM {table.name} t {joins}"
    )


def write_sources(folder: Path, count: int, days: pd.Index) -> None:
    """Each index is a 16-year stretch of real closes."""
    closes = [sample_closes(name).to_numpy() for name in ("sp500", "nasdaq")]
    for number in range(count):
        prices = pd.Series(
            closes[number % 2][number % DISTINCT // 2 * 100 :][: len(days)], days, name="close"
        )
        prices.to_csv(folder / f"{number}.csv")


def fill(db: Database, url: str, folder: Path, count: int, days: pd.Index) -> None:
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
    riskvol.run([f"index{number}" for number in range(DISTINCT)], db=db, through=days[-1])
    with db.write() as transaction:
        twin = f"JOIN riskvol_models m ON m.id > {DISTINCT} AND mod(m.id - 1, {DISTINCT}) + 1 ="
        earlier = (
            "JOIN riskvol_models m ON m.id = t.model_id JOIN riskvol_closes c ON c.index_id = m.index_id "
            f"AND c.day >= '{days[-STORED_DAYS].date()}' AND c.day < t.as_of"
        )
        for statement in (
            "SET LOCAL session_replication_role = replica",  # skips the foreign keys' triggers
            copy_rows(tables.forecasts, {"as_of": "c.day"}, earlier),
            copy_rows(
                tables.closes, {"index_id": "m.index_id"}, f"{twin} t.index_id ORDER BY 1, 2"
            ),
            copy_rows(tables.forecasts, {"model_id": "m.id"}, f"{twin} t.model_id ORDER BY 1, 2"),
            f"UPDATE riskvol_schedule SET reviewed_through = '{days[-1].date()}'",
        ):
            transaction.exec_driver_sql(statement)
        transaction.exec_driver_sql(
            "UPDATE riskvol_indices SET since = %s", (days[1 - STORED_DAYS].date(),)
        )
    # Otherwise Postgres would tidy up after the bulk load during the timed pass.
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("VACUUM ANALYZE")
        connection.execute("CHECKPOINT")


def measure(admin_url: str, count: int) -> list[object]:
    days = sample_closes("sp500").index[-4000:]
    with (
        temporary_database(admin_url, "bench") as url,
        riskvol.connect(url) as db,
        tempfile.TemporaryDirectory() as name,
    ):
        fill(db, url, Path(name), count, days[:-1])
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
            (measure(server.get_uri(), count) for count in (100, 1000)),
        )
    replace_section("performance.md", "service", table)
