"""Vector lanes for kernels: a row of a two-dimensional array, as one machine value.

A `lane_kernel` takes each such array as a sequence of rows. `load` gives a row as a vector, whose
operators work lane by lane, at the width of the array's own type: integers wrap. So one loop
serves the two rails of one burst and those of eight, in any arithmetic, and it is vector code by
construction, with no wait for the compiler to find that out.
"""

import operator
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model

from .arrays import kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_primitive: Callable[[Callable[..., Any]], Any] = intrinsic


class Vector(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        self.real = isinstance(element, types.Float)
        self.signed = getattr(element, "signed", False)
        super().__init__(f"Vector({element}, {lanes})")

    @property
    def machine(self) -> Any:
        if self.real:
            element = ir.FloatType() if self.element.bitwidth == 32 else ir.DoubleType()
        else:
            element = ir.IntType(getattr(self.element, "bitwidth", 1))
        return ir.VectorType(element, self.lanes)


class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.machine)  # type: ignore[no-untyped-call]


register_model(Vector)(_VectorModel)


@cache
def _row(dtype: np.dtype[Any], lanes: int) -> np.dtype[Any]:
    return np.dtype([("lanes", dtype, (lanes,))])


def lane_kernel(function: _Function) -> _Function:
    """A `kernel` whose two-dimensional arguments, which must be contiguous, come as rows."""
    compiled = kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(
            *(
                x.view(_row(x.dtype, x.shape[1])).reshape(-1) if np.ndim(x) == 2 else x
                for x in arguments
            )
        )

    return cast(_Function, call)


def _vector_of(rows: Any) -> Vector:
    row = rows.dtype.typeof("lanes")
    return Vector(row.dtype, row.shape[0])


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    machine = _vector_of(signature.args[0]).machine
    return builder.bitcast(builder.gep(rows.data, [index]), machine.as_pointer())


def _converted(context: Any, builder: Any, value: Any, old: Any, new: Vector) -> Any:
    """A number in every lane; or a vector's own lanes, converted as C would."""
    if not isinstance(old, Vector):
        number, index = context.cast(builder, value, old, new.element), ir.IntType(32)
        first = builder.insert_element(ir.Constant(new.machine, None), number, index(0))
        every = ir.Constant(ir.VectorType(index, new.lanes), None)
        return builder.shuffle_vector(first, first, every)
    if old.machine == new.machine:
        return value
    wider = new.element.bitwidth > getattr(old.element, "bitwidth", 1)
    if old.real:
        convert = (builder.fpext if wider else builder.fptrunc) if new.real else builder.fptosi
    elif new.real:
        convert = builder.sitofp if old.signed else builder.uitofp
    else:
        convert = (builder.sext if old.signed else builder.zext) if wider else builder.trunc
    return convert(value, new.machine)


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


@_primitive
def like(_: Any, model: Any, value: Any) -> Any:
    """like(model, value): a number or a vector, as a vector of the model's type or rows."""
    vector = model if isinstance(model, Vector) else _vector_of(model)
    return vector(model, value), lambda c, b, _, given: _converted(c, b, given[1], value, vector)


@_primitive
def same_bits(_: Any, value: Any) -> Any:
    """same_bits(value): float32 lanes as int32, or the other way round."""
    vector = Vector(types.int32 if value.real else types.float32, value.lanes)
    return vector(value), lambda _, builder, __, given: builder.bitcast(given[0], vector.machine)


@_primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """where(mask, a, b). One of a and b may be a number."""
    vector = a if isinstance(a, Vector) else b

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y = (
            _converted(context, builder, arguments[n], signature.args[n], vector) for n in (1, 2)
        )
        return builder.select(arguments[0], x, y)

    return vector(mask, a, b), code


def _function(name: str) -> Any:
    def typed(_: Any, value: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            kind = ir.FunctionType(value.machine, [value.machine])
            full_name = f"llvm.{name}.v{value.lanes}f{value.element.bitwidth}"
            return builder.call(get_or_insert_function(builder.module, kind, full_name), arguments)

        return value(value), code

    return _primitive(typed)


floor, sqrt = _function("floor"), _function("sqrt")


def _define(functions: tuple[Any, ...], emit: Callable[..., Any], *, mask: bool = False) -> None:
    """Give vectors a binary operator. The other side is converted to the first vector's type."""

    @_primitive
    def apply(_: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, Vector) else b

        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            sides = zip(arguments, signature.args, strict=True)
            return emit(builder, vector, *(_converted(context, builder, *s, vector) for s in sides))

        return (Vector(types.boolean, vector.lanes) if mask else vector)(a, b), code

    def choose(a: Any, b: Any) -> Any:
        def call(a: Any, b: Any) -> Any:
            return apply(a, b)

        return call if isinstance(a, Vector) or isinstance(b, Vector) else None

    for function in functions:
        overload(function, inline="always")(choose)


def _instruction(signed: str, unsigned: str = "", real: str = "") -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
        name = real if vector.real else signed if vector.signed else unsigned or signed
        return getattr(builder, name)(a, b)

    return emit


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
_define((operator.truediv,), _instruction("sdiv", "udiv", "fdiv"))
_define((operator.and_, operator.iand), _instruction("and_"))
_define((operator.or_, operator.ior), _instruction("or_"))
_define((operator.xor, operator.ixor), _instruction("xor"))
_define((operator.lshift,), _instruction("shl"))
_define((operator.rshift,), _instruction("ashr", "lshr"))
_define((max,), _extreme(">"))
_define((min,), _extreme("<"))
for _test, _sign in (
    (operator.lt, "<"),
    (operator.gt, ">"),
    (operator.eq, "=="),
    (operator.ne, "!="),
):
    _define((_test,), _comparison(_sign), mask=True)
