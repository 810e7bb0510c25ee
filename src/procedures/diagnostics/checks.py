"""Every check on a fit, for a report."""

from typing import Self

from pydantic import Field, model_validator

from mse import needs
from mse.data.belief import Belief, Memory
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding
from mse.histories.partial_fit import Refit
from mse.histories.peels import usual_peels, warn_of_pattern
from mse.notes import note
from mse.parts.settings import Range, Settings, Whole
from mse.roles.assessment import Assessment
from procedures.diagnostics.consistency import consistency_findings
from procedures.diagnostics.hindcast import hindcast_findings, skill_findings
from procedures.diagnostics.leave_one_out import leave_one_out, leave_one_out_findings
from procedures.diagnostics.natural_mortality import natural_mortality_findings
from procedures.diagnostics.outlier import outlier_findings
from procedures.diagnostics.outputs.production import production_findings
from procedures.diagnostics.performance import performance_findings
from procedures.diagnostics.relative_f_by_length import relative_f_by_length_findings
from procedures.diagnostics.relative_rates import relative_rate_findings
from procedures.diagnostics.retrospective import Retrospective
from procedures.diagnostics.selection_ogive import selection_ogive_findings
from procedures.diagnostics.surveys.linear_model import linear_model_findings
from procedures.diagnostics.surveys.q_window import q_window_findings
from procedures.diagnostics.surveys.right_left import right_left_findings
from procedures.diagnostics.surveys.separability import separability_findings
from procedures.diagnostics.surveys.series import Calibration, log_indices


class Checks(Settings):
    """The checks on a fit and on its data."""

    retrospective: Whole | None = None
    """The number of retrospective peels; 0 for none. Left out, 5, if that leaves 8 years."""
    leave_one_out: bool = True
    """Whether to refit without each survey in turn, where there are several."""
    q_window_years: int = Field(8, ge=4)
    """The years in each window of the q-window."""
    production_ages: Range | None = None
    """The ages whose production is added up; the first is the recruits. Left out, all."""
    silliman_periods: tuple[Range, Range] | None = None
    """Two periods of steady effort, as [[first, last], [first, last]], for Silliman's estimate of
    M. Left out, the two that would give it most precisely."""

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if self.silliman_periods and self.silliman_periods[0][1] >= self.silliman_periods[1][0]:
            raise ValueError("silliman_periods: the first must end before the second starts")
        return self

    def findings(
        self, assessment: Assessment[Memory], data: Observations, belief: Belief[Memory]
    ) -> list[Finding]:
        """Check a good fit to real data. `assessment` is as the user gave it, not yet prepared."""
        return self.views(assessment, data, belief) + self.refits(assessment, data, belief)

    def views(
        self, assessment: Assessment[Memory], data: Observations, belief: Belief[Memory]
    ) -> list[Finding]:
        """The checks that need only this fit."""
        full = Refit("All data", data, belief)
        return self._of_the_stock(assessment, full) + self._of_the_data(full)

    def refits(
        self, assessment: Assessment[Memory], data: Observations, belief: Belief[Memory]
    ) -> list[Finding]:
        """The checks that fit the assessment again."""
        full, findings = Refit("All data", data, belief), list[Finding]()
        same_ages = belief.at_age is not None and belief.at_age.ages == data.ages
        peels = usual_peels(data) if self.retrospective is None else self.retrospective
        if peels > 0 and full.series:
            retrospective = Retrospective.of(assessment, data, peels, belief)
            warn_of_pattern(retrospective, assessment, "assessment")
            findings += retrospective.findings()
            findings += hindcast_findings(retrospective) if same_ages else []
            findings += skill_findings(assessment.hindcasts(data, belief, peels))
        tuned = assessment.needs & {needs.INDEX, needs.SURVEY_AT_AGE}
        if self.leave_one_out and tuned and len(data.surveys) > 1 and full.series:
            findings += leave_one_out_findings(full, leave_one_out(assessment, data))
        return findings

    def _of_the_stock(self, assessment: Assessment[Memory], fit: Refit) -> list[Finding]:
        data, findings = fit.data, performance_findings(fit)
        if (stock := fit.at_age) is not None and needs.NUMBERS_AT_AGE in assessment.gives:
            stock, later = stock.between(stock.first_year, data.last_year), None
            if data.biology and data.biology.n_years > data.n_years and stock.ages == data.ages:
                later = data.biology.years(data.n_years, data.n_years + 1)
            findings += production_findings(stock, later, self.production_ages)
        elif self.production_ages:
            raise InputError(
                f"production_ages: assessment={assessment.label} gives no numbers at age, so there "
                "are no production components. Drop the setting."
            )
        return findings + natural_mortality_findings(data, self.silliman_periods)

    def _of_the_data(self, fit: Refit) -> list[Finding]:
        data, indices = fit.data, log_indices(fit.data)
        findings, tested = consistency_findings(data), {each.name for each in indices}
        if small := [x.name for x in data.surveys if x.ages and x.name not in tested]:
            note(
                f"The tests of surveys by age, such as the q-window, leave out {', '.join(small)}: "
                "they need three true ages in six years."
            )
        findings += linear_model_findings(indices) + separability_findings(indices)
        if fit.at_age is not None and fit.at_age.ages == data.ages:
            stock = fit.at_age.between(data.first_year, data.last_year)
            findings += relative_rate_findings(data, stock) + outlier_findings(data, stock)
            if data.catch_n is not None:
                surveys = [each for x in indices if (each := Calibration.of(x, data, stock))]
                findings += q_window_findings(surveys, self.q_window_years, stock.ages.fbar)
                findings += right_left_findings(surveys)
        return findings + relative_f_by_length_findings(fit) + selection_ogive_findings(data)
