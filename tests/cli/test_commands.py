import io
import json
import os
import pty
import select
import signal
import subprocess
import sys

import pandas as pd
import pytest

import riskvol
from tests.support import cli, refusing_port

SHORT = ["--window", 250]


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "riskvol", "--help"],
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "backtest" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numba", "pandas", "numpy", "sqlalchemy"}


def test_backtest_opens_with_verdicts_and_fits_100_columns(prices_file, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    long = "egarch-set(dist=normal, weights=best-aic, max_p=2, tail=parametric)"
    lines = cli(
        "backtest", prices_file, *SHORT, "-m", long, "-m", "[red]x: ewma"
    ).stdout.splitlines()
    assert lines[0].startswith("Verdict")
    assert "fails: too many" in lines[3]
    assert any(line.startswith("[red]x") for line in lines)
    assert max(map(len, lines)) <= 100
    assert not any("…" in line for line in lines)


def test_backtest_exports_the_same_numbers_as_python(prices_file, tmp_path):
    out = tmp_path / "out.csv"
    printed = cli(
        "backtest", prices_file, *SHORT, "-m", "=1+1: garch", "--forecasts", out, "--format", "json"
    )
    expected = riskvol.backtest(riskvol.log_returns(riskvol.read_prices(prices_file)), "garch", 250)
    written = pd.read_csv(out, converters={"var": float})
    assert list(written["var"]) == list(expected.forecasts["var"])
    assert set(written["model"]) == {"'=1+1"}
    assert json.loads(printed.stdout)["tests"][0]["statistic"] == expected.tests["statistic"][0]


@pytest.mark.parametrize(
    "command", [["fit"], ["forecast"], ["backtest", *SHORT, "--start", "2008-12-01"]]
)
def test_file_commands_print_every_format(command, prices_file):
    assert "egarch-set" in cli(*command, prices_file).stdout
    assert json.loads(cli(*command, prices_file, "--format", "json").stdout)
    assert (
        pd.read_csv(io.StringIO(cli(*command, prices_file, "--format", "csv").stdout))["model"][0]
        == "egarch-set"
    )


def test_the_database_commands_work_together(prices_file, blank_url):
    db = ["--db", blank_url]
    cli(
        "track",
        "spx",
        "--source",
        prices_file,
        "--calendar",
        "XNYS",
        "--since",
        "2008-12-01",
        *SHORT,
        *db,
    )
    assert "no forecasts yet" in cli("show", "spx", *db, code=1).stderr
    assert json.loads(cli("run", "--format", "json", *db).stdout)[0]["new_forecasts"] == 23
    assert "2009-01-02" in cli("show", "spx", *db).stdout
    shown = json.loads(cli("show", "spx", "--since", "2008-12-31", "--format", "json", *db).stdout)
    assert [row["realized"] is None for row in shown] == [False] * 3 + [True] * 3
    assert cli("report", *db).stdout.startswith("Verdict: spx")
    assert cli("report", "--format", "csv", *db).stdout.startswith("index_name,model,level,test")
    assert "overdue" in cli("status", *db, code=1).stdout
    assert "Choose from: spx" in cli("untrack", "sp", *db, code=1).stderr
    cli("untrack", "spx", *db)
    assert json.loads(cli("status", "--format", "json", *db).stdout) == []
    assert "already has" in cli("db", "upgrade", *db).stderr


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--source", "missing.csv"], 1, "does not exist"),
        (["--window", 5000], 1, "Too few returns"),
        ([*SHORT, "--model", "egrach"], 2, "Unknown model"),
        ([*SHORT, "--model", "ewma(decoy=1)"], 2, "Unknown ewma option"),
        ([*SHORT, "--level", 99], 2, "Did you mean 0.99"),
        ([*SHORT, "--calendar", "XNYSE"], 2, "Did you mean XNYS"),
        ([*SHORT, "--since", "soon"], 2, "must be a date"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(arguments, code, message, prices_file, tmp_path):
    result = cli("track", "spx", "--source", prices_file, *arguments, code=code)
    assert message in result.stderr
    assert result.stdout == ""
    assert list(tmp_path.iterdir()) == [prices_file]


def test_an_unreachable_database_is_a_plain_error(prices_file):
    with refusing_port() as port:
        url = f"postgresql://analyst:hunter2@127.0.0.1:{port}/risk"
        result = cli("track", "spx", "--source", prices_file, *SHORT, "--db", url, code=1)
    assert "Cannot reach the database" in result.stderr
    assert "hunter2" not in result.output


def test_the_input_is_never_overwritten(prices_file):
    assert "overwritten" in cli("backtest", prices_file, "--forecasts", prices_file, code=2).stderr


@pytest.mark.slow
def test_demo_keeps_to_its_own_database(tmp_path):
    output = cli("demo", "--folder", tmp_path / "demo").stdout
    lines = output.splitlines()
    assert len(lines) <= 30
    assert "10,000,000 USD" in lines[0]
    assert "20% at 99% over 20 days" in " ".join(lines)
    assert "riskvol serve --db" in " ".join(lines[-3:])
    with riskvol.connect(tmp_path / "demo" / "demo.db") as db:
        assert set(db.forecasts().query("model == 'egarch-set'")["ranges"]) == {"used"}
    assert [path.name for path in tmp_path.iterdir()] == ["demo"]


@pytest.mark.slow
def test_ctrl_c_stops_a_backtest_cleanly(closes, tmp_path):
    closes.to_csv(tmp_path / "long.csv")
    terminal, child_end = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "riskvol",
        "backtest",
        "long.csv",
        "--scheme",
        "expanding",
        "--forecasts",
        "out.csv",
    ]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=child_end,
        # A test run in the background ignores SIGINT, and the child would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        seen, interrupted = b"", False
        while process.poll() is None or select.select([terminal], [], [], 0)[0]:
            if select.select([terminal], [], [], 0.1)[0]:
                seen += os.read(terminal, 65536)
            if b"Forecasting" in seen and not interrupted:
                interrupted = True
                process.send_signal(signal.SIGINT)
        assert (process.returncode, process.stdout.read()) == (130, b"")
    assert b"Interrupted." in seen
    assert b"Traceback" not in seen
    assert not (tmp_path / "out.csv").exists()


def test_fit_ranks_several_models(prices_file):
    ranking = cli(
        "fit", prices_file, "-m", "arch", "-m", "gjr(dist=t)", "-m", "garch"
    ).stdout.partition("Ranking")[2]
    assert [line.split()[0] for line in ranking.splitlines()[3:6]] == [
        "gjr(dist=t)",
        "garch",
        "arch",
    ]
