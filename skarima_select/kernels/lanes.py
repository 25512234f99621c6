"""A numba number type that holds four doubles in one SIMD register.

A filter step depends on the step before it, so time cannot be vectorised. Four
parameter values can: the kernels carry a trial point and its finite-difference
neighbours side by side, at the cost of one. `Lanes` supports + - * /, mixes with
ordinary numbers, and can be the dtype of an array made inside a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4

Value: TypeAlias = Any
"""One `Lanes` number, in annotations."""
Values: TypeAlias = Any
"""An array of `Lanes` numbers, in annotations."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    """The numba type of `WIDTH` doubles side by side."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


Lanes: Any = LanesType()


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == Lanes:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    single = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, WIDTH)(None))


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        numeric = all(isinstance(x, LanesType | types.Number) for x in (left, right))
        return Lanes if numeric and Lanes in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        operands = [_widen(context, builder, value, kind) for value, kind in pairs]
        return getattr(builder, instruction)(*operands, flags=("contract",))

    type_callable(symbol)(lambda context: result_type)
    for kinds in [(Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)]:
        lower_builtin(symbol, *kinds)(generate)


for _name, _instruction in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")]:
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, "i" + _name), _instruction)


def _elementwise(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        llvm = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(llvm, values)

    return intrinsic(lambda typing, value: (Lanes(Lanes), generate))


sqrt = _elementwise("sqrt")
log = _elementwise("log")
exp = _elementwise("exp")
absolute = _elementwise("fabs")


def _splat(typing: Any, number: Any) -> Any:
    """`splat(x)`: the number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widen(context, builder, values[0], types.float64)

    return Lanes(types.float64), generate


def _lane(typing: Any, value: Any, index: Any) -> Any:
    """`lane(value, i)`: the number in lane i."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(Lanes, types.intp), generate


def _with_lane(typing: Any, value: Any, index: Any, number: Any) -> Any:
    """`with_lane(value, i, x)`: a copy that has x in lane i."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(values[0], values[2], values[1])

    return Lanes(Lanes, types.intp, types.float64), generate


def _exceeds(typing: Any, value: Any, bound: Any) -> Any:
    """`exceeds(value, bound)`: whether any lane is NaN or beyond the bound in size."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        high = _widen(context, builder, values[1], types.float64)
        above = builder.fcmp_unordered(">", values[0], high)
        below = builder.fcmp_unordered("<", values[0], builder.fneg(high))
        bits = builder.bitcast(builder.or_(above, below), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(Lanes, types.float64), generate


splat: Any = intrinsic(_splat)
lane: Any = intrinsic(_lane)
with_lane: Any = intrinsic(_with_lane)
exceeds: Any = intrinsic(_exceeds)
