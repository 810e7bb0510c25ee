"""Virtual population analysis (Gulland 1965) and cohort analysis (Pope 1972), with no tuning."""

import numpy as np

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.notes import note
from mse.parts.registry import register
from mse.parts.settings import Count, Prepared
from mse.randomness import Draws
from procedures.assessments.vpa.cohorts.terminal_f.fit import TerminalFFit
from procedures.assessments.vpa.cohorts.terminal_f.method import FromGivenF, PreparedFromGivenF


@register("vpa")
class VPA(FromGivenF):
    """VPA or cohort analysis from terminal Fs that are given, or assumed not to have changed."""

    status_quo_years: Count = 3
    """The years before the last whose mean F is taken where `terminal_f` gives none."""

    def prepare(self, data: Observations) -> "PreparedVpa":
        prepared = self._filled(PreparedVpa, **self._terminal_settings(data))
        assumed = data.aged()[0].first + np.flatnonzero(np.isnan(prepared._given(data)[0, :-1]))
        if assumed.size:
            note(
                f"vpa assumes that F in the last year, at ages {', '.join(map(str, assumed))}, is "
                f"the mean of the {self.status_quo_years} years before. No data test that. Give "
                "assessment.terminal_f, or choose a tuned assessment."
            )
        return prepared


class PreparedVpa(PreparedFromGivenF, VPA, Prepared):
    """The VPA with no setting left out."""

    def assess(
        self, data: Observations, previous: Belief[TerminalFFit] | None, draws: Draws
    ) -> Belief[TerminalFFit]:
        return self._fit_untuned(data, self._given(data), self.status_quo_years)
