"""The role of a robustness scenario: a yearly departure from an operating model."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator

from mse.data.ages import Ages
from mse.errors import InputError
from mse.numerics.arrays import Array, ratio
from mse.parts.settings import Count, Part, one_or_more
from mse.randomness import Draws


@dataclass(frozen=True)
class Effects:
    """What scenarios do to one year. Arrays broadcast to (replicate, age).

    Managers see the change in `weight`, and none of the others.
    """

    recruitment: Array | float = 1.0
    """The multiplier on recruits, or on a biomass model's production."""
    depensation: float = 0.0
    """The share of unfished SSB at which recruitment is halved."""
    m: Array | float = 1.0
    """The multiplier on M."""
    added_m: Array | float = 0.0
    """Mortality on top of M (per year)."""
    weight: Array | float = 1.0
    """The multiplier on weights at age, or on a biomass model's production."""
    selectivity: Array | float = 1.0
    """The multiplier on selection at age, which is then scaled back to an Fbar of 1."""
    landed: Array | float = 1.0
    """The multiplier on the share that is landed."""
    reported: Array | float = 1.0
    """The share of the catch that is declared and counted against the TAC."""
    catchability: float = 1.0
    """The multiplier on every index, and on the F that an effort causes."""
    index_power: float = 1.0
    """The power of abundance that every index follows."""
    depensation_ssb: Array | float = 0.0
    """The SSB (t) at which recruitment is halved, (replicate,), on top of `depensation`."""

    def depensated(self, ssb: Array) -> Array | float:
        """The multiplier on recruits that `depensation_ssb` gives at an SSB (replicate,)."""
        if self is NO_EFFECTS or not np.any(self.depensation_ssb):
            return 1.0
        return ratio(ssb**2, ssb**2 + self.depensation_ssb**2, 0.0)

    def combined(self, other: "Effects") -> "Effects":
        """The effects of both."""
        pairs = {f.name: (getattr(self, f.name), getattr(other, f.name)) for f in fields(self)}
        summed = ("added_m", "depensation", "depensation_ssb")
        return Effects(**{key: a + b if key in summed else a * b for key, (a, b) in pairs.items()})


NO_EFFECTS = Effects()


@dataclass(frozen=True)
class StockSizes:
    """What a scenario can set its levels by. SSB is in tonnes, or a run's spawning output."""

    history: Array
    """The SSB of every historical year: (replicate, year)."""
    unfished: Callable[[], Array]
    """Gives the unfished SSB, (replicate,); NaN where there is none."""
    selectivity: Array | None = None
    """The usual selection of the future, (replicate or 1, age); None in a model without ages."""


@dataclass(frozen=True)
class Moment:
    """The start of a projected year, as a scenario sees it."""

    year: int
    """The calendar year."""
    elapsed: int
    """The year of the scenario: 1 in its first."""
    draws: Draws
    """The stock's random streams."""
    relative_biomass: Array
    """Last year's biomass over that of the last historical year: (replicate, 1)."""
    ages: Ages | None
    """The age classes; None in a model without ages."""
    selectivity: Array | None
    """The usual selection, (replicate, age); None in a model without ages."""
    memory: dict[str, Any]
    """The scenario's own, kept from year to year."""
    sizes: StockSizes | None = None
    """The stock's past and unfished SSB. Every operating model gives them."""

    def aged(self) -> tuple[Ages, Array]:
        """The ages and the usual selection, for a scenario that sets `needs_ages`."""
        if self.ages is None or self.selectivity is None:
            raise TypeError("Ages were used by a scenario that does not set needs_ages.")
        return self.ages, self.selectivity

    def ramp(self, multiplier: float, years: int) -> float:
        """A multiplier that moves in a line from 1, and arrives in the scenario's `years`-th."""
        return 1 + (multiplier - 1) * min(self.elapsed / years, 1)


class Scenario(Part):
    """A way in which the future differs from what the operating model was fitted to."""

    role: ClassVar[str] = "scenario"
    needs_ages: ClassVar[bool] = False

    start: Count = 1
    """The projected year in which it begins: 1 is the first."""

    @abstractmethod
    def effects(self, now: Moment) -> Effects:
        """What it does to this year."""

    def note_levels(self, sizes: StockSizes) -> None:
        """Say, before the first year, whatever it derives from the stock."""


Scenarios = Annotated[tuple[Scenario, ...], BeforeValidator(one_or_more)]


class RunningScenarios:
    """Runs a model's scenarios through the years for one block."""

    def __init__(self, scenarios: Sequence[Scenario], draws: Draws, ages: Ages | None) -> None:
        for scenario in scenarios:
            if scenario.needs_ages and ages is None:
                raise InputError(
                    f"The scenario {scenario.label} acts on ages, and this operating model has "
                    "none. Drop it, or choose an age-structured model."
                )
        self.listed, self.draws, self.ages = scenarios, draws, ages
        self.memories: list[dict[str, Any]] = [{} for _ in scenarios]

    def effects(
        self,
        year: int,
        projected: int,
        relative_biomass: Array,
        sizes: StockSizes,
        selectivity: Array | None = None,
    ) -> Effects:
        """The joint effects in `year`, the `projected`-th of the projection."""
        now = Moment(
            year, 0, self.draws, relative_biomass[:, None], self.ages, selectivity, {}, sizes
        )
        effects = NO_EFFECTS
        for scenario, memory in zip(self.listed, self.memories, strict=True):
            if projected >= scenario.start:
                own = replace(now, elapsed=projected - scenario.start + 1, memory=memory)
                effects = effects.combined(scenario.effects(own))
        if effects.depensation:
            half = effects.depensation * np.nan_to_num(sizes.unfished()) + effects.depensation_ssb
            effects = replace(effects, depensation=0.0, depensation_ssb=half)
        return effects
