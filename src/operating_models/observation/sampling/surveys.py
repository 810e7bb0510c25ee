"""The records of surveys."""

from difflib import SequenceMatcher
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from mse.data.survey import Survey, SurveyKind
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense, ratio, read_only
from mse.parts.settings import (
    Correlation,
    Count,
    Interval,
    NonNegative,
    Positive,
    Range,
    Settings,
    Share,
    Whole,
)
from mse.population.growth import spread
from mse.randomness import Draws
from mse.roles.assessment import SurveyFit
from mse.roles.step import Step
from operating_models.observation.sampling.errors import LogErrors
from operating_models.scenarios.base import NO_EFFECTS
from operating_models.truth import Truth

USUAL_SD = 0.3
USUAL_YEARS = 25


class SurveyDesign(Settings):
    """One survey. What is left out comes from the real survey of the same name, if there is one.

    Errors are lognormal, and unbiased in the median.
    """

    kind: SurveyKind | None = None
    """What it indexes: numbers at age, numbers by length (`lengths`), or biomass, ssb or
    exploitable biomass. Left out, numbers: by length for an assessment that ages lengths."""
    ages: Range | None = None
    """Its ages, as [first, last]. Left out, all but the plus group."""
    timing: Interval | None = None
    """Its start and end, as fractions of the year. Left out, mid-year."""
    first_year: int | None = None
    """Its first year. Left out, 25 years before the projection."""
    last_year: int | None = None
    """Its last year. Left out, it goes on, unless the real survey has ended."""
    lag: Whole | None = None
    """Years from the survey to the first assessment that has it. Left out, the catch data's."""
    catchability: Positive | tuple[Positive, ...] | None = None
    """Index over abundance: one figure, or one an age. Left out, it is estimated, or else 1."""
    sd: NonNegative | tuple[NonNegative, ...] | None = None
    """The log standard deviation: one figure, or one an age. Left out, estimated, or else 0.3."""
    drift: Annotated[float, Field(gt=-1)] | None = None
    """The yearly change in catchability through the projection: 0.02 is 2% a year."""
    power: Positive | None = None
    """The index follows abundance to this power; below 1 it is hyperstable."""
    autocorrelation: Correlation | None = None
    """The correlation of one year's errors with the next."""
    age_correlation: Correlation | None = None
    """The correlation of the errors of neighbouring ages."""
    every: Count | None = None
    """Years between surveys in the projection."""
    missing_years: tuple[int, ...] | None = None
    """Years with no survey."""
    missing_probability: Share | None = None
    """The chance that a projected year's survey does not take place."""

    def over(self, other: "SurveyDesign") -> "SurveyDesign":
        """These settings, with those of `other` where they are left out."""
        given = {key: value for key, value in self if value is not None}
        return other.model_copy(update=given)


