"""Dataclasses that kernels can read and change.

The fields whose annotations numba knows make up a struct, and the others stay in Python. A subclass
begins with its base's fields, so a kernel that takes the base takes the subclass too. `pack` copies
the numbers and shares the arrays.
"""

from collections.abc import Callable, Sequence
from dataclasses import field
from functools import wraps
from operator import attrgetter
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, cast, get_type_hints

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.pythonapi import NativeValue
from numba.core.typeconv import Conversion
from numba.core.typing import Signature
from numba.experimental import structref
from numba.extending import box, intrinsic, lower_cast, overload_method, unbox

from continuation.compiler.jit import INNER, Typed, helper, types
from continuation.compiler.kernel import Kernel
from continuation.compiler.shapes import KNOWN, numba_type

T = TypeVar("T")
C = TypeVar("C", bound=type)

_HANDLE = types.MemInfoPointer(types.voidptr)  # a packed struct, as Python holds it


@structref.register
class _Struct(types.StructRef):
    def __init__(self, name: str, fields: Sequence[tuple[str, types.Type]]) -> None:
        super().__init__(fields)
        self.name = name

    @property
    def members(self) -> types.Type:
        return types.Tuple(list(self.field_dict.values()))

    def can_convert_to(self, _: object, other: types.Type) -> Conversion | None:
        if not isinstance(other, _Struct):
            return None
        own, base = list(self.field_dict.items()), list(other.field_dict.items())
        return Conversion.safe if own[: len(base)] == base else None


class _Packing(NamedTuple):
    names: list[str]
    read: Callable[[object], tuple[object, ...]]
    pack: Kernel
    unpack: Kernel


_packings: dict[type, _Packing] = {}
_by_members: dict[types.Type, _Struct] = {}


def struct(cls: C) -> C:
    """Make a dataclass known to kernels, with those of its methods that are `dual`."""
    hints = get_type_hints(cls, include_extras=True)
    fields = [(name, kind) for name, hint in hints.items() if (kind := numba_type(hint))]
    kind = KNOWN[cls] = _Struct(cls.__name__, fields)
    if _by_members.setdefault(kind.members, kind) != kind:
        raise TypeError(f"the fields of {cls.__name__} have the same types as another struct's")
    names = [name for name, _ in fields]
    _packings[cls] = _Packing(
        names,
        attrgetter(*names),
        _specialised(_pack, cls, kind(kind.members)),
        _specialised(_unpack, cls, kind.members(kind)),
    )
    for name, method in vars(cls).items():
        if getattr(method, "is_dual", False):
            _expose(name, method)
    return cls


def pack(instance: T) -> T:
    """The struct that kernels take for this instance. To Python it is opaque."""
    packing = _packings[type(instance)]
    return cast(T, packing.pack(packing.read(instance)))


def unpack(packed: T, into: T) -> T:
    """Set an instance's fields from a struct of the very same class."""
    packing = _packings[type(into)]
    vars(into).update(zip(packing.names, packing.unpack(packed), strict=True))
    return into


def unpacked(packed: T, blank: T) -> T:
    """A new instance from a struct. Its other fields are those of `blank`, and shared with it."""
    packing, instance = _packings[type(blank)], object.__new__(type(blank))
    instance.__dict__ = fields = vars(blank).copy()
    fields.update(zip(packing.names, packing.unpack(packed), strict=True))
    return instance


def packer(cls: type) -> Kernel:
    """The kernel behind `pack`."""
    return _packings[cls].pack


def unpacker(cls: type) -> Kernel:
    return _packings[cls].unpack


def empty(dimensions: int = 1, dtype: type = float) -> Any:
    """The default of an array field."""
    nothing: np.ndarray = np.empty((0,) * dimensions, dtype)
    return field(default_factory=lambda: nothing)


def allocator(cls: type[T]) -> Callable[[], T]:
    """For kernels: a function that makes a struct whose numbers are zero and arrays empty."""
    kind = KNOWN[cls]

    def allocate(_: object) -> Typed:
        return kind(), lambda context, builder, *_: _allocate(context, builder, kind)

    return cast(Callable[[], T], intrinsic(allocate))


@helper
def duplicate(instance: T) -> T:
    """For kernels: a struct with the same numbers and arrays."""
    return _from_members(_members(instance))


def _expose(name: str, method: Callable[..., object]) -> None:
    overload_method(_Struct, name, jit_options=INNER)(wraps(method)(lambda *_: method))


def _specialised(generic: Any, cls: type, signature: Signature) -> Kernel:
    function = FunctionType(generic.__code__, generic.__globals__)
    function.__name__ = f"{generic.__name__}_{cls.__name__}"
    function.__module__ = cls.__module__  # which a helper process must import to find it
    return Kernel(function, signature=signature, source=cls)


def _pack(members: tuple[object, ...]) -> object:
    return _from_members(members)


def _unpack(packed: object) -> tuple[object, ...]:
    return _members(packed)


def _allocate(context: BaseContext, builder: ir.IRBuilder, kind: _Struct) -> ir.Value:
    typing = context.typing_context
    function = typing.resolve_value_type(structref.new)
    signature = function.get_call_type(typing, (types.TypeRef(kind),), {})
    return context.get_function(function, signature)(builder, [context.get_dummy_value()])


def _payload(context: BaseContext, builder: ir.IRBuilder, kind: _Struct, value: ir.Value) -> Any:
    data = context.nrt.meminfo_data(builder, builder.extract_value(value, 0))
    layout = kind.get_data_type()
    pointer = builder.bitcast(data, context.get_value_type(layout).as_pointer())
    return cgutils.create_struct_proxy(layout)(context, builder, ref=pointer)


@intrinsic
def _from_members(_: object, members: types.Type) -> Typed:
    kind = _by_members[members]

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        value = _allocate(context, builder, kind)
        payload = _payload(context, builder, kind, value)
        context.nrt.incref(builder, members, args[0])
        for i, name in enumerate(kind.field_dict):
            setattr(payload, name, builder.extract_value(args[0], i))
        return value

    return kind(members), generate


@intrinsic
def _members(_: object, kind: _Struct) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        payload = _payload(context, builder, kind, args[0])
        values = [getattr(payload, name) for name in kind.field_dict]
        members = context.make_tuple(builder, kind.members, values)
        context.nrt.incref(builder, kind.members, members)
        return members

    return kind.members(kind), generate


@lower_cast(_Struct, _Struct)
def _as_base(_: object, __: object, ___: _Struct, ____: _Struct, value: ir.Value) -> ir.Value:
    return value


@box(_Struct)
def _to_python(_: _Struct, value: ir.Value, c: Any) -> ir.Value:
    return c.box(_HANDLE, c.builder.extract_value(value, 0))


@unbox(_Struct)
def _from_python(kind: _Struct, handle: ir.Value, c: Any) -> NativeValue:
    proxy = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    proxy.meminfo = c.unbox(_HANDLE, handle).value
    return NativeValue(proxy._getvalue())
