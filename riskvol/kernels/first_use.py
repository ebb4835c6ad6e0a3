"""What happens when a kernel is missing from the cache: say so, and put a second core to work."""

import atexit
import functools
import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event

from riskvol.common.cores import usable_cores
from riskvol.kernels.cache import cache_folder

logger = logging.getLogger("riskvol.kernels.compiler")

FIRST_FORECAST_KERNELS = 24  # by its end, with those of the second core
_SECOND_CORE = "riskvol.service.second_core"
_ERASE_LINE = "\r\x1b[K"


class FirstUse(event.Listener):
    def __init__(self) -> None:
        self._announced = False

    def on_start(self, compilation: Any) -> None:
        name = _kernel_name(compilation)
        if name is None:
            return
        folder = cache_folder()
        if not self._announced:
            self._announced = True
            _announce(folder)
        done = len(list(folder.glob("*.nbi"))) if folder else FIRST_FORECAST_KERNELS
        count = f", {done + 1} of about {FIRST_FORECAST_KERNELS}"
        _show(name + count if done < FIRST_FORECAST_KERNELS else name)

    def on_end(self, compilation: Any) -> None:
        if _kernel_name(compilation):
            _show("")


def _kernel_name(compilation: Any) -> str | None:
    """None for numba's own functions, and for those of the program that uses riskvol."""
    function = compilation.data["dispatcher"].py_func
    package, _, module = (function.__module__ or "").rpartition(".")
    return f"{module}.{function.__name__}" if package == __package__ else None


def _announce(folder: Path | None) -> None:
    if folder is None:
        logger.warning(
            "Compiling kernels. No cache folder is writable, so this happens on every start: "
            "set RISKVOL_CACHE_DIR to a writable folder."
        )
    elif begin_if_first_run():
        logger.warning("Compiling kernels for this machine, once. This takes about ten seconds.")
    else:
        logger.warning("Compiling kernels that were not needed before. This takes a few seconds.")


@functools.cache
def begin_if_first_run() -> bool:
    """Put a second core to work if the cache is as good as empty, and say whether it was."""
    folder = cache_folder()
    if folder is None or any(folder.glob("batch.maximize-*.nbi")):
        return False
    _use_second_core(folder)
    return True


def _show(progress: str) -> None:
    """On a terminal, unless a progress bar has taken it over."""
    on_terminal = sys.stderr is sys.__stderr__ and sys.stderr and sys.stderr.isatty()
    if on_terminal and logger.isEnabledFor(logging.WARNING):
        print(_ERASE_LINE + progress, end="", file=sys.stderr, flush=True)


def _use_second_core(folder: Path) -> None:
    """numba compiles on one thread, so this takes a process. If that fails, only time is lost."""
    is_python = Path(sys.executable or "").name.startswith("python")  # not where it is embedded
    if usable_cores() < 2 or not is_python or _SECOND_CORE in sys.orig_argv:
        return
    with suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-m", _SECOND_CORE],
            cwd=Path(__file__).parents[2],  # so that it imports this very copy
            env={**os.environ, "RISKVOL_CACHE_DIR": str(folder.parent)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        threading.Thread(target=process.wait, daemon=True).start()
        atexit.register(process.kill)
