"""Eight or four numbers at a time in vector registers, for use inside kernels.

The compiler's own vectoriser gives up on short loops over one array, and calls `exp` and `log` for
one number at a time. It maps these vectors to whatever the processor has. Bounds are not checked.
`exp`, `log` and `reciprocal` take eight.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8

_FLOATS, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_WORDS = ir.VectorType(ir.IntType(32), LANES)
_FLAT = types.float64[::1]
# ln 2 in two parts, of which the first is exact when it is multiplied by an exponent.
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class _Vector(types.Type):
    def __init__(self, lanes: int) -> None:
        self.floats = ir.VectorType(ir.DoubleType(), lanes)
        super().__init__(f"Vector{lanes}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.floats)


def _each(number: float, kind: Any = _FLOATS) -> Any:
    return kind([number] * kind.count)


def _fused(builder: Any, *vectors: Any) -> Any:
    kind = vectors[0].type
    name, signature = f"llvm.fmuladd.v{kind.count}f64", ir.FunctionType(kind, [kind] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Horner's rule, with the constant first."""
    value = _each(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = _fused(builder, value, x, _each(coefficient))
    return value


def _pointer(context: Any, builder: Any, array: Any, at: Any, kind: Any) -> Any:
    data = context.make_array(_FLAT)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), kind.as_pointer())


def _shuffled(builder: Any, x: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(x, x, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _generated(build: Callable[..., Any]) -> Any:
    return lambda context, builder, _, arguments: build(builder, *arguments)


def _makers(lanes: int) -> tuple[Any, Any]:
    """`load(array, at)` from a position of a flat array, and `filled(number)`."""
    vector = _Vector(lanes)

    def load(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array, at = arguments
        return builder.load(_pointer(context, builder, array, at, vector.floats), align=8)

    def filled(builder: Any, number: Any) -> Any:
        first = builder.insert_element(_each(0.0, vector.floats), number, ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * lanes)

    return (
        intrinsic(lambda context, array, at: (vector(_FLAT, types.intp), load)),
        intrinsic(lambda context, number: (vector(types.float64), _generated(filled))),
    )


load, filled = _makers(LANES)
load_four, four_of = _makers(4)


@intrinsic
def store(context: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write a vector from a position of a flat array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        array, at, values = arguments
        builder.store(values, _pointer(context, builder, array, at, vector.floats), align=8)

    return types.void(_FLAT, types.intp, vector), generate


@intrinsic
def times(context: Any, a: Any, b: Any) -> Any:
    """a b."""
    return a(a, a), _generated(lambda builder, *pair: builder.fmul(*pair))


@intrinsic
def times_plus(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c."""
    return a(a, a, a), _generated(_fused)


@intrinsic
def summed(context: Any, vector: Any) -> Any:
    """The sum of its numbers, always in the same order."""

    def build(builder: Any, x: Any) -> Any:
        lanes = range(x.type.count)
        for apart in (each for each in (4, 2, 1) if each in lanes):
            x = builder.fadd(x, _shuffled(builder, x, [lane ^ apart for lane in lanes]))
        return builder.extract_element(x, ir.IntType(32)(0))

    return types.float64(vector), _generated(build)


def _exp(builder: Any, x: Any) -> Any:
    """2^k times Taylor's series of the rest. It levels off near the least and greatest float."""
    for test, limit in (("<", _each(-708.0)), (">", _each(709.0))):
        x = builder.select(builder.fcmp_ordered(test, x, limit), limit, x)
    # Adding 1.5 x 2^52 rounds to a whole number, and leaves it in the lowest bits.
    shift = _each(1.5 * 2**52 + 1023)
    shifted = _fused(builder, x, _each(1 / math.log(2)), shift)
    k = builder.fsub(shifted, shift)
    for part in (_LN2_HIGH, _LN2_LOW):
        x = _fused(builder, k, _each(-part), x)
    power = builder.shl(builder.bitcast(shifted, _BITS), _each(52, _BITS))
    series = _polynomial(builder, x, [1 / math.factorial(n) for n in range(14)])
    return builder.fmul(series, builder.bitcast(power, _FLOATS))


def _log(builder: Any, x: Any) -> Any:
    """k ln 2 plus the series of 2 atanh((m - 1) / (m + 1)), for x = 2^k m with m near 1.

    It is NaN unless x is positive and finite.
    """
    bits, places = builder.bitcast(x, _BITS), _each(52, _BITS)
    exponent = builder.ashr(builder.sub(bits, _each(_ROOT_HALF_BITS, _BITS)), places)
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, places)), _FLOATS)
    s = builder.fdiv(builder.fsub(m, _each(1.0)), builder.fadd(m, _each(1.0)))
    series = _polynomial(builder, builder.fmul(s, s), [2 / n for n in range(1, 23, 2)])
    value, k = builder.fmul(s, series), builder.sitofp(builder.trunc(exponent, _WORDS), _FLOATS)
    for part in (_LN2_LOW, _LN2_HIGH):
        value = _fused(builder, k, _each(part), value)
    for test, limit in ((">", 0.0), ("<", math.inf)):
        value = builder.select(builder.fcmp_ordered(test, x, _each(limit)), value, _each(math.nan))
    return value


def _function(build: Callable[[Any, Any], Any]) -> Any:
    return intrinsic(lambda context, x: (x(x), _generated(build)))


exp, log = _function(_exp), _function(_log)
reciprocal = _function(lambda builder, x: builder.fdiv(_each(1.0), x))
