"""The board behind a proxy, while passes run, and on a database that may only be read."""

import html
import io
import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import httpx
import pandas as pd
import pytest

import riskvol
from riskvol.web.context import index_url
from tests.board.desk import ODD_NAMES

QUICK = {"models": ["ewma", "slow: ewma(decay=0.97)"], "window": 250, "since": "2008-12-10"}


@pytest.mark.parametrize(
    ("path", "key"),
    [
        ("/api/indices/spx/forecasts", ["model", "as_of", "level"]),
        ("/api/latest", ["index_name", "model", "level"]),
    ],
)
def test_a_pass_between_pages_repeats_and_skips_no_row(serve, url, prices_file, path, key):
    def keys(answer):
        return [tuple(row[each] for each in key) for row in answer.raise_for_status().json()]

    riskvol.track("spx", prices_file, db=url, **QUICK)
    riskvol.run(db=url, through="2008-12-12")
    site = serve(url)
    before = keys(site.get(path))
    answer = site.get(path, params={"limit": len(before) - 2})
    seen = keys(answer)
    riskvol.track("dax", prices_file, db=url, **QUICK)
    riskvol.run(db=url, through="2008-12-17")
    while "next" in answer.links:
        answer = site.get(answer.url.join(answer.links["next"]["url"]))
        seen += keys(answer)
    assert len(set(seen)) == len(seen)
    assert set(before) <= set(seen)


@pytest.mark.slow
def test_an_offset_applies_to_the_first_page_alone(site):
    whole = site.get("/api/latest").json()
    first = site.get("/api/latest", params={"offset": 3, "limit": 2})
    second = site.get(first.url.join(first.links["next"]["url"]))
    assert first.json() + second.json() == whole[3:7]


@pytest.mark.parametrize("path", ["/", "/no/such/page", index_url(ODD_NAMES[1]), "/indices/vendor"])
def test_links_stay_under_a_proxys_prefix(site, path):
    outside = httpx.URL(f"https://desk.example/risk{path}")
    links = re.findall(r'(?:href|src|action)="(?!data:|#)(.*?)"', site.get(path).text)
    assert links
    for link in links:
        target = outside.join(html.unescape(link)).raw_path.decode()
        assert target.startswith("/risk/")
        if "/indices/" not in target or path != "/":  # each such page would refit its models
            assert site.head(target.removeprefix("/risk")).status_code == 200


def test_head_answers_as_get_does(site):
    for path in "/", "/healthz", "/api/latest", "/board.csv", "/none":
        whole, head = site.get(path), site.head(path)
        assert (head.status_code, head.content) == (whole.status_code, b"")
        assert head.headers["Content-Length"] == whole.headers["Content-Length"]


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [
        ("/api/latest?level=0.99&level=0.95", 422, "level"),
        ("/?sort=var&sort=es", 422, "sort"),
        ("/api/indices/spx/forecasts?name=short", 422, "name"),
        ("/api/latest?after=7", 422, "Link"),
        ('/api/latest?after=["\\u0000","","2008-01-01",1,0.9]', 422, "Link"),
        ("/api/latest?name=none", 404, "name"),
    ],
)
def test_no_parameter_is_dropped_in_silence(site, address, status, said):
    answer = site.get(address)
    assert answer.status_code == status
    assert said in answer.text


def test_openapi_lists_the_refusals(site):
    for path in site.get("/openapi.json").json()["paths"].values():
        assert {"404", "422"} <= path["get"]["responses"].keys()


def test_a_download_gives_no_overdue_row_the_status_ok(site):
    for read, name in (
        (pd.read_csv, "board.csv"),
        (partial(pd.read_excel, engine="openpyxl"), "board.xlsx"),
    ):
        table = read(io.BytesIO(site.get(f"/{name}").content)).set_index("index_name")
        assert list(table.loc[["stale", "short"], "status"]) == ["overdue", "ok"]
        assert table.loc["stale", "forecast_status"] == "ok"


# Root may write anywhere, so it becomes nobody, once a first `show` has loaded the modules.
SHOW_AS_READER = """
import os, sys
from riskvol.cli import app
app(["show", "--db", sys.argv[1], "--format", "csv"], standalone_mode=False)
os.chmod(os.path.dirname(sys.argv[1]), 0o555)
if os.getuid() == 0:
    os.setuid(65534)
app(["show", "--db", sys.argv[1], "--format", "csv"])
"""


@pytest.mark.slow
def test_show_reads_sqlite_in_a_read_only_folder(prices_file):
    with tempfile.TemporaryDirectory(prefix="odd ?#%") as folder:
        path = Path(folder, "risk.db")
        riskvol.track("spx", prices_file, db=path, **QUICK)
        riskvol.run(db=path)
        command = [sys.executable, "-c", SHOW_AS_READER, path]
        done = subprocess.run(command, capture_output=True, text=True)
        assert os.listdir(folder) == ["risk.db"]
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert lines[:2] == lines[2:]
    assert lines[1].startswith("spx,")
