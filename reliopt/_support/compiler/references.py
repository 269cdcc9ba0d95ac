"""Hands a large named tuple to kernels as one pointer.

numba passes a tuple of 50 arrays as 350 arguments, to every function that takes it. Compiling that
takes longer than compiling what the functions do.

The tuple is laid out once, in the frame of the call from Python, whose arguments keep its arrays
alive. So a kernel can only read the fields of such a tuple, and must return none of its arrays.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.core.typing.typeof import typeof_impl
from numba.extending import NativeValue, models, register_model, unbox

from reliopt._support.arrays import is_by_reference


class Reference(types.Type):  # type: ignore[misc]
    """The numba type of a named tuple that is marked `by_reference`."""

    def __init__(self, kind: Any, members: Sequence[Any]) -> None:
        self.members = dict(zip(kind._fields, members, strict=True))
        layout = hashlib.sha256(str(list(self.members.items())).encode()).hexdigest()[:12]
        super().__init__(f"{kind.__name__}_{layout}")


def register_tuples(hint: Any) -> None:
    """Tell numba of the marked tuples in an annotation, before it first meets one."""
    if is_by_reference(hint):
        typeof_impl.register(hint, _type_of)
    for each in hint.__annotations__.values() if hasattr(hint, "_fields") else ():
        register_tuples(each)


def _type_of(value: tuple[Any, ...], context: Any) -> Reference:
    return Reference(type(value), [typeof_impl(each, context) for each in value])


def _layout(manager: Any, member: Any) -> Any:
    """A tuple's fields stand in line, those of nested tuples too."""
    if not isinstance(member, Reference | types.BaseTuple):
        return manager.lookup(member).get_data_type()
    return cgutils.ir.LiteralStructType([_layout(manager, each) for each in _members(member)])


def _members(member: Any) -> list[Any]:
    return list(member.members.values() if isinstance(member, Reference) else member)


@register_model(Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, _layout(manager, reference).as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.members.get(name)


def _field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, pointer, 0, list(reference.members).index(name))
    return _read(context, builder, reference.members[name], field)


def _read(context: Any, builder: Any, member: Any, pointer: Any) -> Any:
    """A field's value. LLVM is told that it never changes, and an array counts no references."""

    def load(*path: int) -> Any:
        value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, *path))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(member, Reference):
        return pointer
    model = context.data_model_manager[member]
    if isinstance(member, types.BaseTuple):
        fields = [
            _read(context, builder, each, cgutils.gep_inbounds(builder, pointer, 0, at))
            for at, each in enumerate(member)
        ]
        return context.make_tuple(builder, member, fields)
    if not isinstance(member, types.Array):
        return model.from_data(builder, load())
    array = model.get_value_type()(None)
    for name in ("nitems", "itemsize", "data"):
        at = model.get_field_position(name)
        array = builder.insert_value(array, load(at), at)
    for at in map(model.get_field_position, ("shape", "strides")):
        for axis in range(member.ndim):
            array = builder.insert_value(array, load(at, axis), [at, axis])
    return array


def _unbox(reference: Reference, value: Any, call: Any) -> Any:
    layout = cgutils.alloca_once(call.builder, _layout(call.context.data_model_manager, reference))
    _write(reference, value, call, layout)
    return NativeValue(layout, is_error=call.pyapi.c_api_error())


def _write(member: Any, value: Any, call: Any, pointer: Any) -> None:
    if isinstance(member, Reference | types.BaseTuple):
        for at, each in enumerate(_members(member)):
            field = cgutils.gep_inbounds(call.builder, pointer, 0, at)
            _write(each, call.pyapi.tuple_getitem(value, at), call, field)
    elif isinstance(member, types.Array):
        kind = cgutils.ir.FunctionType(cgutils.int32_t, [call.pyapi.pyobj, call.pyapi.voidptr])
        adapt = cgutils.get_or_insert_function(call.builder.module, kind, "numba_adapt_ndarray")
        call.builder.call(adapt, [value, call.builder.bitcast(pointer, call.pyapi.voidptr)])
    else:
        model = call.context.data_model_manager[member]
        call.builder.store(model.as_data(call.builder, call.unbox(member, value).value), pointer)


lower_getattr_generic(Reference)(_field)
unbox(Reference)(_unbox)
