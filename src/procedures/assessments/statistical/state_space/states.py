"""Where each state is in the vector of them all."""

import numpy as np

from mse.numerics.arrays import Array
from procedures.assessments.statistical.fitting.keys import key_count
from procedures.assessments.statistical.fitting.layout import ObservationLayout
from procedures.assessments.statistical.state_space.design import Design
from procedures.assessments.statistical.state_space.terms.biology_field import YEARS_AHEAD
from procedures.assessments.statistical.state_space.terms.recruitment import CURVES

_READ_BY = {
    "stock_wt": {"ssb", "biomass"},
    "maturity": {"ssb"},
    "catch_wt": {"exploitable", "catch"},
}
"""The kinds of index whose predictions use a table. Every prediction uses M."""


class StateLayout:
    """States that share a term lie year by year, so that the Hessian is a narrow band.

    A field that no prediction reads comes after them on its own, and the fields' copies last.
    """

    def __init__(self, design: Design, layout: ObservationLayout, catch_years: int) -> None:
        ages = design.stock.ages
        self.size = 0
        self.positions: dict[str, Array] = {}
        """By table: (year, state), with -1 before the first year that it has."""
        self.years = {"stock": range(layout.n_years)}
        """By table, but for the copies, the years that it has."""
        widths = {"stock": ages + key_count(*design.stock.f_keys)}
        kinds = {each.kind for each in design.indices}
        if design.larvae or design.recruits.kind in CURVES:
            kinds.add("ssb")
        if design.larvae:
            first = min(each.first_year for each, _ in layout.sources[-len(design.larvae) :])
            self.years["components"] = range(first - layout.first_year, layout.n_years)
            widths["components"] = len(design.larvae) - 1
        for field in design.fields:
            known = catch_years if field.name == "catch_wt" else layout.n_years
            self.years[field.name] = range(known + YEARS_AHEAD)
            if field.name == "m" or _READ_BY[field.name] & kinds:
                widths[field.name] = ages
        self._place({name: (self.years[name], width) for name, width in widths.items()})
        for name in (field.name for field in design.fields if field.name not in widths):
            self._place({name: (self.years[name], ages)})
        for field in design.fields:
            self._place({f"{field.name}_copy": (self.years[field.name], ages)})

    def _place(self, tables: dict[str, tuple[range, int]]) -> None:
        there = np.zeros(
            (max(x.stop for x, _ in tables.values()), sum(x for _, x in tables.values())), bool
        )
        columns, start = {}, 0
        for name, (years, width) in tables.items():
            columns[name], start = slice(start, start + width), start + width
            there[years.start : years.stop, columns[name]] = True
        positions = np.where(there, self.size + there.cumsum().reshape(there.shape) - 1, -1)
        self.positions |= {
            name: positions[: tables[name][0].stop, x] for name, x in columns.items()
        }
        self.size += int(there.sum())
