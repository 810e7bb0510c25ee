"""Warnings as a table, and as the lines that stand beside an answer."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from mse.notes import Caveat
from mse.report.names import Names
from mse.store.manifest import CellRecord

_MOST_OF_A_SWEEP = 2
_MOST_OF_ONE_CELL = 10


class WarningLine(NamedTuple):
    """A warning as it is shown. `where` names its cells or stocks, unless it is about all."""

    check: str
    where: str
    message: str


def warnings_table(found: Iterable[tuple[int | None, Caveat]]) -> pd.DataFrame:
    """The rows of `warnings.csv`, from each warning with its cell, if it has one."""
    rows = [(cell, each.stock, each.check, str(each)) for cell, each in found]
    table = pd.DataFrame(rows, columns=["cell", "stock", "check", "message"])
    return table.astype({"cell": "Int64"})


def warning_lines(
    table: pd.DataFrame,
    cells: Sequence[CellRecord] = (),
    ranking: Sequence[str] = (),
    shown: Names | None = None,
) -> list[WarningLine]:
    """Each message once. A sweep can raise hundreds, so only a few of each check are listed.

    They are those about `cells`, and first about the procedures that come first in `ranking`.
    """
    lines, shown = [], shown or Names()
    if cells:
        places = {name: at for at, name in enumerate(ranking)}
        ranks = {cell.id: places.get(cell.procedure, len(places)) for cell in cells}
        table = table[table.cell.isin(ranks)]
        table = table.sort_values("cell", key=lambda cell: cell.map(ranks), kind="stable")
    for check, rows in table.groupby("check", sort=False):
        messages = list(rows.groupby("message", sort=False))
        most = _MOST_OF_A_SWEEP if rows.cell.nunique() > 1 else _MOST_OF_ONE_CELL
        most += len(messages) == most + 1  # To count one more would take as much room.
        for message, own in messages[:most]:
            lines.append(WarningLine(check, _where(own, cells, shown), message))
        if rest := [own for _, own in messages[most:]]:
            more = f"warnings.csv has {len(rest)} more of this kind."
            lines.append(WarningLine(check, _where(pd.concat(rest), cells, shown), more))
    return lines


def _where(rows: pd.DataFrame, cells: Sequence[CellRecord], shown: Names) -> str:
    numbers = set(rows.cell.dropna())
    own, words = [cell for cell in cells if cell.id in numbers], []
    stocks = {stock for cell in cells for stock in cell.reference_points}
    for names, every in (
        ([shown[cell.procedure] for cell in own], {cell.procedure for cell in cells}),
        ([shown[cell.model] for cell in own], {cell.model for cell in cells}),
        (list(rows.stock), stocks),
    ):
        if len(names := list(dict.fromkeys(names))) < len(every):
            listed = 1 if any(", " in name for name in names) else 2  # Or they would run together.
            more = f" and {len(names) - listed} more" * (len(names) > listed)
            words.append(", ".join(names[:listed]) + more)
    return "; ".join(dict.fromkeys(words))
