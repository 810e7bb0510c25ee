"""What an observation model can ask of any true stock."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from mse.data.ages import Ages
from mse.data.belief import Belief
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.data.survey import SurveyKind
from mse.numerics.arrays import Array
from mse.roles.assessment import SurveyFit
from mse.roles.operating_model import Population
from operating_models.scenarios.base import Effects

SERIES = ("ssb", "fbar", "recruits", "catch", "landings", "discards", "biomass", "shortfall")


class Truth(Population):
    """A population that can be sampled. Only the methods about ages and lengths are optional.

    `projection_year` is the first year after the history. `real` holds the real data that the
    history was fitted to, if any, and `surveys` and `catch_sd` how those data relate to it.
    `reported` has the `catch` and `landings` that the fleet declares and its `effort`, shaped
    like `series`. `effects` holds the scenarios' effects in each projected year. `length_key` is
    the growth that managers know, as `Lengths.at_age`.
    """

    ages: Ages | None = None
    length_classes: Array | None = None
    length_key: Array | None = None
    real: Observations | None = None
    surveys: Mapping[str, SurveyFit] = {}
    catch_sd: Array | None = None

    def __init__(self, first_year: int, projection_year: int, years: int, size: int) -> None:
        self.first_year, self.projection_year = first_year, projection_year
        self.last_year, self.size = projection_year + years - 1, size
        shape = (size, self.last_year - first_year + 1)
        self.series = {name: np.zeros(shape) for name in SERIES}
        self.reported = {name: np.zeros(shape) for name in ("catch", "landings", "effort")}
        self.effects: dict[int, Effects] = {}

    @abstractmethod
    def abundance(self, year: int, kind: SurveyKind, timing: tuple[float, float]) -> Array:
        """What a survey indexes: (replicate, age or length class), or else (replicate, 1)."""

    @abstractmethod
    def reveal(self, year: int) -> Belief:
        """The stock up to `year`, as a flawless assessment would give it."""

    def reported_catch_n(self, year: int) -> Array:
        """The declared catch in numbers, (replicate, age), if the model has `ages`."""
        raise NotImplementedError

    def known_biology(self) -> Biology | None:
        """The biology of every year as managers take it to be, if the model has `ages`."""
        return None

    def catch_at_length(self, year: int) -> Array:
        """The catch in numbers, (replicate, class), if the model has `length_classes`."""
        raise NotImplementedError