class SurveyRecord:
    """One survey's index as managers have it: real where it exists, simulated after."""

    def __init__(
        self,
        name: str,
        design: SurveyDesign,
        truth: Truth,
        show_real: bool,
        draws: Draws,
        misreading: Array | None = None,
    ) -> None:
        known = {each.name: each for each in truth.real.surveys} if truth.real else {}
        real = known.get(name)
        # A new name adds a survey, so a slip in a real one's would pass for one.
        for other in known if real is None else ():
            if SequenceMatcher(None, name.lower(), other.lower()).ratio() > 0.85:
                raise InputError(
                    f"observation.surveys.{name}: did you mean '{other}'? To add a survey, give "
                    "it a name less like that one."
                )
        self.name, self.draws = name, draws
        self.design = design = design.over(_usual(name, design, real, truth))
        self.real = real if show_real else None
        self.kind: SurveyKind = design.kind or "numbers"
        self.timing = design.timing or (0.5, 0.5)
        self.ages = design.ages if self.kind == "numbers" else None
        self.first_year = self.next_year = design.first_year or truth.first_year
        self.last_year = min(design.last_year or truth.last_year, truth.last_year)
        self._check(truth, real)

        self.span = truth.ages.span(*self.ages) if truth.ages and self.ages else slice(None)
        self.lengths = truth.length_classes if self.kind == "lengths" else None
        width = self.ages[1] - self.ages[0] + 1 if self.ages else 1
        if self.lengths is not None:
            width = self.lengths.size
        fit = truth.surveys.get(name) or SurveyFit(
            np.zeros((1, width)), np.full((1, width), USUAL_SD)
        )
        self.q = self._by_age("catchability", width, np.exp(fit.log_q))
        self.sd = self._by_age("sd", width, fit.sd)
        self.power = fit.power
        self.misreading: Array | None = None
        if misreading is not None and self.ages:
            self._misread(misreading, width)
        self.index = np.full(
            (draws.size, max(self.last_year - self.first_year + 1, 0), width), np.nan
        )
        self.errors = LogErrors(
            draws,
            f"survey {name}",
            width,
            design.autocorrelation or 0.0,
            design.age_correlation or 0.0,
        )

    def show(self, truth: Truth, step: Step, usual_lag: int) -> Survey:
        """Record what has become available, and return the index up to its lag."""
        lag = usual_lag if self.design.lag is None else self.design.lag
        through = step.assessment_year - lag
        under_way = self.timing[1] > step.elapsed or (self.kind == "ssb" and not step.season)
        if through == step.year and under_way:
            through -= 1
        through = min(through, self.last_year)
        for year in range(self.next_year, through + 1):
            self.index[:, year - self.first_year] = self._sample(truth, year)
        self.next_year = max(self.next_year, through + 1)
        index = read_only(self.index[:, : max(through - self.first_year + 1, 0)])
        return Survey(
            self.name,
            self.first_year,
            index,
            self.ages,
            self.timing,
            self.kind,
            lengths=self.lengths,
        )

    def _misread(self, misreading: Array, width: int) -> None:
        """Catch older fish too, as the oldest age is caught, since some are read as younger."""
        caught = slice(self.span.start, None)
        self.misreading, self.span = dense(misreading[:, caught, self.span]), caught
        like = np.minimum(np.arange(self.misreading.shape[1]), width - 1)
        self.q = self.q[:, like]
        if isinstance(self.power, np.ndarray):
            self.power = self.power[:, like]

    def _sample(self, truth: Truth, year: int) -> Array | float:
        design, projected = self.design, year - truth.projection_year + 1
        skipped = year in (design.missing_years or ())
        if self.real is not None and projected < 1:
            there = self.real.first_year <= year <= self.real.last_year and not skipped
            return self.real.index[:, year - self.real.first_year] if there else np.nan
        error = self.errors.factor(year, self.sd)
        if skipped or (projected > 0 and projected % (design.every or 1)):
            return np.nan

        effects = truth.effects.get(year, NO_EFFECTS)
        abundance = truth.abundance(year, self.kind, self.timing)[:, self.span]
        if (power := (design.power or 1.0) * effects.index_power) != 1:
            # Pivoting on the last historical year keeps the index from jumping.
            pivot = truth.abundance(truth.projection_year - 1, self.kind, self.timing)[:, self.span]
            abundance = pivot * ratio(abundance, pivot, 0.0) ** power
        if np.any(self.power != 1):
            abundance = abundance**self.power
        drift = (1 + (design.drift or 0.0)) ** max(projected, 0) * effects.catchability
        index = abundance * (self.q * drift)
        if self.misreading is not None:
            # An age that cannot be simulated stays missing, and spoils no other.
            missing = np.isnan(index[:, : self.misreading.shape[2]])
            index = np.where(missing, np.nan, spread(dense(np.nan_to_num(index)), self.misreading))
        index = index * error
        if design.missing_probability and projected > 0:
            lost = self.draws.uniform(f"survey {self.name} lost", year) < design.missing_probability
            index[lost] = np.nan
        return index

    def _by_age(self, setting: str, width: int, fitted: Array) -> Array:
        given = getattr(self.design, setting)
        if given is None:
            return fitted
        if isinstance(given, tuple) and len(given) != width:
            self._refuse(setting, f"it has {len(given)} values for {width} ages. Give one, or all")
        return np.full((1, width), given)

    def _check(self, truth: Truth, real: Survey | None) -> None:
        if self.kind == "numbers":
            if truth.ages is None:
                self._refuse("kind", "this operating model has no ages. Choose biomass")
            elif (
                self.ages
                and not truth.ages.first <= self.ages[0] <= self.ages[1] <= truth.ages.last
            ):
                self._refuse("ages", f"keep them within {truth.ages.first} to {truth.ages.last}")
        elif self.design.ages:
            self._refuse("ages", f"an index of {self.kind} has none. Drop them")
        if self.kind == "lengths" and truth.length_classes is None:
            self._refuse("kind", "this operating model has no lengths. Choose another kind")
        if not 0 <= self.timing[0] <= self.timing[1] <= 1:
            self._refuse("timing", "give fractions of the year, from 0 to 1")
        if self.first_year < truth.first_year:
            self._refuse("first_year", f"the history only starts in {truth.first_year}")
        if real is not None and (self.kind, self.ages) != (real.kind, real.ages):
            self._refuse("ages", "a real survey keeps its kind and ages. Add one with a new name")

    def _refuse(self, setting: str, fault: str) -> None:
        raise InputError(f"observation.surveys.{self.name}.{setting}: {fault}.")


def _usual(name: str, design: SurveyDesign, real: Survey | None, truth: Truth) -> SurveyDesign:
    """The design that a survey has if the user says nothing."""
    usual: dict[str, Any]
    if real is None:
        kind = design.kind or ("numbers" if truth.ages else "biomass")
        start = max(truth.first_year, truth.projection_year - USUAL_YEARS)
        usual = {"kind": kind, "first_year": start}
        if kind == "numbers" and truth.ages:
            usual["ages"] = (truth.ages.first, truth.ages.oldest_true)
        sd = USUAL_SD if design.sd is None else design.sd
        note(f"The survey '{name}' ({kind}) is simulated, past and future, with log error {sd}.")
    else:
        start = max(real.first_year, truth.first_year)
        usual = {"kind": real.kind, "ages": real.ages, "timing": real.timing, "first_year": start}
        if real.last_year < truth.projection_year - 1 and design.last_year is None:
            usual["last_year"] = real.last_year
            note(f"The survey '{name}' ended in {real.last_year}, and stays ended.")
        elif real.last_year >= truth.projection_year:
            note(
                f"Survey values after {truth.projection_year - 1} are simulated, not the real ones."
            )
    return SurveyDesign.model_construct(**usual)
