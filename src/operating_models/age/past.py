"""Everything that an age-structured population starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.histories.year_in_progress import YearInProgress
from mse.numerics.arrays import Array
from mse.population.catch_equation import baranov
from mse.population.growth import LengthAtAge
from mse.population.schedule import Schedule
from mse.reference_points.equilibrium import equilibrium
from mse.roles.assessment import Histories, SurveyFit
from operating_models.age.corrections import NO_CORRECTIONS, Corrections
from operating_models.age.fleet_split import FleetSplit
from operating_models.age.recruitment import RecruitmentProcess

if TYPE_CHECKING:  # The plain stock does not wait for it to be imported.
    from operating_models.units.past import UnitPast


@dataclass(frozen=True)
class AgePast:
    """A block's histories and parameters. Populations read it and never change it."""

    stock: StockAtAge
    """Each replicate's numbers, F and biology."""
    recruitment: RecruitmentProcess
    """Each replicate's curve and deviations."""
    schedule: Schedule
    """The usual rates and weights of the future."""
    points: Mapping[str, Array]
    """The reference points of each replicate's equilibrium, each (replicate,)."""
    resampled: tuple[slice, slice] | None = None
    """In place of `schedule`, the positions of the years that biology and selection are drawn
    from."""
    real: Observations | None = None
    """The real data, as they were filed."""
    surveys: Mapping[str, SurveyFit] = field(default_factory=dict)
    """How each real survey relates to the stock, by name."""
    catch_sd: Array | None = None
    """The log error of the real catch at age: (replicate, age)."""
    survival_sd: Array | None = None
    """The log error of each year's survival: (replicate,)."""
    lengths: LengthAtAge | None = None
    """Length at age, if the stock has lengths."""
    later: Biology | None = None
    """What the files give of the biology of the years after the history."""
    in_progress: YearInProgress | None = None
    """What the real surveys have seen of the first projected year."""
    corrections: Corrections = NO_CORRECTIONS
    """Where the true catches and M depart from the files'."""
    long_run: Mapping[str, float] | None = None
    """The true reference points of all replicates, in place of `points`. Empty if it has none."""
    fitted: Histories | None = None
    """All that the fit behind the histories gave."""
    fleets: FleetSplit | None = None
    """How that fit's fleets share the catch, if it has several."""
    units: "UnitPast | None" = None
    """Its sexes, areas, seasons and fleets. The rest then describes their sum."""
    ssb_in_tonnes: bool = True
    """As `Observations.ssb_in_tonnes`."""
    believed_m: Array | None = None
    """The M of the history as managers take it to be, if that is not the truth's."""
    shared: dict[str, "AgePast"] = field(default_factory=dict, init=False, repr=False)
    """What the cells of a block derive from it, kept so that each need not."""

    def with_points(
        self, points: Mapping[str, Array], long_run: Mapping[str, float] | None = None
    ) -> "AgePast":
        """A past of units with reference points of their own."""
        assert self.units is not None
        units = replace(self.units, own_points=True)
        return replace(self, points=points, long_run=long_run, units=units)

    @cached_property
    def true_points(self) -> Mapping[str, Array]:
        """The reference points that results are measured against, each (replicate,)."""
        curves = self.recruitment.curves
        if self.long_run is not None:
            return {name: np.full(curves.model.size, x) for name, x in self.long_run.items()}
        if self.units and self.units.own_points:
            return self.points
        fmsy = self.points["fmsy"][:, None]
        at = equilibrium(fmsy, self.schedule, self.stock.ages.plus_group, curves)
        return {**self.points, "catch_at_fmsy": (at["landings"] + at["discards"])[:, 0]}

    @property
    def ssb(self) -> Array:
        """(replicate, year)."""
        return self.units.ssb if self.units and self.units.ssb is not None else self.stock.ssb

    def catch_at_length(self, at: int) -> tuple[Array, Array]:
        """The catch in numbers (replicate, class) of the year at a position, and the classes."""
        assert self.lengths is not None
        if self.units and (lengths := self.units.structure.lengths):
            return self.units.years[at].catch_at_length(self.catch_n[:, at]), lengths.classes
        return self.lengths.spread(self.catch_n[:, at]), self.lengths.classes

    @cached_property
    def resampled_biology(self) -> list[Biology]:
        """The years that biology is drawn from, and those that the share landed is."""
        biology = self.stock.biology.years(0, self.stock.n_years)
        return [biology.typical(years) for years in self.resampled or ()]

    @cached_property
    def catch_n(self) -> Array:
        """The history's catch in numbers, (replicate, year, age), shared by a block's cells."""
        if self.units and self.units.catch_n is not None:
            return self.units.catch_n
        stock = self.stock
        return baranov(stock.stock_n, stock.f, stock.biology.m[:, : stock.n_years])
