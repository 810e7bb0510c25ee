"""The seventeen output tables of the Lowestoft program (Darby and Flatman 1994, section 11)."""

from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding, Table
from mse.numerics.arrays import Array, log_positive, ratio
from mse.parts.settings import NonNegative, Range, Settings
from procedures.diagnostics.outputs.mean_f import mean_fs


class OutputTables(Settings):
    """The averages in the output tables."""

    aliases: ClassVar = {"selection": "selectivity"}

    reference_f: Literal["fbar", "fbarc"] = "fbar"
    """The mean F that relative F and the summary tables use: plain, or weighted by catch."""
    more_fbar_ages: tuple[Range, ...] = ()
    """Further ranges of ages to give the means of F for."""
    selectivity: tuple[NonNegative, ...] | None = None
    """The pattern, by age, that `fbars` scales. Left out, mean F in `f_years` over its Fbar."""
    f_years: Range | None = None
    """The years of the mean F at age. Left out, the last three."""
    n_years: Range | None = None
    """The years of the mean numbers at age. Left out, all but the last two."""

    def findings(self, data: Observations, stock: StockAtAge) -> list[Finding]:
        """The tables of one replicate. Those with the SOP correction need a reported catch."""
        stock = stock.between(data.first_year, data.last_year)
        ages, biology = stock.ages, stock.biology.map(lambda table: table[0])
        own = slice(stock.first_year - data.first_year, stock.last_year - data.first_year + 1)
        n, f, first, last = stock.stock_n[0], stock.f[0], stock.first_year, stock.last_year
        f_years = _span("f_years", self.f_years or (max(last - 2, first), last), first, last)
        n_years = _span("n_years", self.n_years or (first, max(last - 2, first)), first, last)
        means = self._mean_fs(stock, f[f_years].mean(axis=0))
        reference = means[self.reference_f][: stock.n_years].to_numpy()
        relative = ratio(f, reference[:, None])
        spawners = n * biology.maturity * np.exp(-biology.f_spawn * f - biology.m_spawn * biology.m)
        biomass, ssb = n * biology.stock_wt, spawners * biology.stock_wt
        catch = data.catch[0, own]
        reported = (
            data.series["reported_catch"][0, own] if "reported_catch" in data.series else None
        )
        sop = None if reported is None else ratio(np.where(reported > 0, reported, np.nan), catch)
        by_age = [
            (
                "catch_n",
                "Catch numbers (thousands)",
                None if data.catch_n is None else data.catch_n[0, own],
            ),
            ("catch_wt", "Catch weights (kg)", biology.catch_wt),
            ("stock_wt", "Stock weights (kg)", biology.stock_wt),
            ("m", "Natural mortality", biology.m),
            ("maturity", "Proportion mature", biology.maturity),
            ("m_spawn", "Proportion of M before spawning", biology.m_spawn),
            ("f_spawn", "Proportion of F before spawning", biology.f_spawn),
            ("f", "Fishing mortality", f),
            ("relative_f", "F over the reference F", relative),
            ("stock_n", "Numbers on 1 January (thousands)", n),
            ("spawning_n", "Spawning numbers at spawning time (thousands)", spawners),
            ("biomass", "Biomass on 1 January (t)", biomass),
            ("ssb", "Spawning biomass at spawning time (t)", ssb),
            (
                "biomass_sop",
                "Biomass, SOP corrected (t)",
                None if sop is None else biomass * sop[:, None],
            ),
            (
                "ssb_sop",
                "Spawning biomass, SOP corrected (t)",
                None if sop is None else ssb * sop[:, None],
            ),
        ]
        heads = [f"{age}+" if age > ages.oldest_true else str(age) for age in ages.values]

        def summary(scale: Array | float, caught: Array) -> dict[str, Array]:
            return {
                "recruits": n[:, 0],
                "biomass": biomass.sum(axis=1) * scale,
                "ssb": ssb.sum(axis=1) * scale,
                "catch": caught,
                "catch_over_ssb": ratio(caught, ssb.sum(axis=1) * scale),
                self.reference_f: reference,
            }

        tables: list[tuple[str, str, dict[str, Array] | None]] = [
            (name, title, None if values is None else dict(zip(heads, values.T, strict=True)))
            for name, title, values in by_age
        ]
        tables += [
            (
                "summary",
                "Summary, with the reported catch if there is one",
                summary(1.0, catch if reported is None else reported),
            ),
            (
                "summary_sop",
                "Summary, SOP corrected",
                None if sop is None else summary(sop, catch * sop) | {"sop": sop},
            ),
        ]
        at_age = {
            "age": ages.values,
            "f": f[f_years].mean(axis=0),
            "relative_f": relative[f_years].mean(axis=0),
            "stock_n": n[n_years].mean(axis=0),
            "geometric_stock_n": np.exp(log_positive(n[n_years]).mean(axis=0)),
        }
        spans = [
            f"{stock.years[each][0]} to {stock.years[each][-1]}" for each in (f_years, n_years)
        ]
        return [
            *(
                Table(
                    f"tables/{at:02}_{name}",
                    f"Table {at}. {title}",
                    pd.DataFrame({"year": stock.years, **columns}),
                )
                for at, (name, title, columns) in enumerate(tables, 1)
                if columns is not None
            ),
            Table(
                "tables/mean_f",
                "Means of F",
                means,
                "Plain, and weighted by catch per recruit (c), numbers per recruit (p) and a "
                "selection pattern (s).",
            ),
            Table(
                "tables/means_at_age",
                "Means at age",
                pd.DataFrame(at_age),
                "F over {}, and numbers over {}.".format(*spans),
            ),
        ]

    def _mean_fs(self, stock: StockAtAge, usual_f: Array) -> pd.DataFrame:
        """By range of ages and year; the Fbar ages come first."""
        ages, parts = stock.ages, []
        if self.selectivity is not None and len(self.selectivity) != len(ages):
            raise InputError(
                f"tables.{self.as_typed('selectivity')} has {len(self.selectivity)} values. Give "
                f"one for each age from {ages.first} to {ages.last}."
            )
        selection = np.array(self.selectivity or ratio(usual_f, ages.mean_f(usual_f)))
        for low, high in (ages.fbar, *self.more_fbar_ages):
            span = _span("more_fbar_ages", (low, high), ages.first, ages.last)
            means = mean_fs(stock.f[0], stock.biology.m[0], selection, span)
            parts.append(
                pd.DataFrame({"year": stock.years, "first_age": low, "last_age": high, **means})
            )
        return pd.concat(parts, ignore_index=True)


def _span(key: str, wanted: tuple[int, int], first: int, last: int) -> slice:
    if wanted[0] < first or wanted[1] > last:
        raise InputError(
            f"tables.{key}: {list(wanted)} is not within {first} to {last}. Narrow it."
        )
    return slice(wanted[0] - first, wanted[1] - first + 1)
