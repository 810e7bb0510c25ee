"""The settings of a stock that is run through its catches, and the way from data to kernels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse import needs
from mse.data.ages import Ages
from mse.data.belief import Belief, Memory
from mse.data.biology import Biology
from mse.data.biomass_index import note_partial_years, require_stock_index
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.yearly import on_years
from mse.errors import InputError, suggest
from mse.notes import note
from mse.numerics.arrays import Array, dense, log_positive, ratio, total
from mse.parts.settings import Interval, NonNegative, Positive
from mse.population.indexed import index_weights, mortality_before
from mse.population.next_year import equilibrium_numbers
from mse.roles.assessment import Assessment
from procedures.assessments.reduction.constant_biology import ConstantBiology, ogive
from procedures.assessments.reduction.trajectory import ReductionData

Steepness = Annotated[float, Field(gt=0.2, le=1)]

_SELECTIONS = ("selectivity_ages", "selectivity_lengths", "selectivity")
_MIN_SD = 0.1  # Without a floor, an index of two values that fit would outweigh all others.
_FEWEST_VALUES = 3
_FURTHEST_SDS, _MOST_BEYOND = 4.0, 0.25
_LEAST_SPREAD = 0.25  # That of fish in two classes, so that one class cannot weigh without limit.


@dataclass(frozen=True)
class StockStructure:
    """The model's ages, its selection with a peak of 1, and the catch years' biology.

    Selection is (age,), or (replicate, 1, age) once it has been estimated.
    """

    ages: Ages
    selectivity: Array
    biology: Biology
    one_z: bool = False

    def f_at_age(self, f: Array) -> Array:
        """The F that leaves each age's survivors, from F at full selection: (..., 1)."""
        if self.one_z:
            return np.asarray(-np.log1p(self.selectivity * np.expm1(-f)))
        return f * self.selectivity

    @property
    def fishing(self) -> tuple[Array, Array]:
        """The `selectivity` and `exposed` of the kernels."""
        curve, ones = dense(self.selectivity), np.ones(len(self.ages))
        return (ones, curve) if self.one_z else (curve, ones)


