"""ADAPT's settings, and the way from data to its kernel."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np

from mse import needs
from mse.data.belief import NEXT_RECRUITS, Belief
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.numerics.least_squares import new_search
from mse.numerics.taper import taper
from mse.parts.registry import register
from mse.parts.settings import Count, Positive, Prepared
from mse.randomness import Draws
from mse.roles.assessment import Scatter
from mse.status import Status
from procedures.assessments.vpa.adapt.fit import AdaptControl, AdaptFit, new_tables
from procedures.assessments.vpa.adapt.solver import solve
from procedures.assessments.vpa.cohorts.base import CohortAnalysis, check_catches, oldest_f_ages
from procedures.assessments.vpa.cohorts.recent_f import UNLIKE
from procedures.assessments.vpa.cohorts.tuning_data import TuningSeries
from procedures.assessments.vpa.cohorts.uninformed import (
    assume_average,
    note_uninformed,
    uninformed,
    unsurveyed,
)
from procedures.assessments.vpa.cohorts.warm_start import starting_survivors

_WEIGHTING_POWERS = {"equal": 0.0, "inverse_sd": 1.0, "inverse_variance": 2.0}
_VANISHING_F = 0.01


@register("adapt")
class Adapt(CohortAnalysis[AdaptFit]):
    """ADAPT: a VPA whose survivors are fitted to surveys by least squares, with no shrinkage."""

    aliases: ClassVar = {"tuning_years": "taper_years"}

    power_model_to_age: int | None = None
    """The last age whose index is a power of abundance; null for none."""
    year_class_effects: tuple[int, ...] = ()
    """Year classes, by year of birth, whose catchability differs by one factor in every survey."""
    fitted_to_age: int | None = None
    """The oldest age whose survivors are fitted in the last year. Left out, the oldest in a
    survey or in Fbar, but below the oldest true age. Older fish have the F of the ages below."""
    oldest_f_ages: Count | None = None
    """The ages below the oldest true age whose mean F it has. Left out, 3, but none below the
    Fbar ages."""
    oldest_f_ratio: Positive = 1.0
    """F at the oldest true age over that mean."""
    weighting: Literal["inverse_variance", "inverse_sd", "equal"] = "inverse_variance"
    """How each survey age is weighted, from the residuals of a first fit with equal weights."""
    min_se: Positive = 0.2
    """The floor on the standard deviation of log residuals that a weight is made from."""
    taper_years: Count | None = None
    """The last catch years whose surveys are fitted, all with the same weight; null for all."""
    max_f: Positive = 3.0
    """The highest F (per year) that a cohort's fitted survivors may imply in its last year."""
    exact_catch_equation: bool = False
    """Whether to solve Baranov's equation instead of using Pope's approximation."""
    max_iterations: Count = 500
    """The iterations after which a fit is reported as not converged."""

    @property
    def needs(self) -> frozenset[str]:
        return super().needs | {needs.SURVEY_AT_AGE}

    def prepare(self, data: Observations) -> "PreparedAdapt":
        check_catches(data, "adapt")
        ages = data.aged()[0]
        f_ages = oldest_f_ages(self.oldest_f_ages, ages)
        if self.power_model_to_age is not None and not (
            ages.first <= self.power_model_to_age < ages.oldest_true
        ):
            raise InputError(
                f"assessment.power_model_to_age: give an age from {ages.first} to "
                f"{ages.oldest_true - 1}, or null for no power model."
            )
        series, index = self._series(data)
        there = index[0] > 0
        there &= there.sum(axis=1, keepdims=True) >= 3
        if not there.any():
            raise InputError(
                "assessment=adapt: no survey has three values at one true age. Check stock.fleets "
                "and stock.years, or lengthen assessment.taper_years."
            )
        series.check(data, "adapt")
        rows, years = np.nonzero(there)
        seen = set((data.first_year + years - series.age[rows] - ages.first).tolist())
        youngest = data.last_year - ages.first
        for year_class in self.year_class_effects:
            if year_class not in seen or year_class > youngest:
                raise InputError(
                    f"assessment.year_class_effects: the {year_class} year class is not in both "
                    f"the catches and the surveys, which share {min(seen)} to "
                    f"{min(max(seen), youngest)}. Give its year of birth."
                )
        fitted_to = self.fitted_to_age
        if fitted_to is None:
            fitted_to = min(
                max(ages.first + int(series.age[rows].max()), ages.fbar[1]), ages.oldest_true - 1
            )
        if not ages.first <= fitted_to < ages.oldest_true:
            raise InputError(
                f"assessment.fitted_to_age: give an age from {ages.first} to "
                f"{ages.oldest_true - 1}."
            )
        unseen = [a for a in range(ages.first, fitted_to + 1) if data.last_year - a not in seen]
        if unseen:
            note(
                f"No survey has seen the fish aged {', '.join(map(str, unseen))} in "
                f"{data.last_year}, so adapt takes their F, or their numbers, from earlier years."
            )
        note_uninformed(data, "adapt", _uninformed(data, series, index))
        return self._filled(PreparedAdapt, oldest_f_ages=f_ages, fitted_to_age=fitted_to)

    def diagnose(self, data: Observations, belief: Belief[AdaptFit]) -> list[Finding]:
        from procedures.assessments.vpa.adapt.diagnostics import diagnose

        return diagnose(data, belief)

    def survey_scatter(self, data: Observations, belief: Belief[AdaptFit]) -> Mapping[str, Scatter]:
        """The residuals of a fit of one replicate, for the bootstrap.

        Fitting makes residuals smaller than errors, so those drawn are scaled up by the square
        root of the number of values over the degrees of freedom.
        """
        fit = belief.memory
        scale = np.sqrt(np.isfinite(fit.tables.residual).sum() / max(fit.freedom, 1))
        found = {}
        for fleet, survey in enumerate(fit.series.surveys):
            own = fit.tables.residual[fit.series.fleet == fleet].T
            at = np.arange(len(own)) + data.first_year - survey.first_year
            inside = (at >= 0) & (at < survey.index.shape[1])
            residuals = np.full(survey.index.shape[1:], np.nan)
            residuals[at[inside], : own.shape[1]] = own[inside]
            pool = residuals[np.isfinite(residuals).any(axis=1)]
            found[survey.name] = Scatter(residuals, pool * scale)
        return found

    def _series(self, data: Observations) -> tuple[TuningSeries, Array]:
        """The series, and their index with one more year: the one after the last catch."""
        series = TuningSeries.of(data, taper(data.n_years, self.taper_years, 0.0))
        index = np.pad(series.index, ((0, 0), (0, 0), (0, 1)))
        for fleet, survey in enumerate(series.surveys):
            if survey.last_year > data.last_year:
                rows = np.flatnonzero(series.fleet == fleet)
                latest = survey.index[:, data.last_year + 1 - survey.first_year]
                index[:, rows, -1] = latest[:, : rows.size]
        return series, index


