"""The design of a survey: as it is given, and with everything filled in."""

from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from typing import Annotated, Any, Literal, NoReturn

import numpy as np
from pydantic import BeforeValidator, Field

from mse.data.biomass_index import WeightAtAge
from mse.data.survey import Survey, SurveyKind
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, finite_mean, ratio, total
from mse.parts.settings import (
    Correlation,
    Count,
    Interval,
    Positive,
    Range,
    Relative,
    Settings,
    Share,
    Whole,
)
from mse.population.measures import Names
from mse.population.selection import Selectivity, at_each_age
from mse.roles.assessment import SurveyFit
from mse.roles.fitted import ErrorForm
from operating_models.observation.sampling.errors import overridden
from operating_models.observation.sampling.survey_pattern import (
    SurveyPattern,
    residual_correlations,
)
from operating_models.truth import Surveyed, Truth

USUAL_SD = 0.3
USUAL_YEARS = 25
_RECENT_YEARS = 5


@dataclass(frozen=True)
class PreparedSurvey:
    """A `SurveyDesign` for one stock and block, checked and filled in."""

    name: str
    """Its name in the data."""
    real: Survey | None
    """The real survey that it carries on."""
    kind: SurveyKind
    """What it indexes."""
    ages: tuple[int, int] | None
    """Its first and last age, if it counts numbers at age."""
    lengths: Array | None
    """Its length classes, if it counts numbers by length."""
    width: int
    """The values in a year: one an age or class, or else one."""
    timing: tuple[float, float]
    """Its start and end, as fractions of the year."""
    selectivity: Array | None
    """Its own selection at each of the stock's ages, if it has one."""
    weight_at_age: WeightAtAge
    """The weights of an index of biomass."""
    years: range
    """The years of the run that it covers."""
    first_real_year: int
    """The first year whose real value managers have, which may be before the true past starts."""
    lag: int | None
    """Years to the first assessment that has it; None for the catch data's."""
    catchability: Array
    """Index over abundance: (replicate or 1, width)."""
    sd: Array
    """The log standard deviation: (replicate or 1, width)."""
    fitted_power: Array | float
    """The power of abundance in the fit to the real survey."""
    power: float
    """A further power, about the abundance of the last historical year."""
    drift: float
    """The yearly change in catchability through the projection."""
    autocorrelation: Array | float
    """The correlation of one year's errors with the next."""
    age_correlation: Array | float
    """The correlation of the errors of neighbouring ages."""
    every: int
    """Years between surveys in the projection."""
    held_in: int
    """A year from which `every` is counted."""
    pattern: SurveyPattern | None
    """What the real survey shows of the ages that it finds."""
    missing_years: tuple[int, ...]
    """Years with no survey."""
    missing_probability: float
    """The chance that a projected year's survey does not take place."""
    form: ErrorForm
    """How the fit's errors depart from independent normal ones."""
    plus_group: bool
    """Whether its last age holds all older fish."""
    own_selectivity: bool
    """Whether an exploitable biomass follows each year's own F, at mid-year."""
    surveyed: Surveyed | None
    """What it finds in a stock of several units."""
    raised: Array | None = None
    """What the real survey counted over what this one does, if they differ."""

    def abundance(self, truth: Truth, year: int) -> Array:
        """What it indexes in a year: (replicate, age or length class), or else (replicate, 1)."""
        found = self._found(truth, year)
        return found if self.raised is None else found * self.raised

    def _found(self, truth: Truth, year: int) -> Array:
        if self.own_selectivity:
            return truth.fished_biomass(year)
        if self.surveyed is not None:
            return self.surveyed(year, self.kind, self.timing, self.selectivity, self.weight_at_age)
        if self.selectivity is None and self.weight_at_age == "stock":
            return truth.abundance(year, self.kind, self.timing)
        numbers = truth.abundance(year, "numbers", self.timing)
        if self.selectivity is not None:
            numbers = numbers * self.selectivity
        if self.kind == "numbers":
            return numbers
        return total(numbers * truth.weights(year, self.weight_at_age))[:, None]


def _check_timing(value: Any) -> Any:
    if isinstance(value, str) and value != "spawning":
        raise ValueError(f"write [start, end] or spawning, not {value!r}")
    return value


