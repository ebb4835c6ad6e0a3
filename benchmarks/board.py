"""The board and its pages, served from Postgres with 1,000 indices, 5 million forecasts and a book."""

import itertools
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import pandas as pd

import riskvol
from benchmarks.book_speed import simulated
from benchmarks.common import markdown_table, replace_section, seconds
from benchmarks.service import Fleet
from tests.postgres import temporary_database, temporary_server

INDICES = 1000
HOLDINGS = 1000
READERS = 8
REQUESTS = 10  # by each reader
PAGES = {
    "the board": "/",
    "the board as CSV": "/board.csv",
    "an index's page": "/indices/index{}",
    "the page of a book of 1,000": "/indices/fund",
    "the same, with every holding": "/indices/fund?holdings=all",
    "that book as JSON": "/api/books/fund",
    "1,000 rows of JSON": "/api/indices/index{}/forecasts",
}
# Each request is for another index, so that nothing comes from the server's memory.
_numbers = itertools.count(1)


@contextmanager
def served(url: str) -> Iterator[httpx.Client]:
    command = [sys.executable, "-m", "riskvol", "serve", "--db", url, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = server.stderr.readline().split()[4]
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.terminate()


def add_book(db: riskvol.Database, folder: Path) -> None:
    """Of 1,000 holdings in 11 sectors, with a week of forecasts."""
    prices, amounts = simulated(HOLDINGS)
    (100 * prices).to_csv(folder / "stocks.csv", index_label="date")
    held = pd.DataFrame({"asset": list(amounts), "amount": list(amounts.values())})
    held.assign(sector=[f"sector {n % 11}" for n in held.index]).to_csv(
        folder / "fund.csv", index=False
    )
    files = folder / "fund.csv", folder / "stocks.csv"
    riskvol.track_book("fund", *files, db=db, limits="ucits", since=prices.index[-4])
    assert riskvol.run("fund", db=db)["new_forecasts"].item() == 5


def visit(client: httpx.Client, path: str) -> tuple[float, httpx.Response]:
    answer = client.get(path.format(next(_numbers) % INDICES))
    return answer.elapsed.total_seconds(), answer


def rows(fleet: Fleet, client: httpx.Client) -> Iterator[list[object]]:
    peer = seconds(lambda: fleet.scalar("SELECT count(var) FROM latest_forecasts"), 3)
    while "worked out" in visit(client, PAGES["an index's page"])[1].text:
        pass  # the kernels are loading
    for name, path in PAGES.items():
        alone = [visit(client, path) for _ in range(REQUESTS)]
        assert all(answer.is_success and "worked out" not in answer.text for _, answer in alone)
        with ThreadPoolExecutor(READERS) as readers:
            together = list(
                readers.map(visit, [client] * READERS * REQUESTS, itertools.repeat(path))
            )
        typical = statistics.median(elapsed for elapsed, _ in alone)
        yield [
            name,
            f"{typical:.2f}",
            f"{max(elapsed for elapsed, _ in alone):.2f}",
            f"{typical / peer:.1f}",
            f"{statistics.median(elapsed for elapsed, _ in together):.2f}",
            f"{sum(not answer.is_success for _, answer in together)} of {len(together)}",
        ]


if __name__ == "__main__":
    headers = [
        "page",
        "seconds",
        "slowest",
        "over the query's time",
        "with 8 readers",
        "their errors",
    ]
    with (
        temporary_server() as server,
        temporary_database(server.url, "bench") as url,
        riskvol.connect(url) as db,
        tempfile.TemporaryDirectory() as folder,
    ):
        fleet = Fleet(db, url, Path(folder), INDICES, ["high", "low", "close"])
        fleet.fill(unpublished=1)
        fleet.by_run(unpublished=0)
        add_book(db, Path(folder))
        with served(url) as client:
            replace_section("performance.md", "board", markdown_table(headers, rows(fleet, client)))
