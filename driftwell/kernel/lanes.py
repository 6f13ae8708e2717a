"""A numba type for SIMD values: one lane a cell, with ordinary operators.

LLVM's loop vectoriser picks its own width and gives up without a word. Here every operation is
a vector instruction by construction, and intermediate values stay in registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = Any  # in annotations: a LanesType value, or a number that is spread over the lanes


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


register_model(LanesType)(_LanesModel)


def _primitive(typer: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(typer)


def _kind_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), None)


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: LanesType) -> Any:
    if isinstance(given, LanesType):
        return value
    vector = context.get_value_type(kind)(ir.Undefined)
    number = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(vector, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, vector, ir.VectorType(ir.IntType(32), kind.width)(None))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    kind = _kind_among(*kinds)
    return [_spread(context, builder, v, k, kind) for v, k in zip(values, kinds, strict=True)]


def _define(operation: Any, for_floats: str | None, for_integers: str | None = None) -> None:
    comparison = for_floats in ("<", ">")

    def typer(left: Any, right: Any) -> Any:
        kind = _kind_among(left, right)
        return LanesType(types.boolean, kind.width) if kind and comparison else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _operands(context, builder, signature.args, values)
        floats = isinstance(_kind_among(*signature.args).dtype, types.Float)
        if comparison:
            compare = builder.fcmp_ordered if floats else builder.icmp_unsigned
            return compare(for_floats, left, right)
        return getattr(builder, str(for_floats if floats else for_integers))(left, right)

    type_callable(operation)(lambda _: typer)
    for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(operation, *pair)(lower)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv")
_define(operator.lt, "<")
_define(operator.gt, ">")
_define(operator.and_, None, "and_")
_define(operator.xor, None, "xor")
_define(operator.lshift, None, "shl")
_define(operator.rshift, None, "lshr")


def _call_llvm(name: str) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, operands = signature.return_type, _operands(context, builder, signature.args, values)
        vector = operands[0].type
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(vector, [vector] * len(operands)),
            f"llvm.{name}.v{kind.width}f{kind.dtype.bitwidth}",
        )
        return builder.call(function, operands)

    return lower


@_primitive
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _kind_among(a, b, c)(a, b, c), _call_llvm("fma")


@_primitive
def sqrt(_: Any, x: Any) -> Any:
    return x(x), _call_llvm("sqrt")


@_primitive
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, (yes, no), values[1:]))

    return _kind_among(yes, no)(mask, yes, no), lower


@_primitive
def zeros(_: Any, width: Any) -> Any:
    """float64 lanes. The width must be a constant."""
    kind = LanesType(types.float64, width.literal_value)
    return kind(width), lambda context, *_: context.get_value_type(kind)(None)


@_primitive
def width_of(_: Any, like: Any) -> Any:
    return types.intp(like), lambda context, *_: context.get_constant(types.intp, like.width)


@_primitive
def filled(_: Any, like: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[1], number, like)

    return like(like, number), lower


def _recast(x: Any, dtype: Any, instruction: str) -> Any:
    kind = LanesType(dtype.instance_type, x.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(values[0], context.get_value_type(kind))

    return kind(x, dtype), lower


@_primitive
def reinterpret(_: Any, x: Any, dtype: Any) -> Any:
    """The same bits as another type."""
    return _recast(x, dtype, "bitcast")


@_primitive
def convert(_: Any, x: Any, dtype: Any) -> Any:
    """Widens a float, truncates an integer, or reads an integer as signed into a float."""
    if isinstance(x.dtype, types.Float):
        return _recast(x, dtype, "fpext")
    return _recast(x, dtype, "sitofp" if isinstance(dtype.instance_type, types.Float) else "trunc")


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: LanesType) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    element = builder.gep(array.data, [builder.mul(row, row.type(kind.width))])
    return builder.bitcast(element, context.get_value_type(kind).as_pointer())


@_primitive
def load(_: Any, array: Any, row: Any, like: Any) -> Any:
    """The vector numbered `row`, counting through a C-ordered array. Bounds go unchecked."""
    kind = LanesType(array.dtype, like.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, kind)
        return builder.load(address, align=4, typ=context.get_value_type(kind))

    return kind(array, row, like), lower


@_primitive
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, value), align=4)
        return context.get_dummy_value()

    return types.none(array, row, value), lower


@_primitive
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Σ cᵢxⁱ. A long one runs as two Horner chains, even and odd, which halves the latency."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def multiply_add(*operands: Any) -> Any:
            return _call_llvm("fma")(context, builder, x(x, x, x), operands)

        numbers = cgutils.unpack_tuple(builder, values[1])
        terms = [_spread(context, builder, c, coefficients.dtype, x) for c in numbers]

        def horner(variable: Any, terms: list[Any]) -> Any:
            total = terms[-1]
            for term in reversed(terms[:-1]):
                total = multiply_add(total, variable, term)
            return total

        if len(terms) < 10:
            return horner(values[0], terms)
        square = builder.fmul(values[0], values[0])
        return multiply_add(horner(square, terms[1::2]), values[0], horner(square, terms[0::2]))

    return x(x, coefficients), lower
