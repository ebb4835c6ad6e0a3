"""Kernels: functions that become machine code on first use."""

from typing import Any, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from riskvol.kernels.cache import Cache, cache_folder
from riskvol.kernels.first_use import FirstUse
from riskvol.kernels.linking import OPTIONS, Function, KernelCompiler

event.register("numba:compile", FirstUse())


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache the machine code."""
    return _cached(function, nogil=True, no_cfunc_wrapper=True)


def tape_pass(function: Function) -> Function:
    """A kernel that other kernels call by its address, and that Python cannot call."""
    return _cached(function, no_cpython_wrapper=True)


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(pipeline_class=KernelCompiler, **options, **OPTIONS)(function)
    if cache_folder() is None:
        return cast(Function, compiled)
    cache = compiled._cache = Cache(function)
    load_or_compile = compiled.compile

    def compile_once(sig: Any) -> Any:
        # numba's lock comes first, or two threads could each wait for the lock that the other has.
        with global_compiler_lock, cache.turn_to_compile(sig, compiled.targetctx):
            return load_or_compile(sig)

    compiled.compile = compile_once
    return cast(Function, compiled)
