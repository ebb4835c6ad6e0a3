"""Named tuples that compiled code hands on by address.

numba spells a tuple out in every call, with up to nine arguments for each array in it. A `Tape`
would make some 250, and most of the time to compile would go on moving them about.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_POINTER = ir.LiteralStructType([]).as_pointer()  # unlike any other pointer that numba makes


class Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"&{record.instance_class.__module__}.{record.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.record

    def field(self, name: str) -> Any:
        return by_address(self.record[self.record.fields.index(name)])


def by_address(kind: Any) -> Any:
    """The type that compiled code should take a value of this type as."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, _POINTER)


def mark_references(module: Any) -> None:
    """Tell LLVM that no store changes a tuple, so that loops need not read its fields again."""
    for function in module.functions:
        for argument in function.args:
            if str(argument.type) == str(_POINTER):
                argument.add_attribute("noalias")


@unbox(Reference)
def _unbox(kind: Reference, value: Any, boxer: Any) -> Any:
    record = boxer.unbox(kind.record, value)
    address = cgutils.alloca_once_value(boxer.builder, record.value)
    return NativeValue(boxer.builder.bitcast(address, _POINTER), record.is_error, record.cleanup)


@infer_getattr
class _Fields(templates.AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name)


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    record = builder.bitcast(address, context.get_value_type(kind.record).as_pointer())
    field = cgutils.gep_inbounds(builder, record, 0, kind.record.fields.index(name))
    if isinstance(kind.field(name), Reference):
        return builder.bitcast(field, _POINTER)
    return builder.load(field)


@intrinsic
def run(_: Any, address: Any, reference: Any) -> Any:
    """Call the machine code at `address`, which takes the reference and returns nothing."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [values[1].type])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(address, reference), lower
