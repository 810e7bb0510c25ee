"""A VPA whose terminal F comes from a catch curve (Ricker 1975)."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import mean, ratio, total
from mse.parts.registry import register
from mse.parts.settings import Prepared, Range
from mse.randomness import Draws
from mse.status import Status
from procedures.assessments.vpa.cohorts.catch_curves import by_cohort, catch_curves, recruited_ages
from procedures.assessments.vpa.cohorts.terminal_f.fit import TerminalFFit
from procedures.assessments.vpa.cohorts.terminal_f.method import (
    FromTerminalF,
    PreparedFromTerminalF,
)


@register("catch_curve")
class CatchCurve(FromTerminalF):
    """Catch curve: F in the last year from the decline of recent cohorts' catches, then a VPA."""

    curve_ages: Range | None = None
    """The fully selected ages. Left out, from the age after the most caught, or the first Fbar age
    if that is later, to the oldest true age."""
    curve_years: int = Field(5, ge=2)
    """The last years, in which F is taken to be steady."""

    def prepare(self, data: Observations) -> "PreparedCatchCurve":
        settings, ages = self._terminal_settings(data), data.aged()[0]
        first, last = self.curve_ages or recruited_ages(data)
        if not ages.first <= first < last <= ages.oldest_true:
            raise InputError(
                f"assessment.curve_ages: give at least two ages within {ages.first} to "
                f"{ages.oldest_true}."
            )
        note(
            f"catch_curve assumes that F was the same at ages {first} to {last} and in each of the "
            f"last {self.curve_years} years. A falling F looks high, and a rising F low."
        )
        return self._filled(PreparedCatchCurve, **settings, curve_ages=(first, last))


class PreparedCatchCurve(PreparedFromTerminalF, CatchCurve, Prepared):
    """The catch curve with no setting left out."""

    curve_ages: Range

    def assess(
        self, data: Observations, previous: Belief[TerminalFFit] | None, draws: Draws
    ) -> Belief[TerminalFFit]:
        ages, catch_n, biology = data.aged()
        years, span = slice(-self.curve_years, None), ages.span(*self.curve_ages)
        # Each catch is raised for the natural deaths since the cohort entered the window, so that
        # the slope is F alone. Each cohort has its own intercept, so recruitment may vary.
        m = np.nan_to_num(by_cohort(biology.m[:, years, span]))
        lines = catch_curves(by_cohort(catch_n[:, years, span]) * np.exp(m.cumsum(axis=2) - m / 2))
        f = -ratio(total(lines.sxy), total(lines.sxx)) * np.ones(data.size)
        given = np.full((data.size, len(ages) - ages.plus_group), np.nan)
        given[:, span.start : -1] = f[:, None]
        belief = self._fit_untuned(data, given, self.curve_years - 1)
        unfit = np.where(np.isnan(f), Status.TOO_FEW_DATA, Status.NO_SOLUTION)
        z = f + mean(mean(biology.m[:, years, span]))
        status = np.where(f > 0, belief.status, unfit).astype(np.int8)
        return replace(belief, status=status, values={**belief.values, "z": z})
