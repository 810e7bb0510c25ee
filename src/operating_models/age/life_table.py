"""A stock's rates at age from its life history, by the relations in ICES (2013), Annex 5."""

from dataclasses import dataclass, fields, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit

from mse.data.ages import Ages
from mse.errors import InputError, suggest
from mse.numerics.arrays import Array, dense
from mse.parts.settings import Count, Positive, Relative, Settings, Share
from mse.population.growth import LengthAtAge, von_bertalanffy
from mse.population.schedule import Schedule
from mse.population.selection import LOGIT_95, length_ogive
from mse.randomness import Draws
from operating_models.history.drawn import DrawnNumber, DrawnPositive, draw

# Round figures typical of each kind of fish; they describe no particular stock.
SPECIES = {
    "sprat": {"linf": 14.0, "k": 0.8, "l50": 10.0, "m": 0.9, "spawning_time": 0.5},
    "herring": {"linf": 32.0, "k": 0.45, "l50": 23.0, "m": 0.35},
    "plaice": {"linf": 48.0, "k": 0.19, "l50": 24.0, "m": 0.15},
    "haddock": {"linf": 70.0, "k": 0.22, "l50": 34.0, "m": 0.3},
    "cod": {"linf": 130.0, "k": 0.18, "l50": 60.0, "m": 0.25},
    "redfish": {"linf": 50.0, "k": 0.08, "l50": 31.0, "m": 0.05},
}

# Draws depend on the name of their stream, so it cannot follow a change of key.
_STREAMS = {"selectivity_l50": "selection_l50"}


@dataclass(frozen=True)
class Traits:
    """The figures of `LifeHistory`, drawn and filled in. Each is (replicate or 1, 1)."""

    linf: Array
    """The asymptotic length (cm)."""
    k: Array
    """The growth rate (per year)."""
    t0: Array
    """The age at length zero (years)."""
    l50: Array
    """The length at 50% maturity (cm)."""
    weight_a: Array
    """The weight (kg) of a fish of 1 cm."""
    weight_b: Array
    """The power of length in weight."""
    landing_l50: Array
    """The length at which half of the catch is kept (cm)."""
    m: Array | None = None
    """Natural mortality at all ages (per year); None if it goes by length."""
    selectivity_l50: Array | None = None
    """The length at 50% selection (cm); None if selection follows maturity."""


@dataclass(frozen=True)
class LifeTable:
    """What a life history implies at each age."""

    schedule: Schedule
    lengths: LengthAtAge
    traits: Traits
    scale: Array
    """What selection was divided by, to give an Fbar of 1: (replicate or 1, 1)."""


