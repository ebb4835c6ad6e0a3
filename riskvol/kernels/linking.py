"""Helpers: functions that only kernels call, and that become machine code as part of a kernel.

numba would optimise each one and make machine code of it, and do both again inside every caller.
Here a helper stays as it was written until its kernel is linked, and the whole is optimised once.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import llvmlite.binding as llvm
from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing import templates
from numba.extending import lower_builtin

from riskvol.kernels.references import mark_references

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counting (_nrt) is pure overhead. No fastmath: it drops NaN
# checks and lets results depend on how the compiler arranged a loop.
OPTIONS = {"error_model": "numpy", "_nrt": False}


class _Library(codegen.JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        mark_references(ir_module)
        for function in ir_module.functions:
            # This one only unpacks Python's arguments, and is often longer than the kernel.
            if function.name.startswith("_ZN7cpython"):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        # Each kernel has its own copy of a helper, which LLVM is then free to fit to its callers.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class KernelCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, _: None, *others: Any) -> None:
        library = _KernelLibrary(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


def helper(function: Function) -> Function:
    """Make a function callable from kernels, with positional arguments."""
    return _register(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A helper for inner loops. It is optimised in place, so constant arguments shape its code."""
    return _register(function, forceinline=True)


def _register(function: Function, forceinline: bool) -> Function:
    compiled = functools.cache(functools.partial(_compile, function, forceinline))

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            return None if keywords else compiled(kinds).signature

    templates.infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    return function


def _compile(function: Callable[..., Any], forceinline: bool, kinds: Any) -> Any:
    cpu = registry.cpu_target
    flags = cpu.options.parse_as_flags(compiler.Flags(), {"nopython": True, **OPTIONS})
    flags.forceinline = forceinline
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _HelperLibrary(cpu.target_context.codegen(), function.__name__)
    return compiler.compile_extra(
        cpu.typing_context, cpu.target_context, function, kinds, None, flags, {}, library
    )
