"""One assessment of real data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mse import needs
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.findings import Finding, Plot, Table
from mse.formats.lowestoft.terminal_f import with_terminal_f
from mse.formats.lowestoft.write import lowestoft_files
from mse.formats.stock_csv import stock_csv_files
from mse.histories.fit import StockFit, fit_stock
from mse.histories.usual import usual_assessment
from mse.numerics.arrays import Array
from mse.report.chart import FROM_ZERO, YEAR, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import label
from mse.roles.assessment import Assessment
from mse.status import Cause, Status
from procedures.diagnostics.outputs.catch_curves import catch_curve_findings
from procedures.diagnostics.outputs.minimum_population import minimum_population
from procedures.diagnostics.outputs.tables import OutputTables


@dataclass(frozen=True)
class Assessed(StockFit):
    """A fit to a real stock, with the tables, figures and files that show it."""

    @property
    def has_estimates(self) -> bool:
        """Whether there are numbers to show. Those of an unconverged fit are shown as such."""
        return self.belief.status[0] in (Status.OK, Status.NOT_CONVERGED)

    @cached_property
    def fitted_data(self) -> Observations:
        """The data that the estimates go with, whose catches the assessment may have corrected."""
        return self.assessment.fitted_data(self.data, self.belief)

    @property
    def summary(self) -> pd.DataFrame:
        """One row a year: whatever was estimated, and the catch if its weight is known.

        If the assessment corrected the `catch`, that of the files is `reported_catch`.
        """
        data, stock = self.stock.data, self.belief.at_age
        columns = {}
        if stock is not None:
            names = ("recruits", "biomass", "ssb", "fbar")
            columns = {name: pd.Series(getattr(stock, name)[0], stock.years) for name in names}
        for name, values in self.belief.series.items():
            last = self.belief.data_year
            columns[name] = pd.Series(values[0], np.arange(last - values.shape[1], last) + 1)
        if needs.CATCH in data.offers:
            reported = pd.Series(data.catch[0], data.years)
            fitted = pd.Series(self.fitted_data.catch[0], self.fitted_data.years)
            columns["catch"] = fitted.combine_first(reported)
            if not np.allclose(columns["catch"], reported, equal_nan=True):
                columns["reported_catch"] = reported
        return pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()

    def findings(self) -> list[Finding]:
        """The stock summary, the estimates, and the method's own diagnostics."""
        data, belief = self.stock.data, self.belief
        status = Status(belief.status[0]).name.lower()
        rows = [("status", status), *((name, values[0]) for name, values in belief.values.items())]
        if cause := Cause(belief.causes[0]):
            rows.insert(1, ("cause", cause.finding))
        fit = Table("fit", "The fit", pd.DataFrame(rows, columns=["name", "value"]))
        if not self.has_estimates:
            return [fit]
        units = "Recruits are thousands; biomass and catch are tonnes."
        if "recruits" not in self.summary:
            units = "Biomass and catch are tonnes."
        if needs.CATCH not in data.offers:
            units = "The data have no catch in tonnes, so the estimates are on their scale."
        if "reported_catch" in self.summary:
            units += " The catch is as the assessment corrected it, and goes with the estimates."
        intervals = self.assessment.intervals(data, belief)
        drawing = Drawing(
            _summary_chart, self.summary, intervals, needs.OWN_FMSY in self.assessment.gives
        )
        caption = units + " Bands are 95% intervals, as far as they fit." * bool(intervals)
        findings: list[Finding] = [
            Plot("stock_summary", "Stock summary", drawing, caption),
            fit,
            Table("summary", "Summary by year", self.summary, units),
        ]
        if belief.at_age is not None:
            for name, values in (("stock_n", belief.at_age.stock_n), ("harvest", belief.at_age.f)):
                findings.append(
                    Table(name, "", by_year_and_age(belief.at_age, values[0]), shown=False)
                )
        findings += self.assessment.diagnose(data, belief)
        if data.catch_n is not None and belief.at_age is not None:
            findings += [*catch_curve_findings(data), minimum_population(data)]
        return findings

    def tables(self, choice: OutputTables | None = None) -> list[Finding]:
        """The Lowestoft program's output tables; none unless a fit by age succeeded."""
        if self.belief.at_age is None and choice is not None and choice.model_fields_set:
            raise InputError(
                f"tables: assessment={self.assessment.label} gives no estimates by age, so there "
                "are no tables to set. Drop the setting."
            )
        if self.failure or self.belief.at_age is None:
            return []
        return (choice or OutputTables()).findings(self.fitted_data, self.belief.at_age)

    def files(self) -> dict[str, str]:
        """The data and estimates as a stock CSV and as Lowestoft files, by file name.

        A failed fit has none, so that its estimates cannot be taken up by another command.
        """
        if self.failure or self.belief.at_age is None or self.data.catch_n is None:
            return {}
        data, fitted = self.fitted_data, self.belief.at_age
        fitted = fitted.between(data.first_year, data.last_year)
        if (fitted.ages, fitted.n_years) != (data.ages, data.n_years):
            return {}
        if needs.OTHER_STOCKS in self.assessment.needs:  # Its numbers go with the M that it found.
            data = replace(data, biology=fitted.biology)
        reported = replace(data, catch=data.series.get("reported_catch", data.catch))
        lowestoft = with_terminal_f(lowestoft_files(reported, self.stock.name, 0, fitted), fitted)
        return stock_csv_files(replace(self.stock, data=data, assessed=fitted)) | {
            f"lowestoft/{name}": text for name, text in lowestoft.items()
        }


def assess_stock(
    stock: Stock, assessment: Assessment | str | Mapping[str, Any] | None = None, seed: int = 1
) -> Assessed:
    """Fit an assessment, or the usual one for the data. Check `failure` before using it."""
    method = usual_assessment(stock) if assessment is None else Assessment.parse(assessment)
    return Assessed(**vars(fit_stock(stock, method, seed=seed)))


def by_year_and_age(stock: StockAtAge, values: Array) -> pd.DataFrame:
    """A (year, age) table as rows of `year`, `age` and `value`."""
    years, ages = np.meshgrid(stock.years, stock.ages.values, indexing="ij")
    return pd.DataFrame({"year": years.ravel(), "age": ages.ravel(), "value": values.ravel()})


def _summary_chart(summary: pd.DataFrame, intervals: Mapping[str, Array], pooled: bool) -> Chart:
    """With `pooled` estimates, a biomass and its F stand for SSB and Fbar."""
    usual = [name for name in ("catch", "recruits", "fbar", "ssb") if name in summary]
    names = (usual if len(usual) > 2 else list(dict.fromkeys([*usual, *summary.columns[1:]])))[:4]
    titles, panels = {"ssb": "Biomass", "fbar": "F"} if pooled else {}, []
    for name in names:
        title, values = titles.get(name, label(name)), summary[name]
        if name in intervals:
            low, high = intervals[name]
            axis = Axis(low=0, high=1.05 * min(np.nanmax(high), 3 * values.max()))
            panels.append(Panel(YEAR, axis, title).fan(summary.year, values, (low, high)))
        elif name == "catch" and "reported_catch" in summary:
            panel = Panel(YEAR, FROM_ZERO, title).bars(summary.year, values, "Corrected catch")
            panels.append(panel.line(summary.year, summary.reported_catch, "Reported catch"))
        else:
            panel = Panel(YEAR, FROM_ZERO, title)
            draw = panel.bars if name in ("catch", "recruits") else panel.line
            panels.append(draw(summary.year, values))
    return Chart(panels, columns=2)
