"""What the hand-written tile products of `mse.numerics.tiles` gain over plain loops.

Run it as `python benchmarks/bench_tiles.py`. It needs ../shared. It compiles the band solver and
the state-space likelihood a second time on plain loops, and times the same refits with each.
"""

import sys
import time
from pathlib import Path
from types import FunctionType
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numba
import numpy as np

from mse.numerics import banded
from mse.numerics.laplace import fit, marginal
from support.pseudo import a_year_earlier
from support.sam import sam_case
from support.stocks import ONE
from timing import Measurement, report

compiled = numba.njit(error_model="numpy")
# Contraction lets the plain loops fuse a multiplication and an addition, as the tiles do.
fused = numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)


@fused
def load(values, at):
    u = np.uintp
    return values[u(at)], values[u(at + 1)], values[u(at + 2)], values[u(at + 3)]


@fused
def store(values, at, row):
    u = np.uintp
    values[u(at)], values[u(at + 1)], values[u(at + 2)], values[u(at + 3)] = row


@fused
def plus(sums, left, right):
    return (
        sums[0] + left * right[0],
        sums[1] + left * right[1],
        sums[2] + left * right[2],
        sums[3] + left * right[3],
    )


def plain_product(subtract: bool):
    """A product as in `tiles`, with its sixteen sums in registers and no checks of indices."""
    sign = -1.0 if subtract else 1.0

    @fused
    def product(out, at, out_step, a, a_at, a_row, a_step, b, b_at, b_step, count):
        s0 = s1 = s2 = s3 = (0.0, 0.0, 0.0, 0.0)
        if subtract:
            s0, s1 = load(out, at), load(out, at + out_step)
            s2, s3 = load(out, at + 2 * out_step), load(out, at + 3 * out_step)
        for k in range(count):
            right, column = load(b, b_at + k * b_step), a_at + k * a_step
            s0 = plus(s0, sign * a[np.uintp(column)], right)
            s1 = plus(s1, sign * a[np.uintp(column + a_row)], right)
            s2 = plus(s2, sign * a[np.uintp(column + 2 * a_row)], right)
            s3 = plus(s3, sign * a[np.uintp(column + 3 * a_row)], right)
        store(out, at, s0)
        store(out, at + out_step, s1)
        store(out, at + 2 * out_step, s2)
        store(out, at + 3 * out_step, s3)

    return product


def calling(kernel, **others):
    """A copy of a kernel that calls other functions under the same names."""
    source = kernel.py_func
    return compiled(FunctionType(source.__code__, source.__globals__ | others))


def refits(name: str, plain_descend) -> list[Measurement]:
    """The two versions take turns, so that a busy machine slows both alike."""
    _, data, assessment = sam_case(name)
    before = assessment.assess(a_year_earlier(data), None, ONE)
    times, nll = np.zeros((41, 2)), np.zeros(2)
    for turn, which in np.ndindex(times.shape):
        with patch.object(fit, "descend", (marginal.descend, plain_descend)[which]):
            start = time.process_time()
            for _ in range(10):
                nll[which] = assessment.assess(data, before, ONE).values["nll"][0]
            times[turn, which] = (time.process_time() - start) / 10
    assert abs(nll[0] - nll[1]) < 1e-8
    tiles, plain = 1e3 * np.median(times, axis=0)
    what = f"state_space, refit of {name}"
    return [
        Measurement(f"{what}, with tiles", tiles, "ms"),
        Measurement(f"{what}, extra time with plain loops", 100 * (plain / tiles - 1), "%"),
    ]


def measure() -> list[Measurement]:
    """Every figure."""
    plain = {"set_product": plain_product(False), "subtract_product": plain_product(True)}
    factorise, invert = (calling(each, **plain) for each in (banded.factorise, banded.invert))
    find_mode = calling(marginal._find_mode, factorise=factorise)
    likelihood = calling(marginal.marginal, _find_mode=find_mode, invert=invert)
    descend = calling(marginal.descend, marginal=likelihood)
    return [row for name in ("cod", "herring") for row in refits(name, descend)]


if __name__ == "__main__":
    report(measure)