class SurveyDesign(Settings):
    """One survey. What is left out comes from the real survey of the same name, if there is one.

    Errors are lognormal, and unbiased in the median.
    """

    kind: Literal["numbers", "biomass", "ssb", "exploitable", "lengths"] | None = None
    """What it indexes: numbers at age, numbers by length (`lengths`), or biomass, ssb or
    exploitable biomass. Left out, numbers: by length for an assessment that ages lengths."""
    ages: Range | None = None
    """Its ages, as [first, last]. Left out, all but the plus group."""
    timing: Annotated[Interval | Literal["spawning"], BeforeValidator(_check_timing)] | None = None
    """Its start and end, as fractions of the year, or `spawning`. Left out, mid-year."""
    selectivity: Selectivity | None = None
    """The selection of a simulated index of biomass or numbers: one figure for each of the stock's
    ages, or a logistic curve, as `{a50: 2, slope: 1}`. Left out, all ages count in full."""
    areas: Names = None
    """The areas that it covers. Left out, all."""
    sexes: Names = None
    """The sexes that it counts. Left out, all."""
    weight_at_age: WeightAtAge | None = None
    """The weights in a simulated index of biomass. Left out, the stock's."""
    first_year: int | None = None
    """Its first year. Left out, 25 years before the projection."""
    last_year: int | None = None
    """Its last year. Left out, it goes on, unless the real survey has ended."""
    lag: Whole | None = None
    """Years from the survey to the first assessment that has it. Left out, the catch data's, or
    less if the real survey is newer than they are."""
    catchability: Positive | tuple[Positive, ...] | None = None
    """Index over abundance: one figure, or one an age. Left out, it is estimated, or else 1."""
    sd: Relative | tuple[Relative, ...] | None = None
    """The log standard deviation: one figure, or one an age. Left out, estimated, or else 0.3."""
    drift: Annotated[float, Field(gt=-1)] | None = None
    """The yearly change in catchability through the projection: 0.02 is 2% a year."""
    power: Positive | None = None
    """The index follows abundance to this power; below 1 it is hyperstable."""
    autocorrelation: Correlation | Literal["estimated"] | None = None
    """The correlation of one year's errors with the next, or that of the real residuals."""
    age_correlation: Correlation | Literal["estimated"] | None = None
    """The correlation of the errors of neighbouring ages, or that of the real residuals. Left out,
    whatever the operating model's fit has."""
    every: Count | None = None
    """Years between surveys in the projection. Left out, as in the real survey, or else 1."""
    missing_years: tuple[int, ...] | None = None
    """Years with no survey."""
    missing_probability: Share | None = None
    """The chance that a projected year's survey does not take place."""

    def over(self, other: "SurveyDesign") -> "SurveyDesign":
        """These settings, with those of `other` where they are left out."""
        given = {key: value for key, value in self if value is not None}
        return other.model_copy(update=given)

    def prepare(self, name: str, truth: Truth) -> PreparedSurvey:
        """Fill in what is left out, from the real survey of this name if there is one."""
        real = _real_survey(name, truth)
        pattern = SurveyPattern.of(real) if real else None
        given = self.over(_usual(name, self, real, pattern, truth))
        fits, aggregated = truth.surveys, real is not None and real.kind not in ("numbers", "ssb")
        if aggregated and self.kind == "numbers" and (ages := truth.selected_ages(name)):
            given, real, pattern = given.over(SurveyDesign(ages=ages)), None, None
            errors = np.maximum(fits[name].sd, USUAL_SD) * np.ones(np.ptp(given.ages or ages) + 1)
            fits = {name: SurveyFit(0 * errors, errors)}
            note(
                "Indices are counted by age through their own selection, and so are simulated in "
                f"the past too. Each age has the index's log error, or {USUAL_SD} if that is more."
            )
        kind: SurveyKind = given.kind or "numbers"
        lengths = truth.length_classes if kind == "lengths" else None
        width = given.ages[1] - given.ages[0] + 1 if given.ages else 1
        if lengths is not None:
            width = lengths.size
        last_year = min(given.last_year or truth.last_year, truth.last_year)
        years = range(given.first_year or truth.first_year, last_year + 1)
        timing = _spawning(name, truth) if given.timing == "spawning" else given.timing
        timing = timing or (0.5, 0.5)
        _check_kind(name, kind, given.ages, truth)
        if not 0 <= timing[0] <= timing[1] <= 1:
            _refuse(name, "timing", "give fractions of the year, from 0 to 1")
        if years.start < truth.first_year:
            _refuse(name, "first_year", f"the history only starts in {truth.first_year}")
        if real is not None and (kind, given.ages) != (real.kind, real.ages):
            _refuse(name, "ages", "a real survey keeps its kind and ages. Add one with a new name")

        def by_age(setting: str, value: float | tuple[float, ...] | None, fitted: Array) -> Array:
            if isinstance(value, tuple) and len(value) != width:
                fault = f"it has {len(value)} values for {width} ages. Give one, or all"
                _refuse(name, setting, fault)
            return fitted if value is None else np.full((1, width), value)

        unfitted = SurveyFit(np.zeros((1, width)), np.full((1, width), USUAL_SD))
        fit = fits.get(name, unfitted)
        catchability = by_age("catchability", given.catchability, np.exp(fit.log_q))
        sd, held_in = by_age("sd", given.sd, fit.sd), truth.projection_year - 1
        correlations = given._correlations(name, real, truth, fit.power)
        if fit.errors.correlation is not None and given.age_correlation is None:
            note(f"The errors of '{name}' are correlated over ages, as in the fit.")
        whole_real = given.ages is None and self.first_year is None
        if pattern and last_year >= truth.projection_year:
            _note_ages(name, pattern, given.ages, sd)
            held_in = pattern.last_held if given.every == pattern.every else held_in
        survey = PreparedSurvey(
            name=name,
            real=real,
            kind=kind,
            ages=given.ages,
            lengths=lengths,
            width=width,
            timing=timing,
            selectivity=given._selectivity(name, kind, real, truth),
            weight_at_age=given.weight_at_age or "stock",
            years=years,
            first_real_year=real.first_year if real and whole_real else years.start,
            lag=given.lag,
            catchability=catchability,
            sd=np.where(np.isnan(sd), np.nan_to_num(finite_mean(sd), nan=USUAL_SD)[:, None], sd),
            fitted_power=fit.power,
            power=given.power or 1.0,
            drift=given.drift or 0.0,
            autocorrelation=correlations[0],
            age_correlation=correlations[1],
            every=given.every or 1,
            held_in=held_in,
            pattern=pattern,
            missing_years=given.missing_years or (),
            missing_probability=given.missing_probability or 0.0,
            form=overridden(fit.errors, given.sd, given.age_correlation),
            plus_group=fit.plus_group,
            own_selectivity=fit.own_selectivity,
            surveyed=given._surveyed(name, kind, fit, truth),
        )
        return given._carried_on(survey, truth)

    def _surveyed(
        self, name: str, kind: SurveyKind, fit: SurveyFit, truth: Truth
    ) -> Surveyed | None:
        part = truth.surveyed(name, self.areas, self.sexes)
        if (self.areas or self.sexes) and (kind in ("catch", "fbar") or fit.own_selectivity):
            key = "areas" if self.areas else "sexes"
            _refuse(name, key, "this index follows the whole fishery. Drop them")
        return part

    def _carried_on(self, survey: PreparedSurvey, truth: Truth) -> PreparedSurvey:
        """A real survey was fitted to the whole stock at its own time, so it is raised to that."""
        if (real := survey.real) is None or self.catchability is not None:
            return survey
        timed = survey.kind not in ("ssb", "catch", "fbar") and not survey.own_selectivity
        changes = ["covers a part of the stock"] * bool(self.areas or self.sexes)
        changes += ["is held at another time"] * (timed and survey.timing != tuple(real.timing))
        if not changes:
            return survey
        fitted = replace(survey, timing=real.timing, surveyed=truth.surveyed(real.name, None, None))
        years = range(truth.first_year, truth.projection_year)[-_RECENT_YEARS:]
        before, after = (sum(x.abundance(truth, year) for year in years) for x in (fitted, survey))
        note(
            f"The survey '{survey.name}' {' and '.join(changes)} from now on. Its catchability is "
            f"rescaled by what that would have done in the last {len(years)} years."
        )
        return replace(survey, raised=ratio(before, after, 0.0))

    def _selectivity(
        self, name: str, kind: SurveyKind, real: Survey | None, truth: Truth
    ) -> Array | None:
        """Its own selection, (age,). Refuses that, or its own weights, where they mean nothing."""
        own, ages = self.selectivity, truth.ages
        if own is None and self.weight_at_age != "catch":
            return None
        key = "weight_at_age" if own is None else "selectivity"
        if ages is None:
            _refuse(name, key, "this operating model has no ages. Drop it")
        if self.weight_at_age == "catch" and kind == "numbers":
            fix = "Set kind=biomass, or weigh it with assessment.weight_at_age"
            _refuse(name, "weight_at_age", f"a survey of numbers has no weights. {fix}")
        if real is not None:
            _refuse(name, key, "a real survey goes on as it was fitted. Add one with a new name")
        if kind not in ("biomass", "numbers"):
            _refuse(name, key, f"an index of {kind} has its own. Choose kind=biomass")
        if kind == "biomass":
            note(
                f"The index '{name}' has its own selection or weights. A fitted assessment takes "
                "it for total biomass."
            )
        if own is None:
            return None
        selectivity = at_each_age(own, ages, f"observation.surveys.{name}.{key}")
        if not selectivity.any():
            _refuse(name, key, "it is zero at every age. Correct it")
        return selectivity

    def _correlations(
        self, name: str, real: Survey | None, truth: Truth, power: Array | float
    ) -> list[Array | float]:
        """That between years and that between ages: as given, or (replicate,) if estimated."""
        given = {"years": self.autocorrelation, "ages": self.age_correlation}
        estimates = (np.full(1, np.nan),) * 2
        if real is not None and "estimated" in given.values():
            estimates = residual_correlations(real, truth, power)
        found: list[Array | float] = []
        for (between, value), estimate in zip(given.items(), estimates, strict=True):
            found.append(np.nan_to_num(estimate) if value == "estimated" else value or 0.0)
            if value == "estimated" and np.isnan(estimate[0]):
                note(f"'{name}' has too few real residuals to correlate its {between}; 0 is used.")
            elif value == "estimated":
                note(f"Survey errors correlate between {between} as the real residuals do.")
        return found


