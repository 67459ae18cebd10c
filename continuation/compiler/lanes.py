"""Eight numbers that a kernel treats as one, so that the processor's vector units do the work.

LLVM splits them up on machines with shorter vectors. Arrays are C-ordered, and addressed by the
flat index of a vector's first number.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from continuation.compiler.jit import Typed

LANES = 8
_BITS_OF_ONE = 0x3FF << 52
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(64)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    )


def _arithmetic(operation: Callable[..., object], instruction: str) -> None:
    """Teach numba one operator for vectors of lanes, and for such a vector with a number."""
    pairs = [(_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)]

    @infer_global(operation)
    class Typing(AbstractTemplate):
        def generic(self, args: Sequence[types.Type], _: object) -> Signature | None:
            return _lanes(*args) if tuple(args) in pairs else None

    def generate(
        _: object, builder: ir.IRBuilder, __: object, args: Sequence[ir.Value]
    ) -> ir.Value:
        return getattr(builder, instruction)(
            *(_spread(builder, a) for a in args), flags=("contract",)
        )

    for pair in pairs:
        lower_builtin(operation, *pair)(generate)


for _operation, _instruction in (
    (operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"), (operator.truediv, "fdiv"),
):  # fmt: skip
    _arithmetic(_operation, _instruction)


def _pointer(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value, index: ir.Value
) -> ir.Value:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _load(_: object, array: types.Type, index: types.Type) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.load(_pointer(context, builder, array, *args), align=8)

    return _lanes(array, types.int64), generate


def _store(_: object, array: types.Type, index: types.Type, value: types.Type) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        builder.store(
            _spread(builder, args[2]), _pointer(context, builder, array, *args[:2]), align=8
        )

    return types.void(array, types.int64, value), generate


def _exceeds(_: object, vector: types.Type, bound: types.Type) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        larger = builder.fcmp_ordered(
            ">", builder.fmul(args[0], args[0]), _spread(builder, args[1])
        )
        return builder.icmp_unsigned(
            "!=", builder.bitcast(larger, ir.IntType(LANES)), ir.IntType(LANES)(0)
        )

    return types.boolean(vector, types.float64), generate


def _where_below(
    _: object, x: types.Type, bound: types.Type, below: types.Type, otherwise: types.Type
) -> Typed:
    kinds = x, bound, below, otherwise
    result = _lanes if _lanes in kinds else types.float64

    def generate(
        _: object, builder: ir.IRBuilder, __: object, args: Sequence[ir.Value]
    ) -> ir.Value:
        values = [_spread(builder, value) if result is _lanes else value for value in args]
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return result(*kinds), generate


def _rough_power(_: object, x: types.Type) -> Typed:
    """Generate x^(-3/32) from the bits of x, which are its logarithm to within 0.06."""
    whole = ir.VectorType(_INDEX, LANES) if x is _lanes else _INDEX

    def constant(value: int) -> ir.Constant:
        return ir.Constant(whole, [value] * LANES if x is _lanes else value)

    def generate(
        _: object, builder: ir.IRBuilder, __: object, args: Sequence[ir.Value]
    ) -> ir.Value:
        bits = builder.bitcast(args[0], whole)
        part = builder.sub(builder.lshr(bits, constant(3)), builder.lshr(bits, constant(5)))
        power = builder.sub(constant(_BITS_OF_ONE * (32 + 3) // 32), part)
        return builder.bitcast(power, args[0].type)

    return x(x), generate


def _root(_: object, square: types.Type, sign: types.Type) -> Typed:
    def generate(
        _: object, builder: ir.IRBuilder, __: object, args: Sequence[ir.Value]
    ) -> ir.Value:
        def intrinsic_call(name: str, *operands: ir.Value) -> ir.Value:
            kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f64")
            return builder.call(function, operands)

        return intrinsic_call("copysign", intrinsic_call("sqrt", args[0]), args[1])

    return _lanes(_lanes, _lanes), generate


def inverter(size: int) -> Callable[..., Any]:
    """invert(array, index) inverts the matrix of size x size vectors there, without pivoting.

    The steps of Gauss and Jordan are written out, so that they work in registers. It returns the sums
    of the squares of their factors, and of the entries that stood beside the diagonal.
    """
    sums, span = types.UniTuple(_lanes, 2), range(size)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        add, subtract, times = (
            partial(step, flags=("contract",))
            for step in (builder.fadd, builder.fsub, builder.fmul)
        )
        corner = _pointer(context, builder, signature.args[0], *args)
        places = {(i, j): builder.gep(corner, [_INDEX(j * size + i)]) for j in span for i in span}
        a = {entry: builder.load(place, align=8) for entry, place in places.items()}
        beside = reduce(add, (times(x, x) for (i, j), x in a.items() if i != j))
        factors = zero = ir.Constant(_VECTOR, None)
        for k in span:
            inverse = a[k, k] = builder.fdiv(ir.Constant(_VECTOR, [1.0] * LANES), a[k, k])
            others = [i for i in span if i != k]
            for j in others:
                a[k, j] = times(a[k, j], inverse)
            for i in others:
                for j in others:
                    a[i, j] = subtract(a[i, j], times(a[i, k], a[k, j]))
                a[i, k] = subtract(zero, times(a[i, k], inverse))
                if i > k:
                    factors = add(factors, times(a[i, k], a[i, k]))
        for entry, place in places.items():
            builder.store(a[entry], place, align=8)
        return context.make_tuple(builder, sums, [factors, beside])

    def invert(_: object, array: types.Type, index: types.Type) -> Typed:
        return sums(array, types.int64), generate

    return intrinsic(invert)


def _add_row(
    _: object,
    a: types.Type,
    i: types.Type,
    b: types.Type,
    k: types.Type,
    factor: types.Type,
    first: types.Type,
    last: types.Type,
) -> Typed:
    """Generate a[i] += factor * b[k] over the columns from `first` to `last`, in whole vectors of lanes."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        starts = []
        for place in (0, 2):
            shape = context.make_array(signature.args[place])(context, builder, args[place]).shape
            starts.append(builder.mul(args[place + 1], builder.extract_value(shape, 1)))
        spread, start = _spread(builder, args[4]), builder.and_(args[5], _INDEX(-LANES))
        with cgutils.for_range_slice(builder, start, args[6], _INDEX(LANES)) as (column, _):
            target = _pointer(context, builder, a, args[0], builder.add(starts[0], column))
            source = _pointer(context, builder, b, args[2], builder.add(starts[1], column))
            product = builder.fmul(spread, builder.load(source, align=8), flags=("contract",))
            result = builder.fadd(builder.load(target, align=8), product, flags=("contract",))
            builder.store(result, target, align=8)

    whole = types.int64
    return types.void(a, whole, b, whole, factor, whole, whole), generate


def _clear(_: object, array: types.Type) -> Typed:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        made = context.make_array(array)(context, builder, args[0])
        cgutils.memset(builder, made.data, builder.mul(made.nitems, made.itemsize), 0)

    assert array.layout == "C"
    return types.void(array), generate


clear = intrinsic(_clear)  # clear(array) fills it with zeros
load = intrinsic(_load)  # load(array, index)
store = intrinsic(_store)  # store(array, index, vector or number)
exceeds = intrinsic(_exceeds)  # exceeds(vector, bound): is any square above the bound?
# where_below(x, bound, below, otherwise) chooses in each lane. Each is a vector or a number.
where_below = intrinsic(_where_below)
rough_power = intrinsic(_rough_power)  # rough_power(x), of a vector or a number
signed_root = intrinsic(_root)  # signed_root(square, sign): the roots, with those signs
# add_row(a, i, b, k, factor, first, last) is a[i, first:last] += factor * b[k, first:last], with
# both ends widened to multiples of LANES. The factor is a number, or a vector that repeats.
add_row = intrinsic(_add_row)
