"""Estimating the bias in reported catches, and assessing the stock with it taken out."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from mse import needs
from mse.data.belief import Belief, Memory
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.yearly import on_years, on_years_and_ages
from mse.errors import InputError, suggest
from mse.findings import Finding
from mse.notes import note
from mse.numerics.arrays import Array, dense, finite_mean, log_positive, ratio, total
from mse.parts.registry import register
from mse.parts.settings import Prepared, Range
from mse.randomness import Draws
from mse.roles.assessment import Assessment, UnpreparedAssessment
from mse.status import Status
from procedures.assessments.wrappers.basis import messages_under, under
from procedures.assessments.wrappers.misreporting.factors import RaisingFactors
from procedures.assessments.wrappers.misreporting.regression import regress

CATCH = "catch"
"""The name, among the fleets, of the total catch at age over the total effort."""

Weight = Annotated[float, Field(ge=0.01, le=100)]

_TRUSTED_YEARS = 5


@register("misreporting")
class Misreporting(UnpreparedAssessment[Memory]):
    """Compare suspect fleets' catch rates at age with surveys, and assess with the catch raised."""

    suspects: Annotated[tuple[str, ...], Field(min_length=1)] = (CATCH,)
    """The tuning fleets that share one bias; `catch` is the total catch, if effort is known."""
    trusted_years: Range | None = None
    """The years in which they reported truly. Left out, the first five that can be compared."""
    ages: Range | None = None
    """The ages to compare. Left out, all that a suspect fleet and another both have."""
    fleet_weights: dict[str, Weight] = Field(default_factory=dict)
    """The weight of each fleet in the regression, by name. Left out, 1."""
    effort_weight: Weight = 1.0
    """The weight of a year's effort over that of one catch at age; high if effort is exact."""
    correct: Literal["significant", "all", "none"] = "significant"
    """The years whose catch is raised: those whose 95% limits exclude 1, all, or none."""
    new_catches: Literal["raised", "predicted"] = "raised"
    """Suspect years' catches are raised by one fitted factor a year; or they are given no weight,
    and each age's is predicted from the effort and the other fleets."""
    basis: Assessment[Memory] = Field(default_factory=lambda: Assessment.parse({}))
    """The assessment that is given the raised catches; `none` for the regression alone."""

    @property
    def needs(self) -> frozenset[str]:
        own = {needs.CATCH_AT_AGE} if CATCH in self.suspects else set()
        return self.basis.needs | own | {needs.SURVEY_AT_AGE}

    @property
    def gives(self) -> frozenset[str]:
        return self.basis.gives

    def with_files(self, sources: Sequence[Path]) -> Self:
        return self.replace(basis=self.basis.with_files(sources))

    def prepare(self, data: Observations) -> "PreparedMisreporting[Memory]":
        names = [each.name for each in data.surveys if each.ages]
        if CATCH in self.suspects and (data.effort is None or CATCH in names):
            raise InputError(
                "assessment.suspects: the total catch has no effort to be compared with. Name the "
                f"commercial fleets among {', '.join(names)}."
            )
        names += [CATCH] * (CATCH in self.suspects)
        for key in ("suspects", "fleet_weights"):
            for name in sorted(set(getattr(self, key)) - set(names)):
                raise InputError(
                    f"assessment.{key}: no fleet by age is '{name}'. {suggest(name, names)}"
                )
        shared = self._shared_ages(data)
        ages = self.ages or shared
        years, fleets, logs = self._log_rates(data, ages)
        there, suspect = np.isfinite(logs[0]), np.isin(fleets, self.suspects)
        compared = years[(there[suspect].any(axis=0) & there[~suspect].any(axis=0)).any(axis=1)]
        trusted = self.trusted_years
        if trusted is None and compared.size:
            trusted = (int(compared[0]), int(compared[:_TRUSTED_YEARS][-1]))
            note(f"Catches of {trusted[0]} to {trusted[1]} are taken as true; see trusted_years.")
        if trusted is None or not np.any((compared >= trusted[0]) & (compared <= trusted[1])):
            raise InputError(
                "assessment.trusted_years: in none of them do a suspect fleet and another have "
                "the same age. Choose other years, or check assessment.ages."
            )
        if self.correct != "none" and CATCH not in self.suspects and self.basis.gives:
            note(
                "The whole catch is taken to be misreported as the suspect fleets' is; see correct."
            )
        if self.correct != "none" and self.new_catches == "predicted" and self.basis.gives:
            note(
                "Predicted catches are made from the surveys, so the assessment will fit those "
                "surveys better than it should in the corrected years."
            )
        with messages_under("basis"):
            basis = self.basis.prepare(data)
        return self._filled(PreparedMisreporting, ages=ages, trusted_years=trusted, basis=basis)

    def why_failed(self, status: Status) -> str:
        return under("basis", self.basis.why_failed(status))

    def accepted(self, belief: Belief[Memory]) -> Belief[Memory]:
        return self.basis.accepted(belief)

    def diagnose(self, data: Observations, belief: Belief[Memory]) -> list[Finding]:
        return self.prepare(data).diagnose(data, belief)

    def _fleets(self, data: Observations) -> list[Survey]:
        fleets = [each for each in data.surveys if each.ages]
        if CATCH in self.suspects:
            if data.ages is None or data.catch_n is None or data.effort is None:
                raise TypeError("The total catch is a suspect fleet, so it needs ages and effort.")
            rates = ratio(data.catch_n, data.effort[..., None])
            fleets.append(Survey(CATCH, data.first_year, rates, (data.ages.first, data.ages.last)))
        return fleets

    def _shared_ages(self, data: Observations) -> tuple[int, int]:
        covered: dict[bool, set[int]] = {True: set(), False: set()}
        for fleet in self._fleets(data):
            own = range(fleet.ages[0], fleet.ages[1] + 1) if fleet.ages else ()
            covered[fleet.name in self.suspects].update(own)
        if not (shared := covered[True] & covered[False]):
            raise InputError(
                "assessment.suspects: no other fleet has any of their ages. Leave at least one "
                "survey to compare them with."
            )
        return min(shared), max(shared)

    def _log_rates(
        self, data: Observations, span: tuple[int, int]
    ) -> tuple[Array, list[str], Array]:
        """The years, the fleets, and log catch over effort: (replicate, fleet, year, age)."""
        fleets = self._fleets(data)
        first = min(each.first_year for each in fleets if each.name not in self.suspects)
        years = np.arange(min(first, data.last_year), data.last_year + 1)
        ages = np.arange(span[0], span[1] + 1)
        logs = [log_positive(on_years_and_ages(each, years, ages)) for each in fleets]
        return years, [each.name for each in fleets], dense(np.stack(logs, axis=1))


