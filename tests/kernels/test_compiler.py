import os
import pty
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest

import riskvol
from riskvol.kernels import objective
from riskvol.kernels.cache import cache_folder
from riskvol.service.second_core import compile_loops
from riskvol.service.warm_up import compile_kernels

SCRIPT = """
import numpy as np
from riskvol.kernels.moments import mean_and_scale
out = np.empty((2, 1))
mean_and_scale(np.array([3.0, -3.0]), np.array([0]), np.array([2]), False, out[0], out[1])
print(out[1, 0])
"""


def run_with_cache(folder):
    environment = {**os.environ, "RISKVOL_CACHE_DIR": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True
    )
    assert done.stdout == "3.0\n", done.stderr
    return done.stderr


@pytest.mark.slow
def test_compiles_once_and_says_so(tmp_path):
    assert "Compiling" in run_with_cache(tmp_path)
    assert run_with_cache(tmp_path) == ""


@pytest.mark.slow
def test_processes_that_start_together_compile_once_between_them(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        said = list(pool.map(run_with_cache, [tmp_path] * 3))
    assert sum("Compiling" in each for each in said) == 1


def test_works_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    assert "RISKVOL_CACHE_DIR" in run_with_cache(tmp_path / "file")


@pytest.mark.slow
def test_a_terminal_shows_how_far_compiling_has_come(tmp_path):
    reader, terminal = pty.openpty()
    environment = {**os.environ, "RISKVOL_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", SCRIPT], env=environment, stderr=terminal, check=True)
    shown = os.read(reader, 1000).decode()
    os.close(reader)
    os.close(terminal)
    assert "about ten seconds" in shown
    assert re.search(r"moments.mean_and_scale, \d of about 24", shown)


def test_the_second_core_compiles_for_the_types_that_a_real_fit_has(monkeypatch):
    call = objective._call

    def types_during(run):
        seen = {}

        def record(loop, *arguments):
            seen[loop] = [numba.typeof(each) for each in arguments]
            call(loop, *arguments)

        monkeypatch.setattr(objective, "_call", record)
        run()
        return seen

    returns = np.random.default_rng(0).standard_normal(300)
    real = types_during(lambda: riskvol.forecast(returns))
    ahead = types_during(compile_loops)
    assert len(ahead) == 3
    assert ahead.items() <= real.items()


@pytest.mark.slow
def test_the_second_core_runs_to_its_end():
    """Nobody would hear of its failure."""
    subprocess.run([sys.executable, "-m", "riskvol.service.second_core"], check=True)


@pytest.mark.slow
def test_every_kernel_runs_from_the_cache_in_a_process_that_compiles_nothing():
    compile_kernels()
    script = "from riskvol.service.warm_up import RUNS; [run() for run in RUNS]"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")

    defined = {
        f"{path.stem}.{name}"
        for path in Path(objective.__file__).parent.glob("*.py")
        for name in re.findall(r"^@(?:kernel|tape_pass)\ndef (\w+)", path.read_text(), re.M)
    }
    cached = {path.name.partition("-")[0] for path in cache_folder().glob("*.nbi")}
    assert len(defined) > 50
    assert defined - cached <= {"second_core.idle"}
