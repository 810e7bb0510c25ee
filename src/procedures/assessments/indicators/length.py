"""Length indicators in place of an assessment (ICES 2013)."""

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.findings import Finding
from mse.numerics.arrays import first_known
from mse.parts.registry import register
from mse.parts.settings import NonNegative
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.indicators.length_indicators import (
    OLDEST_SAMPLE,
    mean_length,
    pooled_first_capture,
)


@register("length")
class Length(Assessment[None]):
    """The length at first capture, Lc, and each year's mean length at or above it."""

    lc: NonNegative | None = None
    """Lc, in the data's unit. Left out, that of the last five years at the first assessment."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.LENGTHS})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({needs.MEAN_LENGTH})

    def assess(
        self, data: Observations, previous: Belief[None] | None, draws: Draws
    ) -> Belief[None]:
        lengths = data.length_samples()
        if self.lc is None:
            earlier = previous.values.get("lc") if previous else None
            lc = first_known(earlier, lambda: pooled_first_capture(lengths))
        else:
            lc = np.full(data.size, self.lc)
        means, year = np.full((data.size, 1), np.nan), data.last_year
        if lengths.numbers.size and lengths.last_year >= data.last_year - OLDEST_SAMPLE:
            means, year = mean_length(lengths, lc), lengths.last_year
        status = np.where(np.isnan(means).all(axis=1), Status.TOO_FEW_DATA, Status.OK)
        return Belief(
            status.astype(np.int8), year, series={"mean_length": means}, values={"lc": lc}
        )

    def why_failed(self, status: Status) -> str:
        return "finds no fish at or above Lc in any length sample. Check them, and assessment.lc."

    def diagnose(self, data: Observations, belief: Belief[None]) -> list[Finding]:
        from procedures.assessments.indicators.findings import length_findings

        return length_findings(data.length_samples(), float(belief.values["lc"][0]))
