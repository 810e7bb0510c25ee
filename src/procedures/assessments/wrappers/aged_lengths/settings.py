"""The settings of the conversion, and the lengths at age that they give."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from mse import needs
from mse.data.belief import Memory
from mse.data.observations import Observations
from mse.data.yearly import on_years
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.parts.settings import Count, InputPath, Positive
from mse.population.growth import Growth, von_bertalanffy
from mse.roles.assessment import Assessment, UnpreparedAssessment
from procedures.assessments.wrappers.aged_lengths.aged_data import (
    AgedLengthsFit,
    LengthFrequencies,
    by_length,
)
from procedures.assessments.wrappers.aged_lengths.length_at_age import (
    AgeLengthShares,
    AgeLengthTable,
    class_width,
)

_AGED = frozenset({needs.CATCH_AT_AGE, needs.CATCH_NUMBERS, needs.SURVEY_AT_AGE})
_USUAL_PASSES = 10


class AgedLengthsSettings(UnpreparedAssessment[AgedLengthsFit[Memory]]):
    """Generic in the memory of its estimator."""

    aliases: ClassVar = {"estimator": "basis"}

    basis: Assessment[Memory] = Field(default_factory=lambda: Assessment.parse({}))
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
        basis = f"{self.as_typed('basis')}={self.basis.label}"
        if not self.basis.needs & _AGED:
            raise ValueError(f"{basis} reads no ages. Choose one like xsa")
        if self.conversion == "sp_key" and needs.NUMBERS_AT_AGE not in self.basis.gives:
            raise ValueError(
                f"sp_key needs numbers at age, which {basis} does not give. "
                "Choose another conversion"
            )
        return self

    @property
    def needs(self) -> frozenset[str]:
        own = self.basis.needs
        tuning = {needs.TUNING} if own & {needs.SURVEY_AT_AGE, needs.INDEX} else set()
        return own - _AGED - {needs.INDEX} | tuning | {needs.LENGTHS, needs.BIOLOGY}

    @property
    def gives(self) -> frozenset[str]:
        return self.basis.gives

    @property
    def first_conversion(self) -> str:
        """The conversion that needs no estimates."""
        return self.start if self.conversion == "sp_key" else self.conversion

    def _sources(self, data: Observations) -> list[LengthFrequencies]:
        """The catch, and then each survey by length."""
        lengths = by_length(data)[1]
        numbers = np.nan_to_num(on_years(lengths.numbers, lengths.first_year, data.years))
        length_at_age = self._length_at_age(data, lengths.classes, 0.5)
        years = range(data.first_year, data.last_year + 1)
        sources = [LengthFrequencies("catch", years, numbers, (0.0, 1.0), length_at_age)]
        for survey in data.length_surveys:
            if survey.lengths is None:
                raise TypeError(
                    f"{survey.name} is among the surveys by length, but has no classes."
                )
            own = self._length_at_age(data, survey.lengths, sum(survey.timing) / 2)
            years = range(survey.first_year, survey.last_year + 1)
            sources.append(LengthFrequencies(survey.name, years, survey.index, survey.timing, own))
        return sources

    def _length_at_age(self, data: Observations, classes: Array, time: float) -> AgeLengthShares:
        """Lengths at age at a `time` of the year, which only a growth curve can tell apart."""
        ages, lengths, _ = by_length(data)
        shift = class_width(classes) / 2 * self.lower_bounds
        if growth := self.growth:
            means = von_bertalanffy(ages.values + time, growth.linf, growth.k, growth.t0)
            return AgeLengthShares.normal(classes + shift, means, growth.cv * means)
        if self.mean_lengths:
            sd = np.broadcast_to(self.length_sd or 0.0, len(ages))
            return AgeLengthShares.normal(classes + shift, np.array(self.mean_lengths), sd)
        if self.key:
            table = self._table = self._table or AgeLengthTable.read(self.key, ages)
            return AgeLengthShares.tabled(
                classes + shift, table.classes + shift, table.numbers[None]
            )
        if lengths.at_age is None:
            raise InputError(
                "assessment=aged_lengths needs lengths at age. Give assessment.growth.linf and "
                "assessment.growth.k, or assessment.mean_lengths, or assessment.key."
            )
        return AgeLengthShares.tabled(classes, lengths.classes, lengths.at_age)
