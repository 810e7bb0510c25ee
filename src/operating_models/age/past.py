"""Everything that an age-structured population starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.numerics.arrays import Array
from mse.population.catch_equation import baranov
from mse.population.growth import LengthAtAge
from mse.population.schedule import Schedule
from mse.roles.assessment import SurveyFit
from operating_models.age.recruitment import RecruitmentProcess


@dataclass(frozen=True)
class AgePast:
    """A block's histories and parameters. Populations read it and never change it.

    The future follows `schedule`, unless `resampled` gives the numbers of last years from which
    biology and selectivity are drawn instead. `points` are the true reference points. The rest is
    as in `Histories` and `Truth`.
    """

    stock: StockAtAge
    recruitment: RecruitmentProcess
    schedule: Schedule
    points: Mapping[str, Array]
    resampled: tuple[int, int] | None = None
    real: Observations | None = None
    surveys: Mapping[str, SurveyFit] = field(default_factory=dict)
    catch_sd: Array | None = None
    survival_sd: Array | None = None
    lengths: LengthAtAge | None = None

    @cached_property
    def catch_n(self) -> Array:
        """The history's catch in numbers, (replicate, year, age), shared by a block's cells."""
        stock = self.stock
        return baranov(stock.stock_n, stock.f, stock.biology.m[:, : stock.n_years])
