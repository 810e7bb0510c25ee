"""XSA's settings, and the way from data to its kernel."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from mse import needs
from mse.data.ages import Ages
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError, suggest
from mse.findings import Finding
from mse.notes import note
from mse.numerics.anderson import new_iteration
from mse.numerics.arrays import Array, dense, ratio
from mse.numerics.taper import taper
from mse.parts.registry import register
from mse.parts.settings import Count, NonNegative, Positive, Prepared, Share
from mse.randomness import Draws
from mse.roles.assessment import judged_fit
from procedures.assessments.vpa.cohorts.base import (
    CohortAnalysis,
    belief_of,
    check_catches,
    oldest_f_ages,
)
from procedures.assessments.vpa.cohorts.recent_f import note_unlike_years
from procedures.assessments.vpa.cohorts.tuning_data import TuningSeries
from procedures.assessments.vpa.cohorts.uninformed import assume_average
from procedures.assessments.vpa.cohorts.warm_start import starting_survivors
from procedures.assessments.vpa.xsa.fit import XsaControl, XsaFit
from procedures.assessments.vpa.xsa.guesses import note_guesses, uninformed_survivors
from procedures.assessments.vpa.xsa.solver import solve
from procedures.assessments.vpa.xsa.workspace import new_workspace

_ACCELERATED_ITERATIONS = 200
_OTHER_STARTS = (-3.0, -1.0, 1.0, 3.0)  # Added to the log survivors.
_DISTINCT = 0.05


@register("xsa")
class XSA(CohortAnalysis[XsaFit]):
    """Extended Survivors Analysis: a VPA whose survivors are tuned to surveys by age.

    The defaults shrink less than the Lowestoft program's, and do not taper: with those, a large
    cut in F is taken for a fall in the stock, and a closed loop spirals down.
    """

    power_model_to_age: int | None = None
    """The last age whose catchability depends on year-class strength; null for none."""
    regression: Literal["calibration", "predictive"] = "calibration"
    """The power model's regression: of the index on numbers, inverted; or the other way."""
    q_plateau_age: int | None = None
    """The age from which catchability is constant. Left out, the middle of the true ages."""
    min_se: NonNegative = 0.3
    """The floor on the standard error of a survey's estimate."""
    p_shrinkage: bool = True
    """Whether survivors at power-model ages are shrunk to the mean population."""
    f_shrinkage: bool = True
    """Whether survivors are shrunk to those that a mean F would leave."""
    f_shrinkage_se: Positive = 1.0
    """The standard error of that mean F; larger is weaker."""
    f_shrinkage_weighting: Literal["hard", "soft"] = "hard"
    """Hard shrinkage always has that standard error. Soft has the CV of the Fs, if it is larger."""
    f_shrinkage_cells: Literal["marginal", "universal"] = "marginal"
    """Marginal shrinkage is of the last year and the oldest age. Universal is of every cell."""
    f_shrinkage_years: Count = 5
    """The years before the last that the mean F covers; for an inner cell, those on each side."""
    f_shrinkage_ages: Count | None = None
    """The ages below the oldest that it covers. Left out, 3, but none below the Fbar ages."""
    taper_years: Count | None = None
    """The last years whose surveys have any weight; null weights all years equally."""
    taper_power: NonNegative = 3.0
    """The shape of the taper: 3 is tricubic, 1 linear and 0 flat."""
    fleet_weights: dict[str, Share] = Field(default_factory=dict)
    """Prior weights by survey name. Any left out have 1."""
    exact_catch_equation: bool = False
    """Whether to solve Baranov's equation instead of using Pope's approximation."""
    tolerance: NonNegative = 1e-8
    """Converged when no log survivor moves by more. N and F are then within about ten times it."""
    max_iterations: Count = 2000
    """The iterations after which a fit is reported as not converged."""
    accelerate: bool = True
    """Whether to speed up convergence. If not, iterations are those of the Lowestoft program."""

    @property
    def needs(self) -> frozenset[str]:
        return super().needs | {needs.SURVEY_AT_AGE}

    def prepare(self, data: Observations) -> "PreparedXsa":
        check_catches(data, "xsa")
        ages = data.aged()[0]
        plateau = self._usual_plateau(data) if self.q_plateau_age is None else self.q_plateau_age
        if plateau < ages.first:
            raise InputError(
                f"assessment.q_plateau_age: {plateau} is below the first age, {ages.first}. "
                "Raise it."
            )
        if plateau >= ages.oldest_true:
            plateau = ages.oldest_true
            note(
                f"Catchability is free up to the oldest true age, {plateau}, so shrinkage sets it."
            )
        if self.power_model_to_age is not None and self.power_model_to_age >= plateau:
            raise InputError(
                f"assessment.power_model_to_age ({self.power_model_to_age}) must be below "
                f"q_plateau_age ({plateau}). Lower the one or raise the other."
            )
        if self.regression == "predictive" and self.p_shrinkage:
            raise InputError(
                "assessment.regression=predictive already pulls to the mean. Set "
                "assessment.p_shrinkage=false."
            )
        names = [survey.name for survey in data.surveys]
        for name in self.fleet_weights.keys() - names:
            raise InputError(
                f"assessment.fleet_weights: no survey '{name}'. {suggest(name, names)}"
            )
        weights = taper(data.n_years, self.taper_years, self.taper_power)
        series = TuningSeries.of(data, weights)
        series.check(data, "xsa")
        series.note_newer_values(data, "xsa")
        for survey in series.surveys:
            if survey.ages and survey.ages[0] > plateau:
                note(f"xsa cannot use {survey.name}, whose ages all lie above q_plateau_age.")
        if self.f_shrinkage:
            note_unlike_years(data, self.f_shrinkage_years)
        f_ages = self.f_shrinkage_ages or oldest_f_ages(None, ages)
        prepared = self._filled(PreparedXsa, q_plateau_age=plateau, f_shrinkage_ages=f_ages)
        note_guesses(data, series, prepared._control(series, weights, ages))
        return prepared

    def diagnose(self, data: Observations, belief: Belief[XsaFit]) -> list[Finding]:
        from procedures.assessments.vpa.xsa.diagnostics import diagnose

        return diagnose(data, belief)

    def _usual_plateau(self, data: Observations) -> int:
        """The middle age; or later, if a survey or the power model would otherwise be lost."""
        ages = data.aged()[0]
        starts = [survey.ages[0] for survey in data.surveys if survey.ages]
        middle = (ages.first + ages.oldest_true + 1) // 2
        return min(max(middle, (self.power_model_to_age or 0) + 1, *starts), ages.oldest_true - 1)


