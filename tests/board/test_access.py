"""Who is answered, what they are never told, and what an outage looks like."""

import json
import re
import signal
import subprocess
import sys

import httpx
import psycopg
import pytest
import sqlalchemy as sa

import riskvol
from riskvol.web.context import index_url
from tests.board.desk import NAMES, SECRET, finished_page
from tests.support import cli, refusing_port, wait_for

TOKEN = "0123456789abcdef"
PATHS = [
    "/",
    "/board.csv",
    "/board.xlsx",
    "/indices/spx",
    "/api/latest",
    "/api/indices/spx/forecasts",
]


@pytest.mark.slow
def test_with_a_token_everything_but_health_needs_it(serve, desk_url):
    site = serve(desk_url, "192.0.2.1", token=TOKEN)
    for path in [*PATHS, "/openapi.json", "/static/site.css"]:
        assert site.get(path).status_code == 401
        assert site.get(path, params={"token": TOKEN}).status_code == 401
        assert site.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
    assert site.get("/", auth=("anyone", TOKEN)).status_code == 200
    assert site.get("/healthz").status_code == 200
    for wrong in "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}0", "Basic !", TOKEN, "Basic é":
        answer = site.get("/", headers={b"Authorization": wrong.encode()})
        assert answer.status_code == 401
        assert "spx" not in answer.text


def test_every_style_and_script_that_a_page_names_is_served(serve, desk_url):
    site = serve(desk_url)
    paths = re.findall(r'"\.\.(/static/[^"]+)"', site.get("/indices/spx").text)
    assert len(paths) == 4
    for path in paths:
        assert site.get(path).raise_for_status().content


@pytest.mark.parametrize("command", [["serve"], ["daemon", "--web"]])
@pytest.mark.parametrize("reach", [["--host", "192.0.2.1"], ["--allow-host", "risk.example"]])
def test_any_address_but_loopback_is_refused_without_a_good_token(command, reach, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert "RISKVOL_WEB_TOKEN" in cli(*command, *reach, code=2).output
    monkeypatch.setenv("RISKVOL_WEB_TOKEN", "hunter2")
    output = cli(*command, *reach, code=2).output
    assert "too short" in output
    assert "hunter2" not in output


def test_the_host_header_is_checked(site, serve, desk_url):
    for host in "localhost", "LOCALHOST:8464", "127.0.0.1:1", "[::1]:8464":
        assert site.get("/", headers={"Host": host}).status_code == 200
    for host in "other.example", "localhost.other.example", "127.0.0.1.example", "a@localhost", "[":
        assert site.get("/", headers={"Host": host}).status_code == 400
    named = serve(desk_url, "192.0.2.1", token=TOKEN, allowed_hosts=("risk.example",))
    for host, status in ("risk.example:80", 200), ("other.example", 400):
        assert named.get("/", headers={"Host": host}, auth=("", TOKEN)).status_code == status


def test_it_only_reads(site):
    for method in "POST", "PUT", "PATCH", "DELETE":
        assert {site.request(method, path).status_code for path in PATHS} == {405}


@pytest.mark.slow
def test_no_source_appears(site, desk_url, tmp_path_factory):
    assert (
        "127.0.0.1" in riskvol.status(db=desk_url).set_index("index_name")["last_error"]["vendor"]
    )
    for path in ["/", "/board.csv", "/api/latest", *map(index_url, NAMES)]:
        text = site.get(path).raise_for_status().text
        for private in SECRET, "127.0.0.1", str(tmp_path_factory.getbasetemp()):
            assert private not in text


@pytest.mark.slow
def test_the_read_only_role_sees_the_same(site, serve, desk_url):
    url = sa.make_url(desk_url)
    role = f"{url.database}_reader"
    with psycopg.connect(desk_url, autocommit=True) as admin:
        admin.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'reader'")
        for (view,) in admin.execute("SELECT viewname FROM pg_views WHERE schemaname = 'public'"):
            admin.execute(f"GRANT SELECT ON {view} TO {role}")
        try:
            reader = serve(url.set(username=role, password="reader").render_as_string(False))
            for path in "/", "/board.csv", "/api/latest", "/api/indices/book/forecasts":
                assert reader.get(path).raise_for_status().text == site.get(path).text
            for name in "spx", "book", "held":
                assert finished_page(reader, name) == finished_page(site, name)
        finally:
            admin.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


@pytest.mark.slow
def test_an_outage_is_a_503_that_passes(serve, postgres_url, postgres_admin_url, prices_file):
    riskvol.track("spx", prices_file, model="ewma", window=250, since="2008-12", db=postgres_url)
    riskvol.run(db=postgres_url)
    site = serve(postgres_url)
    assert site.get("/").status_code == 200
    name = sa.make_url(postgres_url).database
    with psycopg.connect(postgres_admin_url, autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        admin.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s",
            [name],
        )
        for path in [*PATHS, "/healthz"]:
            answer = site.get(path)
            assert answer.status_code == 503
            assert "database" in answer.text
            assert name not in answer.text
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert {site.get(path).status_code for path in [*PATHS, "/healthz"]} == {200}


@pytest.mark.slow
def test_serve_starts_before_its_database_and_stops_on_sigterm():
    with refusing_port() as port:
        url = f"postgresql://risk:{SECRET}@127.0.0.1:{port}/risk"
        command = [sys.executable, "-m", "riskvol", "serve", "--db", url, "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
            try:
                said = ""
                while "The board is at" not in said and child.poll() is None:
                    said += child.stderr.readline()
                address = said.split("The board is at ")[1].split()[0]
                assert httpx.get(address, timeout=60).status_code == 503
            finally:
                child.terminate()
            said += child.stderr.read()
    assert child.returncode == 0
    assert SECRET not in said
    assert "Traceback" not in said


@pytest.mark.slow
def test_the_daemon_serves_the_board_and_writes_its_report_at_once(prices_file, tmp_path):
    riskvol.track("spx", prices_file, model="ewma", window=250, since="2008-12")
    riskvol.run()
    report = tmp_path / "report.html"
    command = [
        sys.executable,
        "-m",
        "riskvol",
        "daemon",
        "--web",
        "--port",
        "0",
        "--report",
        report,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        try:
            events = map(json.loads, child.stderr)
            port = next(each["port"] for each in events if each["event"] == "listening")
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60) as site:
                assert "spx" in site.get("/").text
                assert site.get("/healthz").json() == {"status": "ok", "problem": ""}
                assert "# TYPE riskvol_" in site.get("/metrics").text
            wait_for(report.exists)
        finally:
            child.terminate()
        said = child.stderr.read()
    assert child.returncode == 0
    assert all(json.loads(line)["event"] for line in said.splitlines())
