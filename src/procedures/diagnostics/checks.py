"""Every check on a fit, for a report."""

from mse import needs
from mse.data.belief import Belief, Memory
from mse.data.observations import Observations
from mse.findings import Finding
from mse.parts.settings import Settings, Whole
from mse.roles.assessment import Assessment
from procedures.diagnostics.consistency import consistency_findings
from procedures.diagnostics.hindcast import hindcast_findings, skill_findings
from procedures.diagnostics.leave_one_out import leave_one_out, leave_one_out_findings
from procedures.diagnostics.outlier import outlier_findings
from procedures.diagnostics.refits import Refit
from procedures.diagnostics.relative_rates import relative_rate_findings
from procedures.diagnostics.retrospective import Retrospective

_USUAL_PEELS = 5
_SHORTEST_PEEL = 8


class Checks(Settings):
    """The checks that fit the assessment again."""

    retrospective: Whole | None = None
    """The number of retrospective peels; 0 for none. Left out, 5, if that leaves 8 years."""
    leave_one_out: bool = True
    """Whether to refit without each survey in turn, where there are several."""

    def findings(
        self, assessment: Assessment[Memory], data: Observations, belief: Belief[Memory]
    ) -> list[Finding]:
        """Check a good fit to real data. `assessment` is as the user gave it, not yet prepared."""
        full, findings = Refit("All data", data, belief), consistency_findings(data)
        same_ages = belief.at_age is not None and belief.at_age.ages == data.ages
        if belief.at_age is not None and same_ages:
            stock = belief.at_age.between(data.first_year, belief.data_year)
            findings += relative_rate_findings(data, stock) + outlier_findings(data, stock)
        peels = self.retrospective
        if peels is None:
            peels = min(_USUAL_PEELS, data.n_years - _SHORTEST_PEEL)
        if peels > 0 and full.series:
            retrospective = Retrospective.of(assessment, data, peels, belief)
            findings += retrospective.findings()
            findings += hindcast_findings(retrospective) if same_ages else []
            findings += skill_findings(assessment.hindcasts(data, belief, peels))
        tuned = assessment.needs & {needs.INDEX, needs.SURVEY_AT_AGE}
        if self.leave_one_out and tuned and len(data.surveys) > 1 and full.series:
            findings += leave_one_out_findings(full, leave_one_out(assessment, data))
        return findings
