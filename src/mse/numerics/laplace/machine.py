"""The kernel that runs programs. Each instruction is done for all the rows before the next.

A register holds one number for each row, padded to whole vectors with copies of the last.
"""

from typing import NamedTuple

import numpy as np

from mse.numerics import vectors
from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.numerics.vectors import LANES, filled, load, store, times, times_plus

PRODUCTS, EXP, LOG, RECIPROCAL, GATHER, SCATTER, FILL, TOTAL = range(8)
ONES, REAL_ROWS, OWN_REGISTERS = range(3)
"""The register of ones, that which is 0 in the padding, and how many such there are."""


class Machine(NamedTuple):
    """Programs, each joined to its rows."""

    code: Array
    factors: Array
    starts: Array
    """The first instruction of each stage, and the end of the last: (program, stage + 1)."""
    shapes: Array
    """Its rows, their padded number, and where its registers, its places and its scalars start:
    (program, 5)."""
    positions: Array
    """Those in `memory` of each program's places, row by row, and of its scalars."""
    memory: Array
    """Every area, and the registers."""


@kernel
def run(machine: Machine, stage: np.intp) -> None:
    """Run one stage of every program."""
    code, factors, starts, shapes, positions, memory = machine
    u = np.uintp  # An unsigned index is not checked for a negative value.
    for program in range(len(shapes)):
        rows, width, base = shapes[program, 0], shapes[program, 1], shapes[program, 2]
        places, scalars = shapes[program, 3], shapes[program, 4]
        for line in range(u(starts[program, stage]), u(starts[program, stage + 1])):
            operation, factor = code[line, 0], filled(factors[line])
            out, a = base + code[line, 1] * width, base + code[line, 2] * width
            if operation == PRODUCTS:
                b, c = base + code[line, 3] * width, base + code[line, 4] * width
                d = base + code[line, 5] * width
                for i in range(0, width, LANES):
                    first = times(load(memory, a + i), load(memory, b + i))
                    second = times(load(memory, c + i), load(memory, d + i))
                    store(memory, out + i, times_plus(factor, second, first))
            elif operation == SCATTER:
                at, scale = places + code[line, 3] * width, factors[line]
                for i in range(rows):
                    memory[positions[u(at + i)]] += scale * memory[u(a + i)]
            elif operation == GATHER:
                at = places + code[line, 3] * width
                for i in range(width):
                    memory[u(out + i)] = memory[positions[u(at + i)]]
            elif operation == EXP:
                for i in range(0, width, LANES):
                    store(memory, out + i, vectors.exp(times(factor, load(memory, a + i))))
            elif operation == LOG:
                for i in range(0, width, LANES):
                    store(memory, out + i, vectors.log(times(factor, load(memory, a + i))))
            elif operation == RECIPROCAL:
                for i in range(0, width, LANES):
                    store(memory, out + i, vectors.reciprocal(load(memory, a + i)))
            elif operation == FILL:
                number = filled(memory[positions[u(scalars + code[line, 3])]])
                for i in range(0, width, LANES):
                    store(memory, out + i, number)
            else:
                sums, real = filled(0.0), base + REAL_ROWS * width
                for i in range(0, width, LANES):
                    sums = times_plus(load(memory, a + i), load(memory, real + i), sums)
                at = positions[u(scalars + code[line, 3])]
                memory[u(at)] += factors[line] * vectors.summed(sums)
