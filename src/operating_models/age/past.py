"""Everything that an age-structured population starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from mse.data.biology import Biology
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
    """A block's histories and parameters. Populations read it and never change it."""

    stock: StockAtAge
    """Each replicate's numbers, F and biology."""
    recruitment: RecruitmentProcess
    """Each replicate's curve and deviations."""
    schedule: Schedule
    """The usual rates and weights of the future."""
    points: Mapping[str, Array]
    """The true reference points, each (replicate,)."""
    resampled: tuple[int, int] | None = None
    """In place of `schedule`, how many last years biology and selection are drawn from."""
    real: Observations | None = None
    """The real data that the histories were fitted to."""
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

    @cached_property
    def resampled_biology(self) -> list[Biology]:
        """The years that biology is drawn from, and those that the share landed is."""
        biology = self.stock.biology.years(0, self.stock.n_years)
        return [biology.typical(slice(-years, None)) for years in self.resampled or ()]

    @cached_property
    def catch_n(self) -> Array:
        """The history's catch in numbers, (replicate, year, age), shared by a block's cells."""
        stock = self.stock
        return baranov(stock.stock_n, stock.f, stock.biology.m[:, : stock.n_years])
