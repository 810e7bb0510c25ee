"""The multiplicative model (Gavaris 1980; Gavaris 1988, equations 10 to 12)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.errors import InputError, listed
from mse.notes import note
from mse.numerics.arrays import Array
from procedures.indices.catch_rates.records import Records
from procedures.indices.finney import unbiased_exp

MOST_COEFFICIENTS = 5000


@dataclass(frozen=True)
class MultiplicativeFit:
    """`index` and `variance` are by year. `residuals` and `fitted` are by record, in logs.

    `log_power` and `log_power_se` run over the levels of each factor in turn. They are relative to
    the standard, and NaN for a level whose effect cannot be told from another factor's.
    """

    index: Array
    variance: Array
    log_power: Array
    log_power_se: Array
    fitted: Array
    residuals: Array
    df: int


def multiplicative(records: Records, standard: int, exact: bool = True) -> MultiplicativeFit:
    """Least squares of log catch rate on year and factors. Every catch must be above zero.

    The index is the mean, not the median, catch rate of the `standard` component. `exact` takes
    it back from logs without bias (Bradu and Mundlak 1970), and otherwise by the large-sample form.
    """
    n_years, logs = records.years.size, np.log(records.catch / records.effort)
    design, free = _design(records, standard)
    values, vectors = np.linalg.eigh((design.T @ design).toarray())
    # Nested factors, such as vessel and gear, leave some effects unknown but the years known.
    kept = values > values[-1] * values.size * 1e-14
    known = np.square(vectors[:, ~kept]).sum(axis=1) < 1e-10
    if not known[:n_years].all():
        raise InputError(
            f"The catch rates of {listed(records.years[~known[:n_years]])} cannot be compared with "
            "the standard's, because no level of some factor links those years to it. Drop that "
            "factor, or those years."
        )
    root = vectors[:, kept] / np.sqrt(values[kept])
    coefficients = root @ (root.T @ (design.T @ logs))
    fitted, df = design @ coefficients, int(logs.size - kept.sum())
    residuals = logs - fitted
    s2 = residuals @ residuals / df if df else np.nan
    variances = s2 * np.square(root).sum(axis=1)

    median, s2p = np.exp(coefficients[:n_years]), variances[:n_years]
    if not df:
        note("The model fits every record exactly, so the index is a median, with no variance.")
        first, second = np.ones(n_years), s2p
    elif exact:
        first, second = unbiased_exp((s2 - s2p) / 2, df), unbiased_exp(s2 - 2 * s2p, df)
    else:
        if df <= 50:
            note(f"The large-sample correction is meant for over 50 degrees of freedom, not {df}.")
        first, second = np.exp(np.array([(s2 - s2p) / 2, s2 - 2 * s2p]) * (df + 1) / df)
    if np.any(first <= 0):
        raise InputError(
            f"The records are too few and too scattered for an index in "
            f"{listed(records.years[first <= 0])}. Drop those years, or choose fewer factors."
        )
    log_power, se = np.zeros((2, free.size))
    log_power[free] = np.where(known, coefficients, np.nan)[n_years:]
    se[free] = np.where(known, np.sqrt(variances), np.nan)[n_years:]
    # An unbiased estimate of a variance can fall below zero, and then says nothing.
    spread = np.where(first**2 >= second, first**2 - second, np.nan)
    return MultiplicativeFit(
        median * first, median**2 * spread, log_power, se, fitted, residuals, df
    )


def _design(records: Records, standard: int) -> tuple[Any, Array]:
    """A sparse column for each year, then for each level that is `free`: all but the standard's."""
    from scipy.sparse import csc_array

    n, n_years = records.year.size, records.years.size
    starts = np.cumsum([n_years, *map(len, records.levels.values())])
    if starts[-1] > MOST_COEFFICIENTS:
        raise InputError(
            f"factors: they have {starts[-1] - n_years:,} levels, and the limit with the years is "
            f"{MOST_COEFFICIENTS:,}. Group the levels, or choose fewer factors."
        )
    columns = np.column_stack([records.year, records.codes + starts[:-1]])
    rows = np.repeat(np.arange(n), columns.shape[1])
    free = np.ones(starts[-1], bool)
    free[records.components[0][standard] + starts[:-1]] = False
    design = csc_array((np.ones(rows.size), (rows, columns.ravel())), shape=(n, free.size))
    return design[:, np.flatnonzero(free)], free[n_years:]