class StockReduction(Assessment[Memory]):
    """A stock of known biology and selection, whose unfished size B0 is to be found.

    B0 is exploitable biomass on 1 January.
    """

    aliases: ClassVar = {
        "selection_ages": "selectivity_ages",
        "selection_lengths": "selectivity_lengths",
    }

    biology: ConstantBiology | None = None
    """Mortality, growth and maturity. Left out, the stock's own tables by age are used."""
    selectivity_ages: Interval | None = None
    """The ages of 50% and 95% selection; the same age twice is a knife edge. If no selection is
    given, 95% is at the first Fbar age and 50% a year before."""
    selectivity_lengths: Interval | None = None
    """The mean lengths (cm) of 50% and 95% selection, in place of ages."""
    selectivity: tuple[NonNegative, ...] | None = None
    """Selection at each age from the first, in place of a curve. The last holds for older ages."""
    one_z: bool = False
    """Whether selection is the share of each age that is fished, all at one F and Z, while the rest
    die only of M. If no selection is given, that share is then the mature one."""
    steepness: Steepness = 1.0
    """Beverton-Holt recruitment at a fifth of unfished SSB, over unfished; 1 is constant."""
    initial_f: NonNegative = 0.0
    """The F at full selection (per year) that the stock was in equilibrium with at the start."""
    catchability: dict[str, Positive] = Field(default_factory=dict)
    """Known catchabilities, by survey name: 1 for an absolute estimate. Others are estimated."""
    index_sd: dict[str, Positive] = Field(default_factory=dict)
    """Known log standard deviations, by survey name. Others are estimated, and at least 0.1."""
    length_sample_size: Positive | None = None
    """The effective fish in each year's length frequency of the catch; null not to fit lengths."""
    length_fit: Literal["multinomial", "cumulative"] = "multinomial"
    """Whether lengths have a multinomial likelihood, or are fitted by least squares on their
    cumulative distribution (Cramér-von Mises)."""
    max_f: Positive = 3.0
    """The F at full selection (per year) beyond which a catch counts as impossible."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [self.as_typed(key) for key in _SELECTIONS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        if self.length_fit == "cumulative" and not self.length_sample_size:
            raise ValueError("length_fit needs a weight for the lengths; give length_sample_size")
        if self.biology and not given and not (self.one_z and self.biology.maturity_ages):
            raise ValueError("give the fishery's selection: " + ", or ".join(_SELECTIONS))
        if self.biology is None and (self.selectivity_lengths or self.length_sample_size):
            raise ValueError("lengths need a growth curve; give biology.m, .linf and .k")
        return self

    @property
    def needs(self) -> frozenset[str]:
        lengths = {needs.LENGTHS} if self.length_sample_size else set()
        return frozenset({needs.CATCH, needs.INDEX} | lengths)

    @property
    def gives(self) -> frozenset[str]:
        return needs.BY_AGE

    def _checked(self, data: Observations) -> Self:
        """These settings with a selection, once it is certain that they suit the data."""
        ready, who = self, f"assessment={self.label}"
        given = any(getattr(self, key) is not None for key in _SELECTIONS)
        if not given and self.one_z:
            ready = self._fishing_the_mature(data)
        elif not given:
            half, most = self._selectivity_ages(data)
            ready = self.replace(selectivity_ages=(half, most))
            note(f"{who} assumes selection of 50% at age {half} and 95% at age {most}.")
        structure = ready.structure(data)
        if (gaps := np.isnan(data.catch[0])).any() or not data.catch[0].any():
            raise InputError(
                f"{who} needs the whole catch history, but {data.years[gaps.argmax()]} has no "
                "catch. Fill it in, or narrow stock.years."
            )
        for survey in data.surveys:
            require_stock_index(survey)
        names = [survey.name for survey in data.surveys]
        for key in ("catchability", "index_sd"):
            for name in sorted(getattr(self, key).keys() - set(names)):
                raise InputError(f"assessment.{key}: no survey is '{name}'. {suggest(name, names)}")
        self._check_lengths(data, structure.ages)
        inputs = ready.inputs(data, structure)
        if not (inputs.start > 0).all():
            raise InputError(
                f"assessment.initial_f: no stock of steepness {self.steepness:g} survives an F of "
                f"{self.initial_f:g}. Lower it."
            )
        if not enough_data(inputs)[0]:
            raise InputError(
                f"{who} needs an index with {_FEWEST_VALUES} values in the catch years, or one "
                "value and its assessment.catchability. Check stock.years and stock.fleets."
            )
        _note_surveys(who, data, structure.ages)
        if not self.initial_f:
            note(f"{who} takes the stock as unfished before {data.first_year}; see initial_f.")
        return ready

    def _check_lengths(self, data: Observations, ages: Ages) -> None:
        """The key folds its tails into the end classes, where any length would seem possible."""
        if self.length_sample_size is None or self.biology is None or data.lengths is None:
            return
        means, classes = self.biology.length(ages.values + 0.5), data.lengths.classes
        reach, width = _FURTHEST_SDS * self.biology.cv, np.diff(classes).max(initial=0)
        low, high = max(means[0] * (1 - reach), means[0] / 4), means[-1] * (1 + reach)
        numbers = np.nansum(data.lengths.numbers[0], axis=0)
        beyond = (classes + width < low) | (classes - width > high)
        if (share := float(ratio(numbers[beyond].sum(), numbers.sum(), 0.0))) > _MOST_BEYOND:
            raise InputError(
                f"stock.lengths: {share:.0%} of the fish are outside {low:.3g} to {high:.3g}, the "
                f"lengths that assessment.biology can give with a linf of {self.biology.linf:g}. "
                f"Their mean is {np.average(classes, weights=numbers):.3g}. Give both in the same "
                "units (cm), or correct the growth curve."
            )

    def _fishing_the_mature(self, data: Observations) -> Self:
        if self.biology is not None:
            note(f"assessment={self.label} fishes the mature share of each age.")
            return self.replace(selectivity_ages=self.biology.maturity_ages)
        mature = self._own_tables(data)[1].maturity[0].mean(axis=0)
        if not mature.max() > 0:
            raise InputError("assessment.one_z: no fish is mature. Give assessment.selectivity.")
        note(f"assessment={self.label} fishes the mature share of each age, as a mean over years.")
        return self.replace(selectivity=tuple(mature.tolist()))

    def structure(self, data: Observations) -> StockStructure:
        """Ages, selection and biology, from the settings or else the data."""
        if self.biology is None:
            ages, biology = self._own_tables(data)
            return StockStructure(ages, self._selectivity(data, ages.values), biology, self.one_z)
        first, last = self.biology.age_range
        values = np.arange(first, last + 1)
        selectivity = self._selectivity(data, values)
        full = values[selectivity >= 0.99]
        ages = Ages(
            first, last, True, data.ages.fbar if data.ages else (int(full[0]), int(full[-1]))
        )
        if not first <= ages.fbar[0] <= ages.fbar[1] <= last or first == last:
            raise InputError("assessment.biology.ages: give two ages or more, over all Fbar ages.")
        biology = self.biology.biology(values, selectivity, data.n_years)
        return StockStructure(ages, selectivity, biology, self.one_z)

    def inputs(
        self, data: Observations, model: StockStructure, future: tuple[float, ...] = ()
    ) -> ReductionData:
        """The data as the kernels take them, with `future` catches after the real ones."""
        ages = model.ages
        extra = ((0, 0), (0, len(future) + 1), (0, 0))
        biology = model.biology.map(lambda table: np.pad(table, extra, mode="edge"))
        mature_wt = biology.maturity * biology.stock_wt * (ages.values > 0)
        selectivity, exposed = model.fishing
        start, unfished = self.first_year(model, mature_wt)
        indices = [_index(survey, data, model, biology) for survey in data.surveys]
        lengths, key = self._lengths(data, ages)
        return ReductionData(
            catch=dense(np.hstack([data.catch, np.tile(future, (data.size, 1))])),
            fitted_years=data.n_years,
            selectivity=selectivity,
            exposed=exposed,
            m=dense(biology.m),
            catch_wt=dense(biology.catch_wt),
            mature_wt=dense(mature_wt),
            start=start,
            unfished=unfished,
            first_age=ages.first,
            plus_group=ages.plus_group,
            steepness=float(self.steepness),
            max_f=float(self.max_f),
            log_index=_by_survey([each[0] for each in indices]),
            index_wt=_by_survey([each[1] for each in indices]),
            index_f=_by_survey([each[2] for each in indices]),
            log_q=np.log([self.catchability.get(each.name, np.nan) for each in data.surveys]),
            sd=dense([self.index_sd.get(each.name, np.nan) for each in data.surveys]),
            min_sd=_MIN_SD,
            lengths=dense(lengths),
            cumulative=self.length_fit == "cumulative",
            key=dense(key),
        )

    def first_year(self, model: StockStructure, mature_wt: Array) -> tuple[Array, Array]:
        """The `start` and `unfished` of the kernels."""
        m, plus_group = model.biology.m[:, 0], model.ages.plus_group
        virgin = equilibrium_numbers(m, plus_group)
        fished = equilibrium_numbers(m + model.f_at_age(np.array(self.initial_f)), plus_group)
        r0 = 1 / total(virgin * model.biology.catch_wt[:, 0] * model.selectivity)
        spr0, h = total(virgin * mature_wt[:, 0]), self.steepness
        spr = ratio(total(fished * mature_wt[:, 0]), spr0)
        recruits = r0 * (4 * h * spr - (1 - h)) / ((5 * h - 1) * spr)
        unfished = np.stack(np.broadcast_arrays(r0, r0 * spr0), axis=1)
        return dense(fished * recruits[:, None]), dense(unfished)

    def _own_tables(self, data: Observations) -> tuple[Ages, Biology]:
        if data.ages is None or data.biology is None:
            raise InputError(
                f"assessment={self.label}: this stock has no biology by age. Give "
                "assessment.biology.m, .linf and .k, and assessment.selectivity_ages."
            )
        return data.ages, data.biology.years(0, data.n_years)

    def _selectivity_ages(self, data: Observations) -> tuple[float, float]:
        if self.selectivity_ages is not None:
            return self.selectivity_ages
        age = self._own_tables(data)[0].fbar[0]
        return age - 1, age

    def _selectivity(self, data: Observations, ages: Array) -> Array:
        if self.selectivity is not None:
            if not 0 < len(self.selectivity) <= ages.size:
                raise InputError(f"assessment.selectivity: give from 1 to {ages.size} values.")
            values = np.pad(self.selectivity, (0, ages.size - len(self.selectivity)), mode="edge")
        elif self.selectivity_lengths is not None and self.biology is not None:
            values = ogive(self.biology.length(ages), self.selectivity_lengths)
        else:
            values = ogive(ages, self._selectivity_ages(data))
        if not values.max() > (0 if self.selectivity else 0.01):
            key = next(key for key in _SELECTIONS if getattr(self, key) is not None)
            raise InputError(
                f"assessment.{key}: no fish up to age {ages[-1]} is selected. Change it."
            )
        return values / values.max()

    def _lengths(self, data: Observations, ages: Ages) -> tuple[Array, Array]:
        if self.length_sample_size is None or self.biology is None or data.lengths is None:
            return np.zeros((data.size, 0, 0)), np.zeros((len(ages), 0))
        numbers = np.nan_to_num(on_years(data.lengths.numbers, data.lengths.first_year, data.years))
        shares = ratio(numbers, total(numbers)[..., None], 0.0)
        key = self.biology.length_key(ages.values, data.lengths.classes)
        if self.length_fit == "multinomial":
            return shares * self.length_sample_size, key
        # A random sample of n fish has an expected sum of squares of `spread` / n. Over that, a
        # year counts as one observation, whatever the width of the classes.
        below = np.cumsum(shares, axis=-1)
        spread = ratio(total(total(below * (1 - below))), total(below[..., -1]), 0.0)
        weight = self.length_sample_size / np.maximum(spread, _LEAST_SPREAD)
        return shares * weight[:, None, None], key


def enough_data(inputs: ReductionData) -> Array:
    """Which replicates have a whole catch history and something to fit."""
    values = np.isfinite(inputs.log_index).sum(axis=2)
    telling = values >= np.where(np.isnan(inputs.log_q), _FEWEST_VALUES, 1)
    return telling.any(axis=1) & np.isfinite(inputs.catch).all(axis=1)


def conclude(
    data: Observations,
    model: StockStructure,
    status: Array,
    stock_n: Array,
    f: Array,
    values: Mapping[str, Array],
    memory: Memory,
) -> Belief[Memory]:
    """The belief, from numbers that run a year past the catches, and F at full selection."""
    stock_n = stock_n[:, :-1]
    exploitable = total(stock_n * model.biology.catch_wt * model.selectivity)
    at_age = StockAtAge(
        data.first_year, model.ages, stock_n, model.f_at_age(f[..., None]), model.biology
    )
    series = {"exploitable_biomass": exploitable}
    return Belief(status, data.last_year, at_age, series, values, memory=memory)


def _index(
    survey: Survey, data: Observations, model: StockStructure, biology: Biology
) -> tuple[Array, Array, Array]:
    """A log index of biomass, the weight of a fish in it, and the share of F that precedes it."""
    index, ages = on_years(survey.index, survey.first_year, data.years), model.ages
    weight = index_weights(survey.kind, biology, model.selectivity)
    before_f, before_m = mortality_before(survey, biology)
    if survey.ages:
        covered, columns = _summed_ages(survey.ages, data, ages)
        index = index[..., columns]
        index, weight = index * weight[:, : data.n_years, covered], weight * covered
    return log_positive(total(index)), weight * np.exp(-before_m * biology.m), before_f


def _summed_ages(span: tuple[int, int], data: Observations, ages: Ages) -> tuple[Array, Array]:
    """Marks the model's ages that a survey's `span` covers, and gives their places in the survey.

    The model's plus group is among them only if it is the data's too.
    """
    last = ages.last if data.ages == ages else ages.oldest_true
    covered = (ages.values >= span[0]) & (ages.values <= min(span[1], last))
    return covered, ages.values[covered] - span[0]


def _by_survey(tables: list[Array]) -> Array:
    return dense(np.stack(np.broadcast_arrays(*tables), axis=1))


def _note_surveys(who: str, data: Observations, ages: Ages) -> None:
    for survey in data.surveys:
        if survey.ages:
            note(f"{who} fits {survey.name} as the summed biomass of its ages.")
            columns = _summed_ages(survey.ages, data, ages)[1]
            note_partial_years(survey.name, survey.index[0][:, columns])
        elif survey.kind == "biomass":
            note(f"{who} fits {survey.name} to total biomass; see stock.biomass_indices.")
        if survey.last_year > data.last_year:
            note(f"{who} does not use {survey.name} after the last catch, in {data.last_year}.")
        if not survey.ages and (survey.index == 0).any():
            note(f"{who} fits logarithms, so it treats the zeros in {survey.name} as missing.")
