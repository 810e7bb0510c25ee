"""Length indicators in place of an assessment (ICES 2013)."""

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.findings import Finding
from mse.parts.registry import register
from mse.parts.settings import NonNegative
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.indicators.length_indicators import mean_length, pooled_first_capture
from procedures.rules.empirical.indicator_rule import MEAN_LENGTH
from procedures.rules.empirical.length_factor import OLDEST_SAMPLE
from procedures.rules.held import first_known


@register("length")
class Length(Assessment):
    """The length at first capture, Lc, and each year's mean length at or above it."""

    lc: NonNegative | None = None
    """Lc, in the data's unit. Left out, that of the last five years at the first assessment."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.LENGTHS})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({MEAN_LENGTH})

    def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        lengths = data.lengths
        assert lengths is not None
        if self.lc is None:
            kept = dict(previous.values) if previous else {}
            lc = first_known(kept, "lc", lambda: pooled_first_capture(lengths))
        else:
            lc = np.full(data.size, self.lc)
        means, year = np.full((data.size, 1), np.nan), data.last_year
        if lengths.numbers.size and lengths.last_year >= data.last_year - OLDEST_SAMPLE:
            means, year = mean_length(lengths, lc), lengths.last_year
        status = np.where(np.isnan(means).all(axis=1), Status.TOO_FEW_DATA, Status.OK)
        return Belief(
            status.astype(np.int8), year, series={"mean_length": means}, values={"lc": lc}
        )

    def diagnose(self, data: Observations, belief: Belief) -> list[Finding]:
        from procedures.assessments.indicators.findings import length_findings

        assert data.lengths is not None
        return length_findings(data.lengths, float(belief.values["lc"][0]))
