"""Array types, and reductions whose result for one replicate does not depend on the block.

numpy picks the order of a sum from the memory layout, which changes with the number of
replicates. These always add along a contiguous last axis.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
"""A numpy array. The replicate is the first axis of any that belongs to a block."""


def dense(values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """Writable, C-ordered float64, as kernels take it; broadcast to `shape` if one is given."""
    if shape is not None and np.shape(values) != shape:
        values = np.broadcast_to(values, shape)
    array = np.asarray(values, dtype=np.float64, order="C")
    return array if array.flags.writeable else array.copy()


def read_only(values: Array) -> Array:
    """A view that cannot be written to."""
    view = values.view()
    view.flags.writeable = False
    return view


def total(values: ArrayLike, axis: int = -1) -> Array:
    """The sum along an axis."""
    last = values if axis == -1 else np.moveaxis(np.asarray(values), axis, -1)
    return np.ascontiguousarray(last).sum(axis=-1)


def mean(values: Array, axis: int = -1) -> Array:
    """The mean along an axis."""
    return total(values, axis) / values.shape[axis]


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Array:
    """A quotient that is `otherwise` wherever the denominator is zero."""
    numerator, denominator = np.asarray(numerator), np.asarray(denominator)
    divisible = denominator != 0
    if divisible.ndim and divisible.all():
        return np.divide(numerator, denominator, dtype=float)
    result = np.full(np.broadcast(numerator, denominator).shape, otherwise, float)
    return np.divide(numerator, denominator, out=result, where=divisible)


def finite_mean(values: Array, axis: int = -1) -> Array:
    """The mean of the finite values along an axis; NaN where there are none."""
    finite = np.isfinite(values)
    return ratio(total(np.where(finite, values, 0.0), axis), total(finite, axis))


def last_known(values: Array) -> Array:
    """The last value of each row of (replicate, year) that is not NaN; NaN if there is none."""
    back = np.argmax(~np.isnan(values[:, ::-1]), axis=1)
    return values[np.arange(len(values)), -1 - back]


def first_known(earlier: Array | None, estimate: Callable[[], Array]) -> Array:
    """The `earlier` values, with a new estimate wherever they are missing."""
    if earlier is None:
        return estimate()
    unknown = np.isnan(earlier)
    return np.where(unknown, estimate(), earlier) if unknown.any() else earlier


def log_positive(values: Array) -> Array:
    """The natural logarithm; NaN for anything zero, negative or missing."""
    return np.log(values, out=np.full(np.shape(values), np.nan), where=values > 0)
