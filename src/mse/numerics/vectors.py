"""Eight numbers at a time in vector registers, for use inside kernels.

The compiler's own vectoriser gives up on short loops over one array, and calls `exp` and `log` for
one number at a time. It maps these vectors to whatever the processor has. Bounds are not checked.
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


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_VECTOR = _VectorType()


def _each(number: float, kind: Any = _FLOATS) -> Any:
    return kind([number] * LANES)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Horner's rule, with the constant first."""
    value = _each(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = _call(builder, "fmuladd", value, x, _each(coefficient))
    return value


def _pointer(context: Any, builder: Any, array: Any, at: Any) -> Any:
    data = context.make_array(_FLAT)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _FLOATS.as_pointer())


def _unary(build: Callable[[Any, Any], Any], takes: Any = _VECTOR, gives: Any = _VECTOR) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return build(builder, *arguments)

    return intrinsic(lambda context, x: (gives(takes), generate))


@intrinsic
def load(context: Any, array: Any, at: Any) -> Any:
    """The vector that starts at a position of a flat array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, *arguments), align=8)

    return _VECTOR(_FLAT, types.intp), generate


@intrinsic
def store(context: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write a vector from a position of a flat array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, *arguments[:2]), align=8)

    return types.void(_FLAT, types.intp, _VECTOR), generate


@intrinsic
def times(context: Any, a: Any, b: Any) -> Any:
    """a b."""
    return _VECTOR(_VECTOR, _VECTOR), lambda context, builder, _, pair: builder.fmul(*pair)


@intrinsic
def times_plus(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _call(builder, "fmuladd", *arguments)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


def _filled(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_each(0.0), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _each(0, _WORDS))


def _summed(builder: Any, x: Any) -> Any:
    apart = LANES // 2
    while apart:
        partners = _WORDS([lane ^ apart for lane in range(LANES)])
        x, apart = builder.fadd(x, builder.shuffle_vector(x, x, partners)), apart // 2
    return builder.extract_element(x, ir.IntType(32)(0))


def _exp(builder: Any, x: Any) -> Any:
    """2^k times Taylor's series of the rest. It levels off near the least and greatest float."""
    for test, limit in (("<", _each(-708.0)), (">", _each(709.0))):
        x = builder.select(builder.fcmp_ordered(test, x, limit), limit, x)
    # Adding 1.5 x 2^52 rounds to a whole number, and leaves it in the lowest bits.
    shift = _each(1.5 * 2**52 + 1023)
    shifted = _call(builder, "fmuladd", x, _each(1 / math.log(2)), shift)
    k = builder.fsub(shifted, shift)
    for part in (_LN2_HIGH, _LN2_LOW):
        x = _call(builder, "fmuladd", k, _each(-part), x)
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
        value = _call(builder, "fmuladd", k, _each(part), value)
    for test, limit in ((">", 0.0), ("<", math.inf)):
        value = builder.select(builder.fcmp_ordered(test, x, _each(limit)), value, _each(math.nan))
    return value


filled = _unary(_filled, takes=types.float64)
summed = _unary(_summed, gives=types.float64)
exp, log = _unary(_exp), _unary(_log)
reciprocal = _unary(lambda builder, x: builder.fdiv(_each(1.0), x))
