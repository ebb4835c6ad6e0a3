import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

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


def test_compiles_once_and_says_so(tmp_path):
    assert "Compiling" in run_with_cache(tmp_path)
    assert run_with_cache(tmp_path) == ""


def test_processes_that_start_together_compile_once_between_them(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        said = list(pool.map(run_with_cache, [tmp_path] * 3))
    assert sum("Compiling" in each for each in said) == 1


def test_works_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    assert "RISKVOL_CACHE_DIR" in run_with_cache(tmp_path / "file")


def test_every_kernel_runs_from_the_cache_in_a_process_that_compiles_nothing():
    compile_kernels()
    script = "from riskvol.service.warm_up import compile_kernels; compile_kernels()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
