"""A stored study, as a user's program sees it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from mse.errors import InputError
from mse.statistics.summary import Statistics, with_extra
from mse.store.folder import ResultsFolder

# pandas and matplotlib are slow to import, so each method imports what it needs.
if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from mse.findings import Finding
    from mse.report.study_summary import StudySummary


class Results(ResultsFolder):
    """A stored study. Tables are pandas DataFrames, and unfinished cells are in none of them."""

    @property
    def settings(self) -> Statistics:
        """How the study was last summarised, less any statistics that need a plug-in."""
        return Statistics.parse(with_extra(self.manifest.statistics, ()))

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """One row for each cell, stock, period and statistic, with `value` and `mc_se`."""
        return self._summary.statistics

    def statistics_by(self, kind: Literal["fleet", "area"]) -> pd.DataFrame:
        """The statistics of each fleet or each area, with its name in a further column."""
        if kind not in self._summary.breakdowns:
            raise InputError(
                f"{self.folder} holds no results by {kind}. Ask for fleet or area, of an operating "
                "model that has several."
            )
        return self._summary.breakdowns[kind]

    @property
    def warnings(self) -> pd.DataFrame:
        """Why the answer may be wrong: a row for each `cell`, `stock`, `check` and `message`."""
        return self._summary.warnings

    @property
    def period(self) -> str:
        """The period that the verdict is about."""
        return self._summary.period

    @cached_property
    def _summary(self) -> StudySummary:
        from mse.report.study_summary import summarise_study

        return summarise_study(self, self.settings, with_charts=False)

    def write_report(
        self,
        settings: Statistics,
        findings: Sequence[Finding] = (),
        own_title: str = "",
        chosen: Sequence[int] = (),
        expected: Sequence[str] = (),
        conclusion: str = "",
        goal_met: bool = True,
    ) -> None:
        """Write `statistics.csv`, `warnings.csv` and `report.html` again, under these settings.

        With `chosen`, the page shows the warnings of those cells alone. It leaves out those of the
        `expected` checks, which stay in `warnings.csv`. A `conclusion` opens the page, in place of
        the verdict. Without `goal_met`, the chosen cells only came nearest to a tuning's goal.
        """
        from mse.report.study import write_report

        self._summary = write_report(
            self, settings, findings, own_title, chosen, expected, conclusion, goal_met
        )
        self.statistics = self._summary.statistics

    def print_summary(self) -> None:
        """Print the main statistics, the verdict and its warnings, as `mse run` does."""
        from mse.report.terminal_summary import print_summary

        print_summary(self._summary, self.manifest.cells, self.settings)

    def summarise(self, settings: Statistics | None = None, **changes: Any) -> pd.DataFrame:
        """The statistics again under other settings, such as `blim=` or `periods=`."""
        from mse.statistics.study import StudyTables

        settings = (settings or self.settings).replace(**changes)
        return StudyTables.of(self.rows, self.finished, settings).statistics()

    def table(self, period: str | None = None) -> pd.DataFrame:
        """The main statistics of one period, one row for each cell and stock."""
        from mse.statistics.study import headline_table

        return headline_table(self.statistics, self.finished, period or self.period)

    def plot(
        self,
        chart: str,
        procedures: Sequence[str] | None = None,
        model: str | None = None,
        stock: str | None = None,
        period: str | None = None,
    ) -> Figure:
        """One chart of the report. Save it with `.savefig`, as PNG, SVG or PDF.

        `chart` is ssb, catch, fbar, recruits, risk, kobe, rule, assessment_error, yield_and_risk,
        yield_and_stability, radar, real_ssb, real_recruits or real_catch; or one that shows the
        leading procedures: overview, differences, grid, box_plots, by_fleet or by_area; or
        survey_residuals. Left out, the rest are the first six procedures, the first operating
        model and stock, and the verdict's period.
        """
        from mse.report.figures import plot

        return plot(self, self.settings, chart, procedures, model, stock, period)

    def __repr__(self) -> str:
        return f"Results('{self.folder}'): {len(self.finished)} of {len(self.manifest.cells)} cells"

    def _repr_html_(self) -> str:
        return str(self.table().to_html(float_format="{:,.4g}".format))


def summarise_now(results: Results, settings: Statistics) -> None:
    """Make the statistics and warnings, while there are workers and the user's own statistics."""
    from mse.report.study_summary import summarise_study

    results._summary = summarise_study(results, settings, with_charts=False)
