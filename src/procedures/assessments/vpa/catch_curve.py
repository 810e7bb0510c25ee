"""A VPA whose terminal F comes from a catch curve (Ricker 1975)."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import mean, ratio, total
from mse.parts.registry import register
from mse.parts.settings import Range
from mse.randomness import Draws
from mse.status import Status
from procedures.assessments.vpa.cohorts.catch_curves import by_cohort, centred, recruited_ages
from procedures.assessments.vpa.cohorts.terminal_f.method import FromTerminalF


@register("catch_curve")
class CatchCurve(FromTerminalF):
    """Catch curve: F in the last year from the decline of recent cohorts' catches, then a VPA."""

    curve_ages: Range | None = None
    """The fully selected ages. Left out, from the age after the most caught, or the first Fbar age
    if that is later, to the oldest true age."""
    curve_years: int = Field(5, ge=2)
    """The last years, in which F is taken to be steady."""

    def prepare(self, data: Observations) -> Self:
        prepared, ages = super().prepare(data), data.aged()[0]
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
        return prepared.replace(curve_ages=(first, last))

    def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        assert self.curve_ages is not None, "prepare() comes first"
        ages, catch_n, biology = data.aged()
        years, span = slice(-self.curve_years, None), ages.span(*self.curve_ages)
        # Each catch is raised for the natural deaths since the cohort entered the window, so that
        # the slope is F alone. Each cohort has its own intercept, so recruitment may vary.
        m = np.nan_to_num(by_cohort(biology.m[:, years, span]))
        age, logs = centred(by_cohort(catch_n[:, years, span]) * np.exp(m.cumsum(axis=2) - m / 2))
        f = -ratio(total(total(age * logs)), total(total(age**2))) * np.ones(data.size)
        given = np.full((data.size, len(ages) - ages.plus_group), np.nan)
        given[:, span.start : -1] = f[:, None]
        belief = self._fit(data, given, f_years=self.curve_years - 1)
        unfit = np.where(np.isnan(f), Status.TOO_FEW_DATA, Status.NO_SOLUTION)
        z = f + mean(mean(biology.m[:, years, span]))
        status = np.where(f > 0, belief.status, unfit).astype(np.int8)
        return replace(belief, status=status, values={**belief.values, "z": z})
