"""Running code that is written for one replicate over a block."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.data.lengths import Lengths
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.tags import Tags
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.status import Cause, Status

Value = TypeVar("Value")

_YEARLY = frozenset({"ssb", "fbar", "biomass", "recruits", "index", "mean_length"})
"""The series of a belief that the built-in parts read."""


def take(value: Value, replicate: int) -> Value:
    """A block of one replicate, cut from data, a belief or an outlook.

    Arrays are cut along their first axis. A dataclass names in `by_replicate` any tuple that has
    one member for each replicate.
    """
    result: Any = value
    if isinstance(value, np.ndarray) and value.ndim and len(value) > 1:
        result = value[replicate : replicate + 1]
    elif isinstance(value, Mapping):
        result = {key: take(item, replicate) for key, item in value.items()}
    elif isinstance(value, tuple):
        result = getattr(value, "_make", tuple)(take(item, replicate) for item in value)
    elif is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        parts.pop("memory", None)
        if isinstance(value, Survey | Lengths | Tags):  # Their vectors are by year, length or row.
            parts = {name: part for name, part in parts.items() if getattr(part, "ndim", 0) > 1}
        listed = getattr(value, "by_replicate", ())
        own = {
            name: part[replicate : replicate + 1] if name in listed else take(part, replicate)
            for name, part in parts.items()
        }
        result = replace(value, **own)
    return result


def assess_each(fit: Callable[[Observations], Belief | Status], data: Observations) -> Belief:
    """Join the beliefs of single replicates. One that gave only a status has NaN estimates."""
    outcomes = [fit(take(data, replicate)) for replicate in range(data.size)]
    status = np.array([x if isinstance(x, Status) else x.status[0] for x in outcomes], np.int8)
    cause = np.array([0 if isinstance(x, Status) else x.causes[0] for x in outcomes], np.int8)
    beliefs = [x if isinstance(x, Belief) and not x.causes[0] else None for x in outcomes]
    model = next((each for each in beliefs if each is not None), None)
    if model is None:
        return Belief(status, data.last_year, cause=cause)

    stocks = [each.at_age if each else None for each in beliefs]
    at_age = model.at_age and replace(
        model.at_age,
        stock_n=_joined([each.stock_n if each else None for each in stocks]),
        f=_joined([each.f if each else None for each in stocks]),
        biology=data.aged()[2],
    )
    series = {
        name: _joined([x.series[name] if x else None for x in beliefs]) for name in model.series
    }
    return Belief(status, data.last_year, at_age, series, cause=cause)


def _joined(tables: list[Array | None]) -> Array:
    """One block from single replicates, with NaN for those that have no table."""
    blank = np.full(next(each for each in tables if each is not None).shape, np.nan)
    return np.concatenate([blank if each is None else each for each in tables])


def belief_from(estimates: Mapping[str, ArrayLike], data: Observations) -> Belief:
    """One replicate's belief from `stock_n` and `f` (year, age), or yearly series such as `ssb`."""
    if not hasattr(estimates, "items"):
        raise InputError(
            "assessment: an estimator must return a dict of estimates or a Status, not a "
            f"{type(estimates).__name__}. Name each estimate, as in {{'ssb': ssb}}."
        )
    arrays = {name: np.asarray(values, float) for name, values in estimates.items()}
    if not all(np.isfinite(values).all() and (values >= 0).all() for values in arrays.values()):
        status, cause = np.array([[Status.IMPLAUSIBLE], [Cause.NOT_A_NUMBER]], np.int8)
        return Belief(status, data.last_year, cause=cause)
    at_age = None
    if "stock_n" in arrays:
        ages, _, biology = data.aged()
        if "f" not in arrays:
            raise InputError("assessment: it gives stock_n without f. Return both.")
        shape = (data.n_years, len(ages))
        stock_n, f = (_by_year_and_age(x, arrays.pop(x), shape) for x in ("stock_n", "f"))
        at_age = StockAtAge(data.first_year, ages, stock_n, f, biology)
    for name in sorted(_YEARLY & arrays.keys()):
        if arrays[name].squeeze().ndim > 1:
            raise InputError(
                f"assessment: its {name} has the shape {arrays[name].shape}. Give one value for "
                "each year."
            )
    series = {name: values.reshape(1, -1) for name, values in arrays.items()}
    return Belief(np.zeros(1, np.int8), data.last_year, at_age, series)


def _by_year_and_age(name: str, values: Array, shape: tuple[int, int]) -> Array:
    """As (1, year, age). A table by age and year has the same size, and would be scrambled."""
    if values.squeeze().shape not in (shape, (shape[0] * shape[1],)):
        raise InputError(
            f"assessment: its {name} has the shape {values.shape}. Give it as (year, age), which "
            f"is {shape} for these data."
        )
    return values.reshape(1, *shape)
