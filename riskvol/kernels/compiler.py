"""How kernels are compiled and where the result is cached."""

import functools
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload, register_jitable

logger = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counting (_nrt) is pure overhead. No fastmath: it drops NaN
# checks and lets results depend on how the compiler arranged a loop.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_LONGEST_COMPILATION = 180  # seconds


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder named after all kernel sources, or None.

    numba notices an edit only in a function's own file, so the name has to cover the others.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    root = os.environ.get("RISKVOL_CACHE_DIR") or platformdirs.user_cache_dir("riskvol")
    folder = Path(root, f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class _Locator(caching._CacheLocator):
    """Keeps machine code in `cache_folder()` itself, so that all copies of riskvol share it."""

    def __init__(self, function: Any, path: str) -> None:
        self._py_file = path
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, path: str) -> "_Locator":
        return cls(function, path)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> int:
        return 0  # the folder's name is the stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Cache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = (_Locator,)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Without first setting up the compiler, which takes a fifth of a second."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def turn_to_compile(self, sig: Any, target_context: Any) -> AbstractContextManager[object]:
        """Processes that need the same kernel queue up, and all but the first then load it."""
        if self._index_key(sig, target_context.codegen()) in self._cache_file._load_index():
            return nullcontext()
        from filelock import FileLock  # slow to import, and needed only when compiling

        with suppress(OSError):  # also a timeout: the first process hangs, so compile here too
            lock = FileLock(Path(self.cache_path, f"{self._impl.filename_base}.lock"))
            return lock.acquire(timeout=_LONGEST_COMPILATION)
        return nullcontext()


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache the machine code."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if cache_folder() is None:
        return cast(Function, compiled)
    cache = compiled._cache = _Cache(function)
    load_or_compile = compiled.compile

    def compile_once(sig: Any) -> Any:
        # numba's lock comes first, or two threads could each wait for the lock that the other has.
        with global_compiler_lock, cache.turn_to_compile(sig, compiled.targetctx):
            return load_or_compile(sig)

    compiled.compile = compile_once
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Make a function callable from kernels."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper for inner loops, where a call would cost more than the work."""
    options = {"no_cfunc_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, register_jitable(**options)(function))


def specialized(function: Function) -> Function:
    """A helper that is compiled anew for each constant that it is called with.

    Inlining would not do: LLVM has by then arranged the loops for any count, and leaves them so.
    """
    options = {"no_cfunc_wrapper": True, **_OPTIONS}
    overload(function, options, strict=False, prefer_literal=True)(lambda *_: function)
    return function


class _CompileNotice(event.Listener):
    """Explains the pause, once, when a kernel is missing from the cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if self.announced or not module.startswith("riskvol."):
            return
        self.announced = True
        if cache_folder() is None:
            logger.warning(
                "Compiling kernels. No cache folder is writable, so this happens on every start: "
                "set RISKVOL_CACHE_DIR to a writable folder."
            )
        else:
            logger.warning("Compiling kernels for this machine. Each is compiled once and cached.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
