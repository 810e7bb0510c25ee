"""Tables and figures on their way to CSV files and a report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """A table that is saved as `name`.csv and, if `shown`, printed in the report.

    The columns in `shares` are saved as they are, and printed as percentages.
    """

    name: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    shown: bool = True
    shares: Sequence[str] = ()


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when a report asks for it."""

    name: str
    title: str
    draw: Callable[[], Figure]
    caption: str = ""


Finding = Table | Plot