class PreparedXsa(XSA, Prepared):
    """XSA with no setting left out."""

    q_plateau_age: int
    f_shrinkage_ages: Count

    def assess(
        self, data: Observations, previous: Belief[XsaFit] | None, draws: Draws
    ) -> Belief[XsaFit]:
        ages, catch_n, biology = data.aged()
        true_ages = len(ages) - ages.plus_group
        weights = taper(data.n_years, self.taper_years, self.taper_power)
        series = TuningSeries.of(data, weights)
        control = self._control(series, weights, ages)
        work = new_workspace(true_ages, series.age.size, weights, control.first)
        log_survivors = starting_survivors(data, previous, true_ages)
        iteration = new_iteration(
            log_survivors.shape[1] - control.first,
            self.tolerance,
            self.max_iterations,
            _ACCELERATED_ITERATIONS if self.accelerate else 0,
            limit_covers_both=False,
        )
        stock_n, f = (np.empty((data.size, *catch_n.shape[1:])) for _ in range(2))
        solved = stock_n, f, np.empty(data.size, np.int8), np.empty(data.size, np.int64)
        solve(
            control,
            True if control.universal or control.power_to >= 0 else None,
            work,
            iteration,
            dense(catch_n),
            dense(data.catch),
            dense(biology.m),
            series.index,
            log_survivors,
            solved,
        )
        which = uninformed_survivors(data, series, control)
        assume_average(data, which, control.exact, stock_n, f)
        return belief_of(data, solved, XsaFit(log_survivors, series, control, work))

    def doubts(self, data: Observations, belief: Belief[XsaFit]) -> list[str]:
        """A survey's weight falls as F rises, so weak shrinkage can leave several solutions."""
        ssb, gaps = belief.history().ssb[0], np.zeros(data.n_years)
        # A user's subclass may keep another memory.
        for shift in _OTHER_STARTS if isinstance(belief.memory, XsaFit) else ():
            start = replace(belief.memory, log_survivors=belief.memory.log_survivors + shift)
            other = judged_fit(self, data, replace(belief, memory=start), Draws(0, range(1)))
            if other.ok[0]:
                gaps = np.maximum(gaps, np.abs(ratio(other.history().ssb[0], ssb, 1.0) - 1))
        found = super().doubts(data, belief)
        if gaps.max() > _DISTINCT:
            found.append(
                f"from another start it finds another solution, whose SSB differs by "
                f"{gaps.max():.0%} in {data.years[gaps.argmax()]}"
            )
        return found

    def _control(self, series: TuningSeries, weights: Array, ages: Ages) -> XsaControl:
        rows = {pair: at for at, pair in enumerate(zip(series.fleet, series.age, strict=True))}
        plateau = self.q_plateau_age - ages.first
        power_to = -1 if self.power_model_to_age is None else self.power_model_to_age - ages.first
        start, duration = series.timing()
        first = min(series.first, weights.size - 1 - self.f_shrinkage_years)
        if self.p_shrinkage and power_to >= 0:
            first = min(first, int(np.argmax(weights > 0)))
        universal = self.f_shrinkage and self.f_shrinkage_cells == "universal"
        fleet_weights = [self.fleet_weights.get(survey.name, 1.0) for survey in series.surveys]
        return XsaControl(
            age=series.age,
            plateau_row=np.array([rows.get((k, min(a, plateau)), -1) for k, a in rows], np.int64),
            start=start,
            # FLXSA gives a survey with no duration this one; without it results differ by 3e-6.
            duration=dense(np.where((duration == 0) & (start > 0), 1e-5, duration)),
            fleet_weight=dense(fleet_weights)[series.fleet],
            years=weights.size,
            first=max(first, 0) if self.accelerate and not universal else 0,
            power_to=power_to,
            predictive=self.regression == "predictive",
            min_variance=max(self.min_se**2, 1e-12),
            p_shrinkage=self.p_shrinkage,
            f_weight=self.f_shrinkage / self.f_shrinkage_se**2,
            soft=self.f_shrinkage_weighting == "soft",
            universal=universal,
            f_years=min(self.f_shrinkage_years, weights.size - 1),
            f_ages=min(self.f_shrinkage_ages, ages.oldest_true - ages.first),
            exact=self.exact_catch_equation,
        )
