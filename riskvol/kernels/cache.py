"""Where machine code is kept between runs, and how processes take turns to make it."""

import functools
import hashlib
import os
import tempfile
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import platformdirs
from numba.core import caching

_LONGEST_COMPILATION = 180  # seconds


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder named after all kernel sources, or None.

    numba notices an edit only in a function's own file, so the name has to cover the others.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    root = os.environ.get("RISKVOL_CACHE_DIR") or platformdirs.user_cache_dir("riskvol")
    folder = Path(root, f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}").absolute()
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


class Cache(caching.FunctionCache):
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
