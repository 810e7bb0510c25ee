"""Names that mean one thing to one program and another to the next, told apart by the values."""

from dataclasses import replace

import numpy as np

from mse.errors import InputError
from mse.formats.cells import Sheet
from mse.formats.names import HOMONYMS, Name, words_of
from mse.formats.stock_tables.grids import only_grid
from mse.notes import collect_notes

_MOSTLY = 0.75
_MATURE = 0.9


def by_its_values(sheet: Sheet, name: Name) -> Name:
    """`laa` may be landings or lengths at age, and `maa` maturity or M."""
    words = set(words_of(sheet.name))
    if not words & HOMONYMS:
        return name
    try:
        with collect_notes():
            values = only_grid(sheet).values[0]
    except InputError:
        return name
    with np.errstate(all="ignore"):
        steps = np.diff(values, axis=1)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if "maa" not in words:
        return Name(rest=name.rest) if rises > _MOSTLY * (rises + falls) else name
    oldest = values[:, -1][np.isfinite(values[:, -1])]
    mature = oldest.size and np.median(oldest) >= _MATURE and rises > falls
    return replace(name, meaning="maturity" if mature else "m", vague=True)