class PreparedMisreporting(Misreporting[Memory], Prepared):
    """The model with no setting left out, and its basis prepared."""

    trusted_years: Range
    ages: Range

    def assess(
        self, data: Observations, previous: Belief[Memory] | None, draws: Draws
    ) -> Belief[Memory]:
        raised = self.raised(data, self.bias(data))
        return self.basis.assess(raised, previous, draws)

    def diagnose(self, data: Observations, belief: Belief[Memory]) -> list[Finding]:
        from procedures.assessments.wrappers.misreporting.diagnostics import diagnose

        bias = self.bias(data)
        raised = self.raised(data, bias)
        own = diagnose(raised, bias)
        with messages_under("basis"):
            return own + self.basis.diagnose(raised, belief)

    def fitted_data(self, data: Observations, belief: Belief[Memory]) -> Observations:
        return self.basis.fitted_data(self.raised(data, self.bias(data)), belief)

    def review(self, data: Observations, belief: Belief[Memory]) -> None:
        raised = self.raised(data, self.bias(data))
        changed = np.flatnonzero(abs(raised.catch - data.catch) > 0)
        if self.basis.gives and changed.size:
            at = changed[-1]
            note(
                f"The estimates go with the raised catch, which in {data.years[at]} is "
                f"{raised.catch[0, at]:,.0f} t where {data.catch[0, at]:,.0f} t was reported. A "
                "catch that is forecast or advised from them is all that is taken, reported or not."
            )
        with messages_under("basis"):
            self.basis.review(raised, belief)

    def doubts(self, data: Observations, belief: Belief[Memory]) -> list[str]:
        doubts = self.basis.doubts(self.raised(data, self.bias(data)), belief)
        return [under("basis", each) for each in doubts]

    def bias(self, data: Observations) -> RaisingFactors:
        """Fit the regression to a block."""
        years, fleets, logs = self._log_rates(data, self.ages)
        untrusted = (years < self.trusted_years[0]) | (years > self.trusted_years[1])
        weights = np.outer(
            [self.fleet_weights.get(x, 1.0) for x in fleets], [1, self.effort_weight]
        )
        suspect = np.isin(fleets, self.suspects)[:, None] & untrusted
        predict = self.new_catches == "predicted"
        delta, se, freedom, residuals = regress(logs, weights, suspect, predict)
        margin = stdtrit(np.maximum(freedom, 1), 0.975)[:, None] * se
        threshold = margin if self.correct == "significant" else np.inf
        # A bias at some ages may cancel that at others, and `all` must then still correct them.
        corrected = np.isfinite(delta) if self.correct == "all" else np.abs(delta) > threshold
        applied, by_age = np.exp(np.where(corrected, -delta, 0.0)), None
        if predict:
            gaps = finite_mean(residuals[:, suspect.any(axis=1)], axis=1)
            own = corrected[..., None] & np.isfinite(gaps)
            by_age = np.where(own, np.exp(-gaps), applied[..., None])
        last = np.where(suspect[..., None] & predict, np.nan, residuals[-1])
        factor, lower, upper = (np.exp(each - delta) for each in (0.0, -margin, margin))
        ages = np.arange(self.ages[0], self.ages[1] + 1)
        return RaisingFactors(
            years, ages, fleets, factor, lower, upper, applied, corrected, by_age, last
        )

    def raised(self, data: Observations, bias: RaisingFactors) -> Observations:
        """The data with the catches, and the suspect fleets' catch rates, raised."""

        def factors(years: Array, table: Array = bias.applied) -> Array:
            return np.nan_to_num(on_years(table, bias.years[0], years), nan=1.0)

        def fleet(survey: Survey) -> Survey:
            if survey.name not in self.suspects:
                return survey
            years = np.arange(survey.first_year, survey.last_year + 1)
            own = factors(years)
            if bias.by_age is not None:  # A predicted catch rate would only repeat the surveys.
                own = np.where(on_years(bias.corrected, bias.years[0], years) == 1, np.nan, 1.0)
            return replace(survey, index=survey.index * own[..., None])

        of_catch = of_landings = yearly = factors(data.years)
        cells = yearly[..., None]
        if bias.by_age is not None and data.ages is not None and data.catch_n is not None:
            own = on_years(bias.by_age.swapaxes(1, 2), bias.ages[0], data.ages.values)
            cells = factors(
                data.years, np.where(np.isnan(own), bias.applied[:, None], own).swapaxes(1, 2)
            )
            caught = landed = np.nan_to_num(data.catch_n)
            if biology := data.biology and data.biology.years(0, data.n_years):
                caught = caught * biology.catch_wt
                landed = landed * biology.landed_fraction * biology.landings_wt
            of_catch, of_landings = (
                np.where(total(x) > 0, ratio(total(x * cells), total(x)), yearly)
                for x in (caught, landed)
            )
        series = dict(data.series)
        if "reported_catch" in series:  # The total that the sum of products is checked against.
            series["reported_catch"] = series["reported_catch"] * of_catch
        return replace(
            data.with_catches(lambda catch_n: catch_n * cells),
            series=series,
            catch=data.catch * of_catch,
            landings=None if data.landings is None else data.landings * of_landings,
            surveys=tuple(map(fleet, data.surveys)),
        )