class PreparedAdapt(Adapt, Prepared):
    """ADAPT with no setting left out."""

    fitted_to_age: int
    oldest_f_ages: Count

    def assess(
        self, data: Observations, previous: Belief[AdaptFit] | None, draws: Draws
    ) -> Belief[AdaptFit]:
        ages, catch_n, biology = data.aged()
        true_ages = len(ages) - ages.plus_group
        series, index = self._series(data)
        control = self._control(data, series)
        # A cohort that zero catches cut loose from the younger ages' F is one more parameter.
        loose = np.any(~(catch_n[:, :, true_ages - 2 : true_ages] > 0), axis=2).sum(axis=1).max()
        most = true_ages - 1 + int(loose) + control.effect_cohorts.size
        tables = new_tables(data.n_years, true_ages, series.age.size, most)
        log_survivors = starting_survivors(data, previous, true_ages)
        stock_n, f, recruits, status, iterations = solve(
            control,
            tables,
            new_search(most),
            dense(catch_n),
            dense(biology.m),
            index,
            log_survivors,
        )
        assume_average(data, _uninformed(data, series, index), control.exact, stock_n, f)
        # With no shrinkage, flat data can be fitted by a vast stock that fishing does not touch.
        recent = ages.mean_f(f[:, control.first :])
        status[(status == Status.OK) & (recent.max(axis=1) < _VANISHING_F)] = Status.IMPLAUSIBLE
        return Belief(
            status,
            data.last_year,
            StockAtAge(data.first_year, ages, stock_n, f, biology),
            values={"iterations": iterations, NEXT_RECRUITS: recruits},
            memory=AdaptFit(log_survivors, series, control, tables),
        )

    def _control(self, data: Observations, series: TuningSeries) -> AdaptControl:
        ages, (start, duration) = data.aged()[0], series.timing()
        born = np.unique(np.array(self.year_class_effects, np.int64))
        cohorts = born[born <= data.last_year - ages.first] + ages.oldest_true - data.first_year
        power_to = self.power_model_to_age
        return AdaptControl(
            age=series.age,
            start=start,
            duration=duration,
            effect_cohorts=cohorts[cohorts >= 0],
            first=min(series.first, data.n_years - 1),
            power_to=-1 if power_to is None else power_to - ages.first,
            fitted_to=self.fitted_to_age - ages.first,
            f_ages=self.oldest_f_ages,
            f_from=min(ages.fbar[0], ages.oldest_true - self.oldest_f_ages) - ages.first,
            f_ratio=self.oldest_f_ratio,
            weighting=_WEIGHTING_POWERS[self.weighting],
            min_se=self.min_se,
            max_f=self.max_f,
            exact=self.exact_catch_equation,
            max_iterations=self.max_iterations,
        )


def _uninformed(data: Observations, series: TuningSeries, index: Array) -> Array:
    """Recruits with a token catch, unless a survey saw them then or in the year after."""
    seen_later = (index[:, series.age == 1, -1] > 0).any(axis=1, keepdims=True)
    which, before, last = uninformed(data, series), data.catch[:, -2], data.catch[:, -1]
    which[:, 0] |= (last > 0) & (before > UNLIKE * last)  # The mean F does not suit such a year.
    return unsurveyed(which, series) & ~seen_later
