"""Numbers at length to numbers at age, through the ages of a subsample (Smith 1988)."""

import numpy as np

from mse.errors import InputError, listed
from mse.formats.cells import Sheet
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.size_limits import check_size
from procedures.indices.tows.table import COUNT_COLUMNS, length_classes


def age_shares(key: Sheet, measured: Sheet, width: float | None) -> tuple[Array, Array, Array]:
    """The ages; a table of their shares (cell, age); and the cell of each `measured` row.

    A cell is a length class, within a year and a sex if the key has them. Its shares are all zero
    if none of its fish was aged.
    """
    age = key.whole("age")
    ages = np.arange(age.min(), age.max() + 1)
    check_size(key.source, ages.size, "ages")
    if column := key.first_of("n_aged", *COUNT_COLUMNS):
        counts = key.amounts(column)
    else:
        counts = np.ones(age.size)
        note(f"{key.source} has no column of numbers, so each row is one fish.")

    both = (key, measured)
    columns = [np.concatenate([length_classes(each, width) for each in both])]
    if "year" in key.columns:
        if absent := sorted(set(measured.whole("year")) - set(key.whole("year"))):
            note(
                f"{key.source} has no fish from {listed(absent)}, so there is no index by age then."
            )
        columns.append(np.concatenate([each.whole("year") for each in both]))
    elif np.ptp(measured.whole("year")):
        note("One key serves every year, which blurs the year classes. Give it a year column.")
    if "sex" in key.columns and "sex" in measured.columns:
        sexes = np.concatenate([each.labels("sex") for each in both])
        columns.append(np.unique(sexes, return_inverse=True)[1])
    elif "sex" in key.columns or "sex" in measured.columns:
        note("Only one of the tows and the key is by sex, so the sexes are taken together.")

    cell = np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1]
    aged = np.zeros((cell.max() + 1, ages.size))
    np.add.at(aged, (cell[: age.size], age - ages[0]), counts)
    if not aged[cell[age.size :]].any():
        raise InputError(
            f"{key.source} shares no length with {measured.source}. Give both in the same unit, "
            "and set length_class to group them alike."
        )
    return ages, ratio(aged, aged.sum(axis=1, keepdims=True), 0.0), cell[age.size :]
