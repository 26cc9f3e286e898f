"""Vector lanes for kernels: a row of a two-dimensional array, as one machine value.

A `lane_kernel` takes each such array as a sequence of rows. `load` gives a row as a vector, whose
operators work lane by lane, at the width of the array's own type: integers wrap. So one loop
serves the two rails of one burst and those of eight, in any arithmetic, and it is vector code by
construction, with no wait for the compiler to find that out.
"""

import math
import operator
from collections.abc import Callable
from functools import cache, reduce, wraps
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model
from numba.np.numpy_support import as_dtype

from .arrays import Array, kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_primitive: Callable[[Callable[..., Any]], Any] = intrinsic


class Vector(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        self.real = isinstance(element, types.Float)
        self.signed = getattr(element, "signed", False)
        super().__init__(f"Vector({element}, {lanes})")

    @property
    def part(self) -> Any:
        """LLVM takes a vector apart, lane by lane, unless its length is a power of two."""
        if self.real:
            element = ir.FloatType() if self.element.bitwidth == 32 else ir.DoubleType()
        else:
            element = ir.IntType(getattr(self.element, "bitwidth", 1))
        return ir.VectorType(element, math.gcd(self.lanes, 16))

    @property
    def machine(self) -> Any:
        return ir.ArrayType(self.part, self.lanes // self.part.count)

    def by_parts(self, builder: Any, emit: Callable[..., Any], *values: Any) -> Any:
        """A vector of this type, each part of which is `emit` of that part of the values."""
        whole = ir.Constant(self.machine, None)
        for n in range(self.machine.count):
            part = emit(*(builder.extract_value(value, n) for value in values))
            whole = builder.insert_value(whole, part, n)
        return whole


class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.machine)  # type: ignore[no-untyped-call]


register_model(Vector)(_VectorModel)


@cache
def _row_type(element: np.dtype[Any], width: int) -> np.dtype[Any]:
    """numba compiles for an array's type, not its shape. So a row's width joins its type."""
    return np.dtype([("lanes", element, (width,))])


def lane_kernel(function: _Function) -> _Function:
    """A `kernel` that is compiled for the width of each of its two-dimensional arguments.

    Those must be contiguous. Inside, each is a plain sequence of rows, for `load` and `store`.
    """
    compiled = kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        given = list(arguments)
        for n, x in enumerate(arguments):
            if type(x) is np.ndarray and x.ndim == 2:
                given[n] = np.ndarray(len(x), _row_type(x.dtype, x.shape[1]), x)
        return compiled(*given)

    return cast(_Function, call)


def new_rows(count: int, width: int, dtype: Any) -> Array:
    """Within a kernel, where `width` must be a constant. They are not yet written."""
    raise TypeError("only a kernel can call this")


def _new_rows(count: Any, width: Any, dtype: Any) -> Any:
    row = _row_type(as_dtype(dtype.dtype), width.literal_value)
    return lambda count, width, dtype: np.empty(count, row)


overload(new_rows, prefer_literal=True, strict=False)(_new_rows)


def _vector_of(rows: Any) -> Vector:
    assert rows.layout == "C"
    row = rows.dtype.typeof("lanes")
    return Vector(row.dtype, row.shape[0])


def _element_of(array: Any) -> Any:
    """Of rows, or of a plain array."""
    return _vector_of(array).element if isinstance(array.dtype, types.Record) else array.dtype


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    first = builder.gep(rows.data, [index])
    return builder.bitcast(first, _vector_of(signature.args[0]).machine.as_pointer())


def _converted(context: Any, builder: Any, value: Any, old: Any, new: Vector) -> Any:
    """A number in every lane; or a vector's own lanes, converted as C would."""
    if not isinstance(old, Vector):
        number, index = context.cast(builder, value, old, new.element), ir.IntType(32)
        first = builder.insert_element(ir.Constant(new.part, None), number, index(0))
        every = ir.Constant(ir.VectorType(index, new.part.count), None)
        return new.by_parts(builder, lambda: builder.shuffle_vector(first, first, every))
    if old.machine == new.machine:
        return value
    wider = new.element.bitwidth > getattr(old.element, "bitwidth", 1)
    if old.real:
        convert = (builder.fpext if wider else builder.fptrunc) if new.real else builder.fptosi
    elif new.real:
        convert = builder.sitofp if old.signed else builder.uitofp
    else:
        convert = (builder.sext if old.signed else builder.zext) if wider else builder.trunc
    return new.by_parts(builder, lambda part: convert(part, new.part), value)


@_primitive
def load(_: Any, rows: Any, index: Any) -> Any:
    """load(rows, index). There is no check of the index."""
    return _vector_of(rows)(rows, index), lambda *call: call[1].load(_address(*call), align=1)


@_primitive
def store(_: Any, rows: Any, index: Any, value: Any) -> Any:
    """store(rows, index, value), converted to the rows' type."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        converted = _converted(context, builder, arguments[2], value, _vector_of(rows))
        builder.store(converted, _address(context, builder, signature, arguments), align=1)

    return types.none(rows, index, value), code


def _place(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> Any:
    flat = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    elements = builder.bitcast(flat.data, vector.part.element.as_pointer())
    return builder.bitcast(builder.gep(elements, [offset]), vector.machine.as_pointer())


@_primitive
def load_at(_: Any, flat: Any, offset: Any, rows: Any) -> Any:
    """load_at(flat, offset, rows): a run of a plain array, as long as one of `rows`."""
    vector = Vector(_element_of(flat), _vector_of(rows).lanes)
    return vector(flat, offset, rows), lambda c, b, s, given: b.load(
        _place(c, b, s, given, vector), align=1
    )


@_primitive
def store_at(_: Any, flat: Any, offset: Any, value: Any) -> Any:
    """store_at(flat, offset, value), converted to the array's type."""
    vector = Vector(_element_of(flat), value.lanes)

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        converted = _converted(context, builder, arguments[2], value, vector)
        builder.store(converted, _place(context, builder, signature, arguments, vector), align=1)

    return types.none(flat, offset, value), code


@_primitive
def anywhere(_: Any, mask: Any) -> Any:
    """anywhere(mask): whether any lane is set."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = (builder.extract_value(arguments[0], n) for n in range(mask.machine.count))
        word = ir.IntType(mask.part.count)
        return builder.icmp_unsigned(
            "!=", builder.bitcast(reduce(builder.or_, parts), word), word(0)
        )

    return types.boolean(mask), code


@_primitive
def like(_: Any, model: Any, value: Any) -> Any:
    """like(model, value): a number or a vector, as a vector of the model's type or rows."""
    vector = model if isinstance(model, Vector) else _vector_of(model)
    return vector(model, value), lambda c, b, _, given: _converted(c, b, given[1], value, vector)


@_primitive
def same_bits(_: Any, value: Any) -> Any:
    """same_bits(value): float32 lanes as int32, or the other way round."""
    vector = Vector(types.int32 if value.real else types.float32, value.lanes)

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return vector.by_parts(builder, lambda part: builder.bitcast(part, vector.part), *arguments)

    return vector(value), code


@_primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """where(mask, a, b). One of a and b may be a number."""
    vector = a if isinstance(a, Vector) else b

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y = (
            _converted(context, builder, arguments[n], signature.args[n], vector) for n in (1, 2)
        )
        return vector.by_parts(builder, builder.select, arguments[0], x, y)

    return vector(mask, a, b), code


def _function(name: str) -> Any:
    def typed(_: Any, value: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            kind = ir.FunctionType(value.part, [value.part])
            full_name = f"llvm.{name}.v{value.part.count}f{value.element.bitwidth}"
            function = get_or_insert_function(builder.module, kind, full_name)
            return value.by_parts(builder, lambda part: builder.call(function, [part]), *arguments)

        return value(value), code

    return _primitive(typed)


floor, sqrt = _function("floor"), _function("sqrt")


def _define(functions: tuple[Any, ...], emit: Callable[..., Any], *, mask: bool = False) -> None:
    """Give vectors a binary operator. The other side is converted to the first vector's type."""

    @_primitive
    def apply(_: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, Vector) else b

        result = Vector(types.boolean, vector.lanes) if mask else vector

        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            sides = zip(arguments, signature.args, strict=True)
            both = [_converted(context, builder, value, kind, vector) for value, kind in sides]
            return result.by_parts(builder, lambda x, y: emit(builder, vector, x, y), *both)

        return result(a, b), code

    def choose(a: Any, b: Any) -> Any:
        def call(a: Any, b: Any) -> Any:
            return apply(a, b)

        return call if isinstance(a, Vector) or isinstance(b, Vector) else None

    for function in functions:
        overload(function, inline="always")(choose)


def _instruction(integer: str = "", real: str = "") -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
        return getattr(builder, real if vector.real else integer)(a, b)

    return emit


def _shift_right(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
    return builder.ashr(a, b) if vector.signed else builder.lshr(a, b)


def halved(value: Any) -> Any:
    """Half of a number, or of each lane. Integers are floored."""
    return value / 2 if isinstance(value, float) else value // 2


def _halved(value: Any) -> Any:
    return (lambda value: value * 0.5) if value.real else (lambda value: value >> 1)


overload(halved, inline="always", strict=False)(_halved)


def product_of_signs(a: Any, b: Any) -> Any:
    """Within a kernel: negative where just one of a and b is. Its size means nothing."""
    raise TypeError("only a kernel can call this")


def _product_of_signs(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
    if vector.real:
        negative = builder.fcmp_ordered("<", b, ir.Constant(b.type, None))
        return builder.select(negative, builder.fneg(a), a)
    return builder.xor(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
        integers = builder.icmp_signed if vector.signed else builder.icmp_unsigned
        return (builder.fcmp_ordered if vector.real else integers)(sign, a, b)

    return emit


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: builder.select(
        _comparison(sign)(builder, vector, a, b), a, b
    )


_define((operator.add, operator.iadd), _instruction("add", real="fadd"))
_define((operator.sub, operator.isub), _instruction("sub", real="fsub"))
_define((operator.mul, operator.imul), _instruction("mul", real="fmul"))
_define((operator.truediv,), _instruction(real="fdiv"))
_define((operator.and_, operator.iand), _instruction("and_"))
_define((operator.or_, operator.ior), _instruction("or_"))
_define((operator.xor, operator.ixor), _instruction("xor"))
_define((operator.lshift,), _instruction("shl"))
_define((operator.rshift,), _shift_right)
_define((product_of_signs,), _product_of_signs)
_define((max,), _extreme(">"))
_define((min,), _extreme("<"))
for _test, _sign in (
    (operator.lt, "<"),
    (operator.gt, ">"),
    (operator.eq, "=="),
    (operator.ne, "!="),
):
    _define((_test,), _comparison(_sign), mask=True)
