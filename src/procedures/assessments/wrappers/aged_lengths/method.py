"""The settings of the conversion, and its passes through the estimator."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.yearly import on_years
from mse.errors import InputError
from mse.findings import Finding
from mse.numerics.arrays import Array, ratio, total
from mse.parts.registry import register
from mse.parts.settings import Count, InputPath, Positive
from mse.population.growth import Growth, von_bertalanffy
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.wrappers.aged_lengths import checks, sp_key
from procedures.assessments.wrappers.aged_lengths.aged_data import (
    Conversion,
    Source,
    aged_data,
    with_lengths_only,
)
from procedures.assessments.wrappers.aged_lengths.clark import clark
from procedures.assessments.wrappers.aged_lengths.key import through_key
from procedures.assessments.wrappers.aged_lengths.kimura_chikuni import kimura_chikuni
from procedures.assessments.wrappers.aged_lengths.template import (
    AgeLengthTable,
    Template,
    class_width,
)

_AGED = frozenset({needs.CATCH_AT_AGE, needs.CATCH_NUMBERS, needs.SURVEY_AT_AGE})
_USUAL_PASSES = 10


@register("aged_lengths")
class AgedLengths(Assessment):
    """Turns the lengths of the catch and the surveys into ages, for any estimator by age."""

    estimator: Assessment = Field(default_factory=lambda: Assessment.parse({}))
    """The assessment by age that is then run, with its settings."""
    conversion: Literal["slicing", "clark", "kimura_chikuni", "sp_key"] = "sp_key"
    """Cutting between mean lengths; least squares; an iterated key; or a key from the estimates."""
    growth: Growth | None = None
    """The growth curve that gives lengths at age. In a loop, left out, it is the true one."""
    mean_lengths: tuple[Positive, ...] | None = None
    """In place of a curve, the mean length of each age, in the unit of the data."""
    length_sd: Positive | tuple[Positive, ...] | None = None
    """The standard deviation of length about `mean_lengths`: one figure, or one an age."""
    key: InputPath | None = None
    """In place of a curve, a table of `numbers` by `length` and `age`, raised to the catch."""
    lower_bounds: bool = False
    """Whether the lengths in the tables are the lower bounds of their classes, not the middles."""
    raised: bool | None = None
    """Whether lengths are raised to the total catch, or else are thousands of fish. Left out,
    they are raised if the catch is known."""
    plus_group_age: Count | None = None
    """The age at which a plus group starts once fish are aged. Left out, the stock's last."""
    iterations: Count | None = None
    """Kimura and Chikuni's iterations. Left out, they go to their limit, which can empty an age."""
    shared_key: bool = True
    """Whether kimura_chikuni ages the surveys by the catch's key, or else each by its own."""
    start: Literal["slicing", "kimura_chikuni"] = "slicing"
    """The conversion that SP-Key starts from."""
    passes: Count = _USUAL_PASSES
    """The times that SP-Key rebuilds the key and runs the estimator again."""

    _table: AgeLengthTable | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(each is not None for each in (self.growth, self.mean_lengths, self.key)) > 1:
            raise ValueError("give only one of growth, mean_lengths and key")
        if self.length_sd is not None and self.mean_lengths is None:
            raise ValueError("length_sd goes with mean_lengths. A growth curve has its growth.cv")
        if self.mean_lengths and self.length_sd is None and self.conversion != "slicing":
            raise ValueError(f"conversion={self.conversion} needs length_sd with mean_lengths")
        if self.conversion != "sp_key" and (self.start, self.passes) != ("slicing", _USUAL_PASSES):
            raise ValueError("start and passes are only for conversion=sp_key. Drop them")
        if self.first_conversion != "kimura_chikuni" and (self.iterations or not self.shared_key):
            raise ValueError("iterations and shared_key are only for kimura_chikuni. Drop them")
        if isinstance(self.estimator, AgedLengths) or not self.estimator.needs & _AGED:
            raise ValueError(f"estimator={self.estimator.label} reads no ages. Choose one like xsa")
        if self.conversion == "sp_key" and needs.NUMBERS_AT_AGE not in self.estimator.gives:
            raise ValueError(
                f"sp_key needs numbers at age, which estimator={self.estimator.label} does not "
                "give. Choose another conversion"
            )
        return self

    @property
    def needs(self) -> frozenset[str]:
        own = self.estimator.needs
        tuning = {needs.TUNING} if own & {needs.SURVEY_AT_AGE, needs.INDEX} else set()
        return own - _AGED - {needs.INDEX} | tuning | {needs.LENGTHS, needs.BIOLOGY}

    @property
    def gives(self) -> frozenset[str]:
        return self.estimator.gives

    @property
    def first_conversion(self) -> str:
        """The conversion that needs no estimates."""
        return self.start if self.conversion == "sp_key" else self.conversion

    def prepare(self, data: Observations) -> Self:
        assert data.ages is not None
        checks.check_settings(self, data, data.ages)
        raised = checks.check_catches(self.raised, data)
        ready = self.replace(raised=raised)
        ages, data = data.ages, with_lengths_only(data)
        sources = ready._sources(data)
        checks.check_sources(ready, sources, ages)
        aged = ready._aged(data, ready._convert(sources, None))
        checks.check_gaps(ready, aged)
        who, fix = f"assessment.estimator={self.estimator.label}", "Add one with stock.surveys."
        needs.require(who, self.estimator.needs, aged.offers, "this stock", fix)
        try:
            estimator = self.estimator.prepare(aged)
        except InputError as error:
            text = str(error).replace("assessment.", "assessment.estimator.")
            raise InputError(text.replace("assessment=", "assessment.estimator=")) from None
        return ready.model_copy(update={"estimator": estimator})  # It keeps the key that was read.

    def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        data = with_lengths_only(data)
        earlier = previous.memory if previous else None
        sources = self._sources(data)
        first = at_age = self._convert(sources, earlier)
        aged = self._aged(data, at_age)
        belief = self.estimator.assess(aged, earlier and earlier.belief, draws)
        values = {}
        for done in range(self.passes if self.conversion == "sp_key" else 0):
            before, at_age = at_age[0], sp_key.rekeyed(sources, at_age, belief, first_pass=not done)
            aged = self._aged(data, at_age)
            belief = self.estimator.assess(aged, belief, draws)
            moved = ratio(total(np.abs(at_age[0] - before)), 2 * total(before), 0.0)
            values = {"last_pass_change": moved.max(axis=1)}
        status = np.where(np.isnan(first[0]).any(axis=(1, 2)), Status.NOT_CONVERGED, belief.status)
        unsampled = ((data.catch > 0) & (total(sources[0].numbers) == 0)).any(axis=1)
        return replace(
            belief,
            status=np.where(unsampled, Status.TOO_FEW_DATA, status).astype(belief.status.dtype),
            values={**belief.values, **values},
            memory=Conversion(aged, belief, sources, first, at_age),
        )

    def diagnose(self, data: Observations, belief: Belief) -> list[Finding]:
        from procedures.assessments.wrappers.aged_lengths.diagnostics import diagnose

        done = belief.memory
        return diagnose(done) + self.estimator.diagnose(done.data, done.belief)

    def _aged(self, data: Observations, at_age: list[Array]) -> Observations:
        assert data.ages is not None and self.raised is not None, "prepare() comes first"
        at_age = [np.nan_to_num(at_age[0]), *at_age[1:]]
        return aged_data(data, at_age, self.raised, self.plus_group_age or data.ages.last)

    def _sources(self, data: Observations) -> list[Source]:
        """The catch, and then each survey by length."""
        lengths = data.lengths
        assert lengths is not None
        numbers = np.nan_to_num(on_years(lengths.numbers, lengths.first_year, data.years))
        template = self._template(data, lengths.classes, 0.5)
        years = range(data.first_year, data.last_year + 1)
        sources = [Source("catch", years, numbers, (0.0, 1.0), template)]
        for survey in data.length_surveys:
            assert survey.lengths is not None
            own = self._template(data, survey.lengths, sum(survey.timing) / 2)
            years = range(survey.first_year, survey.last_year + 1)
            sources.append(Source(survey.name, years, survey.index, survey.timing, own))
        return sources

    def _template(self, data: Observations, classes: Array, time: float) -> Template:
        """Lengths at age at a `time` of the year, which only a growth curve can tell apart."""
        assert data.ages is not None and data.lengths is not None
        shift = class_width(classes) / 2 * self.lower_bounds
        if growth := self.growth:
            means = von_bertalanffy(data.ages.values + time, growth.linf, growth.k, growth.t0)
            return Template.normal(classes + shift, means, growth.cv * means)
        if self.mean_lengths:
            sd = np.broadcast_to(self.length_sd or 0.0, len(data.ages))
            return Template.normal(classes + shift, np.array(self.mean_lengths), sd)
        if self.key:
            table = self._table = self._table or AgeLengthTable.read(self.key, data.ages)
            return Template.tabled(classes + shift, table.classes + shift, table.numbers[None])
        assert data.lengths.at_age is not None
        return Template.tabled(classes, data.lengths.classes, data.lengths.at_age)

    def _convert(self, sources: list[Source], earlier: Conversion | None) -> list[Array]:
        """Each source by age. Years are independent, so those done `earlier` are kept."""
        done = _years_done(sources, earlier)
        catch, *surveys = (
            replace(each, years=each.years[n:], numbers=each.numbers[:, n:])
            for each, n in zip(sources, done, strict=True)
        )
        if self.first_conversion == "slicing":
            new = [through_key(each.numbers, each.template, None) for each in (catch, *surveys)]
        elif self.first_conversion == "clark":
            new = [clark(each.numbers, each.template) for each in (catch, *surveys)]
        else:
            shares = kimura_chikuni(catch.numbers, catch.template, self.iterations)
            new = [_keyed(catch, shares)]
            new += [_keyed(each, self._survey_shares(each, catch, shares)) for each in surveys]
        if earlier is None or not any(done):
            return new
        parts = zip(earlier.first, done, new, strict=True)
        return [np.concatenate([old[:, :n], rest], axis=1) for old, n, rest in parts]

    def _survey_shares(self, survey: Source, catch: Source, of_catch: Array) -> Array:
        """The catch's age proportions, or the survey's own in a year that has no catch."""
        shares = on_years(of_catch, catch.years.start, np.array(survey.years, int))
        own = ~(total(shares) > 0)[..., None] | (not self.shared_key)
        fitted = kimura_chikuni(survey.numbers * own, survey.template, self.iterations)
        return np.where(own, fitted, shares)


def _keyed(source: Source, shares: Array) -> Array:
    return through_key(source.numbers, source.template, shares) + 0 * shares  # NaN stays NaN.


def _years_done(sources: list[Source], earlier: Conversion | None) -> list[int]:
    """How many years of each source were converted `earlier`, from the very same lengths."""
    none = [0] * len(sources)
    if earlier is None or len(earlier.sources) != len(sources):
        return none
    # A survey that ran ahead of the catch may since have got the catch's key.
    stop = min(old.years.stop for old in (earlier.sources[0], sources[0]))
    for old, new in zip(earlier.sources, sources, strict=True):
        if old.years.stop < min(stop, new.years.stop):
            stop = old.years.stop
    done = [len(range(new.years.start, min(stop, new.years.stop))) for new in sources]
    same = (
        old.years.start == new.years.start
        and np.array_equal(old.numbers[:, :n], new.numbers[:, :n], equal_nan=True)
        for old, new, n in zip(earlier.sources, sources, done, strict=True)
    )
    return done if all(same) else none
