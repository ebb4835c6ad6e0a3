"""A real Dask scheduler and worker processes on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client

import riskvol
from tests.support import assert_same_forecasts, cli, refusing_port, wait_for


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *map(str, arguments),
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                tmp_path / "scheduler.json",
            ]
            process = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", 0)
        workers = [start("worker", "--no-nanny", "--nthreads", 1) for _ in range(2)]
        wait_for(
            lambda: (
                (tmp_path / "scheduler.json").exists()
                and (tmp_path / "scheduler.json").read_text().endswith("}")
            )
        )
        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_although_a_worker_dies(
    cluster, returns, ranges, prices_file
):
    address, workers = cluster

    def kill_midway(done, total):
        if done == total // 3:
            workers[0].kill()

    options = {"model": "egarch-set(max_p=2, max_q=2)", "replications": 1500}
    remote = riskvol.study(returns, cluster=address, progress=kill_midway, **options)
    assert workers[0].wait(10) < 0
    pd.testing.assert_frame_equal(
        remote.mse, riskvol.study(returns, **options).mse, check_exact=True
    )

    there, here = (
        riskvol.backtest(returns, start="2016", cluster=each, ranges=ranges).forecasts
        for each in (address, None)
    )
    assert set(there["ranges"]) == {"used"}
    pd.testing.assert_frame_equal(there, here, check_exact=True)

    cli("track", "spx", "--source", prices_file, "--window", 250, "--since", "2007-06-01")
    cli("run", "--cluster", address)
    expected = riskvol.backtest(
        riskvol.read_returns(prices_file, input="prices"), window=250, start="2007-06-01"
    )
    assert_same_forecasts(riskvol.stored_backtest("spx").forecasts, expected.forecasts)


def test_an_unreachable_scheduler_is_a_plain_error(prices_file, monkeypatch):
    monkeypatch.setattr("riskvol.forecasting.executors.CONNECT_SECONDS", 1)
    with refusing_port() as port:
        failed = cli(
            "backtest", prices_file, "--window", 250, "--cluster", f"tcp://127.0.0.1:{port}", code=1
        )
    assert "Cannot reach a Dask scheduler" in failed.stderr
