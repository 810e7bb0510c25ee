"""Separable VPA's settings, and the way from data to its kernel."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding
from mse.notes import note, warn
from mse.numerics.anderson import new_iteration
from mse.numerics.arrays import Array, dense
from mse.parts.registry import register
from mse.parts.settings import Count, Positive, Prepared
from mse.randomness import Draws
from procedures.assessments.vpa.cohorts.base import CohortAnalysis, belief_of, check_catches
from procedures.assessments.vpa.cohorts.closures import long_closures, through_closures
from procedures.assessments.vpa.cohorts.uninformed import (
    assume_average,
    note_uninformed,
    uninformed,
)
from procedures.assessments.vpa.separable.fit import SeparableControl, SeparableFit, new_tables
from procedures.assessments.vpa.separable.solver import EARLY_WEIGHT, solve

Weights = tuple[Annotated[float, Field(ge=EARLY_WEIGHT, le=1)], ...]

_ACCELERATED_ITERATIONS = 200
_CLOSURE_REFITS = 3


@register("separable")
class Separable(CohortAnalysis[SeparableFit]):
    """Separable VPA: F is a year effect times a selection pattern, fitted to catches alone."""

    reference_age: int | None = None
    """The age whose selection is 1. Left out, the most caught, but not below the Fbar ages."""
    terminal_f: Positive | None = None
    """F (per year) at the reference age in the last year. Left out, the mean of the years before.
    In the loop it holds for each year's assessment."""
    terminal_s: Positive = 1.0
    """Selection at the oldest true age."""
    status_quo_years: Count = 3
    """The years before the last whose mean F is taken if `terminal_f` is left out."""
    year_weights: Weights | Literal["equal"] = (1.0,) * 5
    """The weights, 0.001 to 1, of the last pairs of years, oldest first. Earlier ones get 0.001."""
    age_weights: Weights | Literal["automatic", "equal"] = "automatic"
    """A weight for each pair of true ages. Automatic weights go as 1 / sd of the residuals."""
    result: Literal["vpa", "separable"] = "vpa"
    """Whether to give the VPA that starts from the model's survivors, or its own N and F."""
    exact_catch_equation: bool = True
    """Whether that VPA solves Baranov's equation instead of using Pope's approximation."""
    tolerance: Positive = 1e-10
    """Converged when no log year effect or selection moves by more."""
    max_iterations: Count = 2000
    """The iterations after which a fit is reported as not converged."""

    def prepare(self, data: Observations) -> "PreparedSeparable":
        check_catches(data, "separable", fewest_years=3)
        ages, catch_n, _ = data.aged()
        pairs, reference = ages.oldest_true - ages.first, self.reference_age
        if reference is None:
            most_caught = ages.first + int(catch_n[0, :, :pairs].sum(axis=0).argmax())
            reference = min(max(most_caught, ages.fbar[0]), ages.oldest_true - 1)
            note(f"separable sets selection to 1 at age {reference} (assessment.reference_age).")
        if not ages.first <= reference < ages.oldest_true:
            raise InputError(
                f"assessment.reference_age: give an age from {ages.first} to "
                f"{ages.oldest_true - 1}."
            )
        if isinstance(self.age_weights, tuple) and len(self.age_weights) != pairs:
            raise InputError(
                f"assessment.age_weights has {len(self.age_weights)} values. Give {pairs}, one for "
                f"each pair of ages from {ages.first} to {ages.oldest_true}."
            )
        if self.terminal_f is None:
            note(
                f"separable assumes that F in the last year is the mean of the "
                f"{self.status_quo_years} years before. Catches cannot test that. Give "
                "assessment.terminal_f, or choose a tuned assessment."
            )
        fished = catch_n[0, catch_n[0].any(axis=1), : pairs + 1]
        if zeros := int(np.sum(fished == 0)):
            note(f"separable fits a tenth of the smallest catch in place of {zeros} zero(s).")
        if closed := long_closures(data, at_the_end=False):
            warn(
                "closed_year",
                f"separable fits ratios of catches, and there is no catch in {closed}. Its SSB "
                "may be out by several times. Choose a tuned assessment, or start stock.years "
                "after the closure.",
            )
        note_uninformed(data, "separable", _uninformed(data))
        return self._filled(PreparedSeparable, reference_age=reference)

    def diagnose(self, data: Observations, belief: Belief[SeparableFit]) -> list[Finding]:
        from procedures.assessments.vpa.separable.diagnostics import diagnose

        return diagnose(data, belief)


class PreparedSeparable(Separable, Prepared):
    """Separable VPA with no setting left out."""

    reference_age: int

    def assess(
        self, data: Observations, previous: Belief[SeparableFit] | None, draws: Draws
    ) -> Belief[SeparableFit]:
        return through_closures(data, self._fit, _CLOSURE_REFITS, at_the_end=False)

    def _fit(self, data: Observations) -> Belief[SeparableFit]:
        ages, catch_n, biology = data.aged()
        pairs = ages.oldest_true - ages.first
        by_year = np.ones(data.n_years) if self.year_weights == "equal" else self.year_weights
        named: dict[object, float] = {"automatic": np.nan, "equal": 1.0}
        control = SeparableControl(
            reference=self.reference_age - ages.first,
            terminal_f=self.terminal_f or np.nan,
            terminal_s=self.terminal_s,
            f_years=self.status_quo_years,
            year_weights=dense(by_year),
            age_weights=dense(named.get(self.age_weights, self.age_weights), (pairs,)),
            seed_vpa=self.result == "vpa",
            exact=self.exact_catch_equation,
        )
        tables = new_tables(data.n_years, pairs + 1)
        iteration = new_iteration(
            tables.log_effects.size, self.tolerance, self.max_iterations, _ACCELERATED_ITERATIONS
        )
        solved = solve(
            control,
            tables,
            iteration,
            dense(catch_n),
            dense(data.catch),
            dense(biology.m),
            data.size,
        )
        assume_average(data, _uninformed(data), control.exact, *solved[:2])
        return belief_of(data, solved, SeparableFit(control, tables))


def _uninformed(data: Observations) -> Array:
    """After a closed last year, the fit ends a year sooner and has mean recruits already."""
    return uninformed(data, zero_to=0) & data.aged()[1][:, -1].any(axis=1, keepdims=True)