def _spawning(name: str, truth: Truth) -> tuple[float, float]:
    """The moment of spawning in the last historical year."""
    biology, at = truth.known_biology(), truth.projection_year - truth.first_year - 1
    if biology is None:
        _refuse(name, "timing", "this operating model has no spawning time. Give [start, end]")
    shares = np.concatenate([biology.f_spawn[:, at], biology.m_spawn[:, at]])
    if np.ptp(shares) > 1e-9:
        fault = "the shares of F and M before spawning differ, so it has no one time"
        _refuse(name, "timing", f"{fault}. Give [start, end]")
    return (float(shares[0, 0]),) * 2


def _note_ages(name: str, pattern: SurveyPattern, ages: tuple[int, int] | None, sd: Array) -> None:
    going = np.isinf(pattern.stopped)
    for marked, text in (
        (~going, "no longer counts {}, and will not in future"),
        (pattern.seen < 1, "seldom finds {}, and will as seldom in future"),
        (
            np.isnan(sd[0]) & going & (pattern.seen > 0),
            "has too few values for {} to show their spread. The log error is the mean of "
            f"its other ages', or else {USUAL_SD}; see observation.survey.sd",
        ),
    ):
        if marked.any():
            which = ", ".join(map(str, ages[0] + np.flatnonzero(marked))) if ages else ""
            note(f"The survey '{name}' {text.format(f'fish of age {which}' if which else 'fish')}.")


