"""Products of 4 by 4 tiles in vector registers, for use inside kernels.

The rows of a band are too short for the compiler's own vectoriser, so this one loop is written
out for it, in vectors of four numbers that it maps to whatever the processor has.
`benchmarks/bench_tiles.py` measures the gain over plain loops.

Both functions take `(out, at, out_step, a, a_at, a_row, a_step, b, b_at, b_step, count)`, where
the arrays are flat and the rest are positions and strides. For i and j from 0 to 3 the product is
the sum over k below `count` of `a[a_at + i a_row + k a_step] b[b_at + k b_step + j]`, and its
place is `out[at + i out_step + j]`. All is read before anything is written. Bounds are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TILE = 4

_VECTOR = ir.VectorType(ir.DoubleType(), TILE)
_FLAT, _INT = types.float64[::1], types.intp
_SIGNATURE = types.void(_FLAT, _INT, _INT, _FLAT, _INT, _INT, _INT, _FLAT, _INT, _INT, _INT)


def _product(subtract: bool) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        out, at, out_step, a, a_at, a_row, a_step, b, b_at, b_step, count = arguments

        def address(array: Any, start: Any, steps: Any, step: Any) -> Any:
            data = context.make_array(_FLAT)(context, builder, array).data
            return builder.gep(data, [builder.add(start, builder.mul(steps, step))])

        def vector(pointer: Any) -> Any:
            return builder.bitcast(pointer, _VECTOR.as_pointer())

        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{TILE}f64"
        )
        zeros, first_lane = _VECTOR([0.0] * TILE), ir.VectorType(ir.IntType(32), TILE)([0] * TILE)
        rows = [at.type(i) for i in range(TILE)]
        places = [vector(address(out, at, i, out_step)) for i in rows]
        starts = [builder.load(place, align=8) if subtract else zeros for place in places]
        sums = [cgutils.alloca_once_value(builder, start) for start in starts]
        with cgutils.for_range(builder, count) as loop:
            right = builder.load(vector(address(b, b_at, loop.index, b_step)), align=8)
            right = builder.fneg(right) if subtract else right
            column = builder.add(a_at, builder.mul(loop.index, a_step))
            for i, summed in zip(rows, sums, strict=True):
                number = builder.load(address(a, column, i, a_row))
                lane = builder.insert_element(zeros, number, ir.IntType(32)(0))
                left = builder.shuffle_vector(lane, zeros, first_lane)
                builder.store(builder.call(fused, [left, right, builder.load(summed)]), summed)
        for place, summed in zip(places, sums, strict=True):
            builder.store(builder.load(summed), place, align=8)

    def typed(  # numba reads the number of arguments from this signature.
        context: Any,
        out: Any,
        at: Any,
        out_step: Any,
        a: Any,
        a_at: Any,
        a_row: Any,
        a_step: Any,
        b: Any,
        b_at: Any,
        b_step: Any,
        count: Any,
    ) -> Any:
        return _SIGNATURE, generate

    return intrinsic(typed)


set_product = _product(subtract=False)
subtract_product = _product(subtract=True)