class LifeHistory(Settings):
    """Any figure given as [low, high] is drawn for each replicate."""

    aliases: ClassVar = {
        "selection_l50": "selectivity_l50",
        "selection_range": "selectivity_range",
        "last_age": "plus_group_age",
    }

    species: Literal["sprat", "herring", "plaice", "haddock", "cod", "redfish"] | None = None
    """A ready stock: it fills in `linf`, `k`, `l50` and `m`, and for sprat `spawning_time`."""
    linf: DrawnPositive | None = None
    """The asymptotic length (cm). It is required, unless a species is named."""
    k: DrawnPositive | None = None
    """The growth rate (per year). Left out, 3.15 Linf^-0.64."""
    t0: DrawnNumber = -0.1
    """The age at length zero (years)."""
    l50: DrawnPositive | None = None
    """The length at 50% maturity (cm); 95% comes a year later. Left out, 0.72 Linf^0.93."""
    m: DrawnPositive | None = None
    """Natural mortality at all ages (per year). Left out, by length (Gislason et al. 2010)."""
    weight_a: DrawnPositive = 1e-5
    """Weight (kg) is `weight_a` times length (cm) to the power `weight_b`."""
    weight_b: DrawnPositive = 3.0
    """The power of length in weight."""
    length_cv: Relative = 0.1
    """The spread of length at age, over its mean."""
    selectivity_l50: DrawnPositive | None = None
    """The length at 50% selection (cm). Left out, selection at age follows maturity."""
    selectivity_range: Positive = 0.2
    """How far above 50% selection is 95%, as a share of the length; also for keeping fish."""
    landing_l50: DrawnPositive | None = None
    """The length at which half of the catch is kept (cm). Left out, nothing is discarded."""
    spawning_time: Share | None = None
    """The share of the year's F and M that comes before spawning. Left out, 0."""
    spawning_death: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of spawners that then die. The year must end with spawning, and have seasons."""
    plus_group_age: Count | None = None
    """The plus group. Left out, the age at 95% of Linf, from 6 to 40. Recruits are age 1."""

    def ages(self) -> Ages:
        """The age classes of the central life history. Fbar covers the first five fully fished."""
        traits = self.traits(None)
        grown = int(np.ceil(traits.t0 - np.log(0.05) / traits.k)[0, 0])
        last = self.plus_group_age or min(max(grown, 6), 40)
        if not 3 <= last <= 100:
            key = self.as_typed("plus_group_age")
            raise InputError(f"operating_model.{key}: give an age from 3 to 100, not {last}.")
        ages = Ages(1, last, True, (1, last))
        return replace(
            ages, fbar=fully_fished(self.table(ages, None).schedule.selectivity[0], ages)
        )

    @property
    def longest(self) -> float:
        """The highest Linf that can be drawn (cm)."""
        return float(np.max(self._given("linf") or 0.0))

    def table(
        self, ages: Ages, draws: Draws | None, longest: float = 0.0, whole: Traits | None = None
    ) -> LifeTable:
        """Each replicate's rates; with no draws, the central ones. The catch is at mid-year.

        For one sex, the length classes have room for the `longest` Linf of any, and selection by
        length is that of the `whole` stock.
        """
        traits = self.traits(draws)
        if whole is not None:
            traits = replace(traits, selectivity_l50=whole.selectivity_l50)
        linf, k, t0 = traits.linf, traits.k, traits.t0
        if np.any(traits.l50 >= linf):
            raise InputError("operating_model.l50 reaches linf, so fish never mature. Lower it.")
        start, middle = (von_bertalanffy(ages.values + lag, linf, k, t0) for lag in (0, 0.5))
        mature_at = t0 - np.log1p(-traits.l50 / linf) / k
        maturity = expit(LOGIT_95 * (ages.values - mature_at))
        m = np.exp(0.55) * middle**-1.61 * linf**1.44 * k if traits.m is None else traits.m
        spawning = np.full((1, 1), self._given("spawning_time") or 0.0)
        all_m = m - np.log1p(-self.spawning_death * maturity)

        def ogive(length: Array, l50: Array) -> Array:
            return length_ogive(length, l50, self.selectivity_range)

        lengths = LengthAtAge.normal(middle, self.length_cv, longest or self.longest)
        selectivity = maturity
        if traits.selectivity_l50 is not None:
            lengths, selectivity = lengths.selected(ogive(lengths.classes, traits.selectivity_l50))
        catch_wt = traits.weight_a * middle**traits.weight_b
        scale = ages.mean_f(selectivity)[:, None]
        tables = Schedule(
            selectivity=selectivity / scale,
            m=all_m,
            maturity=maturity,
            stock_wt=traits.weight_a * start**traits.weight_b,
            landings_wt=catch_wt,
            discards_wt=catch_wt,
            landed_fraction=ogive(middle, traits.landing_l50),
            f_spawn=spawning,
            m_spawn=spawning * m / all_m,
        )
        schedule = Schedule(*(dense(each, (len(each), len(ages))) for each in tables))
        return LifeTable(schedule, lengths, traits, scale)

    def _given(self, name: str) -> DrawnNumber | None:
        value = getattr(self, name)
        return SPECIES[self.species].get(name) if value is None and self.species else value

    def traits(self, draws: Draws | None) -> Traits:
        """Each replicate's figures; with no draws, the central ones."""
        given = {each.name: self._given(each.name) for each in fields(Traits)}
        traits = {
            name: draw(value, _STREAMS.get(name, name), draws)[:, None]
            for name, value in given.items()
            if value is not None
        }
        if "linf" not in traits:
            raise InputError(
                "operating_model.linf: give the asymptotic length in cm, or name "
                f"operating_model.species. {suggest('', SPECIES)}"
            )
        traits.setdefault("k", 3.15 * traits["linf"] ** -0.64)
        traits.setdefault("l50", 0.72 * traits["linf"] ** 0.93)
        traits.setdefault("landing_l50", np.full((1, 1), 1e-9))
        return Traits(**traits)


def fully_fished(selectivity: Array, ages: Ages) -> tuple[int, int]:
    """The usual Fbar ages under a selection (age,): the first five that are fully fished."""
    full = ages.first + int(np.argmax(selectivity >= 0.9 * selectivity.max()))
    return min(full, ages.oldest_true), min(full + 4, ages.oldest_true)