def _real_survey(name: str, truth: Truth) -> Survey | None:
    known = {each.name: each for each in truth.real.surveys} if truth.real else {}
    # A new name adds a survey, so a slip in a real one's would pass for one.
    for other in known if name not in known else ():
        if SequenceMatcher(None, name.lower(), other.lower()).ratio() > 0.85:
            raise InputError(
                f"observation.surveys.{name}: did you mean '{other}'? To add a survey, give "
                "it a name less like that one."
            )
    return known.get(name)


def _usual(
    name: str,
    design: SurveyDesign,
    real: Survey | None,
    pattern: SurveyPattern | None,
    truth: Truth,
) -> SurveyDesign:
    """The design that a survey has if the user says nothing."""
    usual: dict[str, Any]
    if real is None or pattern is None:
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
        last = pattern.last_held
        ended = last + pattern.every < truth.projection_year and design.last_year is None
        if pattern.every > 1 and design.every is None and not ended:
            usual["every"] = pattern.every
            note(f"The survey '{name}' is held every {pattern.every} years, as it has been.")
        if ended:
            usual["last_year"] = last
            note(
                f"The survey '{name}' ended in {last}, and stays ended. If it only missed a year, "
                f"give the run's last year, as 'observation.surveys.{name}.last_year=YEAR'."
            )
        elif last > truth.projection_year:
            note(f"Survey values after {truth.projection_year} are simulated, not the real ones.")
    return SurveyDesign.model_construct(**usual)


def _check_kind(name: str, kind: SurveyKind, ages: tuple[int, int] | None, truth: Truth) -> None:
    if kind in ("numbers", "abundance", "catch", "fbar") and truth.ages is None:
        _refuse(name, "kind", "this operating model has no ages. Choose biomass")
    if kind == "numbers":
        if ages and truth.ages and not truth.ages.first <= ages[0] <= ages[1] <= truth.ages.last:
            _refuse(name, "ages", f"keep them within {truth.ages.first} to {truth.ages.last}")
    elif ages:
        _refuse(name, "ages", f"an index of {kind} has none. Drop them")
    if kind == "lengths" and truth.length_classes is None:
        _refuse(name, "kind", "this operating model has no lengths. Choose another kind")


def _refuse(name: str, setting: str, fault: str) -> NoReturn:
    raise InputError(f"observation.surveys.{name}.{setting}: {fault}.")
