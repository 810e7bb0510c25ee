"""The survey-only model's settings, and the way from data to its kernel."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.yearly import on_years_and_ages
from mse.errors import InputError, suggest
from mse.findings import Finding
from mse.notes import note
from mse.numerics.arrays import Array, dense, log_positive, mean, total
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive, Prepared, Range
from mse.randomness import Draws
from mse.roles.assessment import UnpreparedAssessment
from mse.status import Status
from procedures.assessments.statistical.survey_separable.solver import (
    SurveyModelForm,
    SurveySeparableFit,
    new_work,
    solve,
)

Form = Literal["single", "multiple"]

_FEWEST_YEARS = 4
_SMOOTHING = {"single": 1.0, "multiple": 10.0}


@register("survey_separable")
class SurveySeparable(UnpreparedAssessment[SurveySeparableFit]):
    """Separable model of surveys alone: relative stock size and absolute F, with no catches."""

    form: Form | None = None
    """For one survey of known relative catchability, or for any number whose catchability rises
    to a plateau. Left out, it follows the number of surveys by age."""
    ages: Range | None = None
    """The ages to fit. Left out, all that are surveyed, without the plus group."""
    fbar_ages: Range | None = None
    """The ages that Fbar covers. Left out, the stock's, or else all but the first and last."""
    m: NonNegative | tuple[NonNegative, ...] | None = None
    """Natural mortality (per year): one figure, or one a fitted age. Left out, the stock's."""
    relative_catchability: dict[str, tuple[Positive, ...]] = Field(default_factory=dict)
    """By survey name, known catchability at each of its ages, on any scale. Left out, level."""
    smoothing: NonNegative | None = None
    """The weight of the penalty on year effects. Left out, 1 (single) or 10 (multiple)."""
    q_plateau_age: int | None = None
    """In the multiple form, the age from which catchability is level. Left out, the third."""
    q_smoothing: NonNegative = 1.0
    """In the multiple form, the weight of squared steps in log catchability below that age."""
    min_se: Positive = 0.2
    """In the multiple form, the floor on a survey's log standard deviation."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.SURVEY_AT_AGE})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({needs.SMOOTHED_INDEX})

    def prepare(self, data: Observations) -> "PreparedSurveySeparable":
        first, last = self._age_range(data)
        surveys = _surveys(data, first, last)
        form = self.form or ("single" if len(surveys) == 1 else "multiple")
        self._check_form(form, surveys, first, last)
        if self.m is None and data.biology is None:
            raise InputError("assessment.m: these data have no natural mortality. Give it a value.")
        if isinstance(self.m, tuple) and len(self.m) != last - first + 1:
            raise InputError(
                f"assessment.m: give one figure, or one for each age from {first} to {last}."
            )
        widths = {each.name: each.index.shape[2] for each in surveys}
        for name, values in self.relative_catchability.items():
            key = f"assessment.relative_catchability.{name}"
            if name not in widths:
                raise InputError(f"{key}: no such survey is fitted. {suggest(name, widths)}")
            if len(values) != widths[name]:
                raise InputError(f"{key}: give one value for each of its {widths[name]} ages.")
        ready = self._filled(
            PreparedSurveySeparable,
            ages=(first, last),
            form=form,
            fbar_ages=self._fbar_ages(data, first, last),
            smoothing=_SMOOTHING[form] if self.smoothing is None else self.smoothing,
        )
        logs = ready._logs(surveys, _years(data, surveys))
        if _surveyed(logs)[0].sum() < _FEWEST_YEARS:
            raise InputError(
                f"assessment=survey_separable needs surveys in {_FEWEST_YEARS} years or more. "
                "Check stock.years and stock.fleets."
            )
        if not (covered := np.isfinite(logs[0]).any(axis=(0, 1))).all():
            raise InputError(
                f"assessment.ages: no survey has a value at age {first + covered.argmin()}. "
                "Choose a range without it."
            )
        if any((each.index == 0).any() for each in surveys):
            note("survey_separable fits logarithms, so it treats an index of zero as missing.")
        if data.biology is None:
            note("These data have no weights, so the index of stock size is in numbers.")
        note(
            f"survey_separable fits ages {first} to {last} in its {form} form. Stock size is in "
            f"the units of {surveys[0].name}, and any change of catchability with age that the "
            "model lacks passes for mortality."
        )
        return ready

    def _age_range(self, data: Observations) -> tuple[int, int]:
        ranges = [each.ages for each in data.surveys if each.ages]
        low, high = min(each[0] for each in ranges), max(each[1] for each in ranges)
        high = min(high, data.ages.oldest_true) if data.ages else high
        first, last = self.ages or (low, high)
        if not low <= first <= last - 2 <= high - 2:
            raise InputError(
                f"assessment.ages: the model needs three ages or more, and the surveys' true ages "
                f"are {low} to {high}. Choose a range within those, or other surveys."
            )
        return first, last

    def _fbar_ages(self, data: Observations, first: int, last: int) -> tuple[int, int]:
        if self.fbar_ages is not None:
            if not first <= self.fbar_ages[0] <= self.fbar_ages[1] <= last:
                raise InputError(f"assessment.fbar_ages: keep them within {first} to {last}.")
            return self.fbar_ages
        wanted = data.ages.fbar if data.ages else (first + 1, last - 1)
        low, high = (min(max(age, first), last) for age in wanted)
        if data.ages is None or (low, high) != wanted:
            note(f"survey_separable takes Fbar over ages {low} to {high}; see its fbar_ages.")
        return low, high

    def _check_form(self, form: str, surveys: list[Survey], first: int, last: int) -> None:
        if form == "single" and len(surveys) > 1:
            names = ", ".join(each.name for each in surveys)
            raise InputError(
                f"assessment.form: single fits one survey. Set stock.fleets to one of {names}."
            )
        for key in ("q_plateau_age", "q_smoothing", "min_se"):
            if form == "single" and getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"assessment.{key} is for form=multiple. Choose that, or drop it.")
        if self.q_plateau_age is not None and not first <= self.q_plateau_age < last:
            raise InputError(f"assessment.q_plateau_age: give an age from {first} to {last - 1}.")


class PreparedSurveySeparable(SurveySeparable, Prepared):
    """With its form, ages and smoothing filled in."""

    form: Form
    ages: Range
    fbar_ages: Range
    smoothing: NonNegative

    def assess(
        self, data: Observations, previous: Belief[SurveySeparableFit] | None, draws: Draws
    ) -> Belief[SurveySeparableFit]:
        (first, last), multiple = self.ages, self.form == "multiple"
        surveys = _surveys(data, first, last)
        years, ages = _years(data, surveys), np.arange(first, last + 1)
        plateau = min(first + 2, last - 1) if self.q_plateau_age is None else self.q_plateau_age
        form = SurveyModelForm(
            multiple=multiple,
            years=years.size,
            ages=ages.size,
            steps=plateau - first if multiple else 0,
            time=dense([sum(each.timing) / 2 if multiple else 0.0 for each in surveys]),
            smoothing=float(self.smoothing),
            q_smoothing=float(self.q_smoothing),
            min_se=float(self.min_se),
        )
        biology = None
        if data.biology is not None and data.ages is not None:
            at = np.clip(years - data.first_year, 0, data.biology.n_years - 1)
            span = data.ages.span(first, last)
            biology = data.biology.map(lambda table: table[:, at, span])
        m = (
            biology.m
            if biology and self.m is None
            else dense(self.m or 0.0, (1, years.size, ages.size))
        )
        logs, (search, work) = self._logs(surveys, years), new_work(form)
        numbers, f, status = solve(form, search, work, logs, dense(m))

        surveyed = _surveyed(logs)
        # Past the last survey the model only repeats its assumptions.
        stale = ~surveyed[:, -2:].any(axis=1)
        status[stale | (surveyed.sum(axis=1) < _FEWEST_YEARS)] = Status.TOO_FEW_DATA
        series = {
            "index": total(numbers * biology.stock_wt if biology else numbers),
            "relative_recruits": numbers[..., 0],
            "fbar": mean(f[..., self.fbar_ages[0] - first : self.fbar_ages[1] - first + 1]),
        }
        if biology:
            series["relative_ssb"] = total(numbers * biology.stock_wt * biology.maturity)
        fit = SurveySeparableFit([each.name for each in surveys], years, ages, numbers, f, work)
        return Belief(status, int(years[-1]), series=series, memory=fit)

    def diagnose(self, data: Observations, belief: Belief[SurveySeparableFit]) -> list[Finding]:
        from procedures.assessments.statistical.survey_separable.diagnostics import diagnose

        return diagnose(belief.memory)

    def _logs(self, surveys: list[Survey], years: Array) -> Array:
        """Log indices over their known catchabilities: (replicate, survey, year, age)."""
        ages = np.arange(self.ages[0], self.ages[1] + 1)
        logs = []
        for survey in surveys:
            index = survey.index / np.array(self.relative_catchability.get(survey.name, 1.0))
            logs.append(log_positive(on_years_and_ages(replace(survey, index=index), years, ages)))
        return dense(np.stack(logs, axis=1))


def _surveys(data: Observations, first: int, last: int) -> list[Survey]:
    """Those that cover any of these ages."""
    return [x for x in data.surveys if x.ages and x.ages[0] <= last and x.ages[1] >= first]


def _years(data: Observations, surveys: list[Survey]) -> Array:
    last = max(data.last_year, *(each.last_year for each in surveys))
    return np.arange(min(last, *(each.first_year for each in surveys)), last + 1)


def _surveyed(logs: Array) -> Array:
    return np.isfinite(logs).sum(axis=(1, 3)) > 0
