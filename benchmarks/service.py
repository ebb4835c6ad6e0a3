"""One daily pass over many indices on Postgres, by `riskvol run` and by the daemon."""

import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import psycopg

import riskvol
from benchmarks.common import (
    markdown_table,
    measured_command,
    peak_megabytes,
    replace_section,
    sample_returns,
    seconds,
)
from benchmarks.peers import nine_fits_seconds, percent_windows
from riskvol.service.demo import sample_bars
from riskvol.store import indices, tables
from riskvol.store.database import Database
from tests.postgres import temporary_database, temporary_server

PASSES = 3  # of each kind, on days that follow each other
CLOSES = 4000
STORED_DAYS = 1700  # × 3 levels × 1,000 indices is 5.1 million forecasts
SAMPLES = [sample_bars(name).round(2) for name in ("sp500", "nasdaq")]
DAYS = SAMPLES[0].index[-CLOSES:]


@dataclass(frozen=True)
class Fleet:
    """Indices that each have a file of their own: another 16-year stretch of real prices."""

    db: Database
    url: str
    folder: Path
    count: int
    columns: list[str]

    @cached_property
    def _lines(self) -> list[list[str]]:
        """Of each sample, without their dates."""
        return [each[self.columns].to_csv(index=False).splitlines()[1:] for each in SAMPLES]

    def publish(self, unpublished: int) -> None:
        days = DAYS[: CLOSES - unpublished].strftime("%Y-%m-%d").tolist()
        header = ",".join(["date", *self.columns])
        for number in range(self.count):
            bars = self._lines[number % 2][number // 2 :]
            lines = [header, *map(",".join, zip(days, bars, strict=False)), ""]
            (self.folder / f"{number}.csv").write_text("\n".join(lines))

    def fill(self, unpublished: int) -> None:
        """Backfilling for real would take long, so the first day's forecasts are copied."""
        self.publish(unpublished)
        first = riskvol.track(
            "index0", self.folder / "0.csv", db=self.db, calendar="XNYS", since=DAYS[-unpublished]
        )
        with self.db.write() as transaction:
            for number in range(1, self.count):
                source = str(self.folder / f"{number}.csv")
                indices.save(transaction, replace(first, name=f"index{number}", source=source))
        riskvol.run(db=self.db)
        names = tables.forecasts.c.keys()
        values = ", ".join("c.day" if name == "as_of" else f"f.{name}" for name in names)
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute("SET session_replication_role = replica")  # no foreign-key triggers
            connection.execute(
                f"INSERT INTO riskvol_forecasts ({', '.join(names)}) SELECT {values} "
                "FROM riskvol_forecasts f JOIN riskvol_models m ON m.id = f.model_id "
                "JOIN riskvol_closes c ON c.index_id = m.index_id AND c.day < f.as_of "
                f"AND c.day >= '{DAYS[-STORED_DAYS].date()}' ORDER BY 1, 2"
            )
            connection.execute(
                f"UPDATE riskvol_indices SET since = '{DAYS[1 - STORED_DAYS].date()}'"
            )
            # Otherwise Postgres would tidy up after the bulk load during a timed pass.
            connection.execute("VACUUM ANALYZE")
            connection.execute("CHECKPOINT")

    def scalar(self, query: str):
        with self.db.write() as transaction:
            return transaction.exec_driver_sql(query).scalar()

    def require_forecasts(self, unpublished: int) -> None:
        day = DAYS[-1 - unpublished].date()
        found = self.scalar(f"SELECT count(*) FROM latest_forecasts WHERE as_of = '{day}'")
        assert found == 3 * self.count

    def by_run(self, unpublished: int) -> tuple[float, float]:
        self.publish(unpublished)
        measures = measured_command("run", "--db", self.url)
        self.require_forecasts(unpublished)
        return measures

    def by_daemon(self, unpublished: int) -> tuple[float, float]:
        """From its start until the last pass is logged."""
        self.publish(unpublished)
        self.scalar("UPDATE riskvol_schedule SET next_run = NULL, attempts = 0 RETURNING 1")
        passes = "SELECT count(*) FROM riskvol_runs"
        wanted = self.scalar(passes) + self.count
        started = time.perf_counter()
        command = [sys.executable, "-m", "riskvol", "daemon", "--db", self.url, "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
            while self.scalar(passes) < wanted and daemon.poll() is None:
                time.sleep(0.25)
            measures = time.perf_counter() - started, peak_megabytes(daemon.pid)
            daemon.send_signal(signal.SIGTERM)
        self.require_forecasts(unpublished)
        return measures

    def lookup_seconds(self) -> float:
        query = "SELECT * FROM latest_forecasts WHERE index_name = 'index{}'"
        return statistics.median(
            seconds(lambda number=number: self.scalar(query.format(number)))
            for number in range(0, self.count, self.count // 50)
        )


def beside_arch(
    timed_pass: Callable[[int], tuple[float, float]], unpublished: int
) -> tuple[float, float, float]:
    """A pass's seconds, `arch`'s for one index just before and after it, and its megabytes."""
    peer = partial(nine_fits_seconds, percent_windows(sample_returns(), 8))
    before = peer()
    elapsed, megabytes = timed_pass(unpublished)
    return elapsed, (before + peer()) / 2, megabytes


def rows(admin_url: str, count: int, with_ranges: bool) -> Iterator[list[object]]:
    columns = ["high", "low", "close"] if with_ranges else ["close"]
    with (
        temporary_database(admin_url, "bench") as url,
        riskvol.connect(url) as db,
        tempfile.TemporaryDirectory() as folder,
    ):
        fleet = Fleet(db, url, Path(folder), count, columns)
        fleet.fill(unpublished=2 * PASSES)
        days_left = reversed(range(2 * PASSES))
        for name, timed_pass in ("`run`", fleet.by_run), ("daemon", fleet.by_daemon):
            passes = [beside_arch(timed_pass, next(days_left)) for _ in range(PASSES)]
            times, peers, megabytes = np.transpose(passes)
            ratios = peers * count / times
            yield [
                f"{count:,}, {'with ranges' if with_ranges else 'closes only'}",
                name,
                f"{np.median(times):.1f}",
                f"{np.median(ratios):.1f} ({ratios.min():.1f}–{ratios.max():.1f})",
                f"{megabytes.max():.0f}",
                f"{seconds(lambda: riskvol.status(db=db), 2):.2f}",
                f"{1000 * fleet.lookup_seconds():.1f}",
            ]


if __name__ == "__main__":
    headers = [
        "indices",
        "by",
        "pass (s)",
        "× `arch`",
        "peak MB",
        "`status` (s)",
        "`latest_forecasts` (ms)",
    ]
    with temporary_server() as server:
        designs = (1000, False), (1000, True)
        table = markdown_table(
            headers, (row for design in designs for row in rows(server.url, *design))
        )
    replace_section("performance.md", "service", table)
