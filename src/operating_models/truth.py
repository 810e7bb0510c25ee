"""What an observation model can ask of any true stock."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from mse.data.ages import Ages
from mse.data.belief import Belief
from mse.data.biology import Biology
from mse.data.biomass_index import WeightAtAge
from mse.data.observations import Observations
from mse.data.survey import SurveyKind
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.roles.assessment import Histories, SurveyFit
from mse.roles.operating_model import Population
from operating_models.scenarios.base import Effects

SERIES = ("ssb", "fbar", "recruits", "catch", "landings", "discards", "biomass", "shortfall")

Surveyed = Callable[[int, SurveyKind, tuple[float, float], Array | None, WeightAtAge], Array]
"""`Truth.abundance` for one survey, given also its own selection (age,) and its weights."""


class Truth(Population):
    """A population that can be sampled. Only the methods about ages and lengths are optional."""

    can_be_sampled: ClassVar[bool] = True

    projection_year: int
    """The first year after the history."""
    reported: dict[str, Array]
    """The `catch` and `landings` that the fleet declares, and its `effort`, like `series`."""
    effects: dict[int, Effects]
    """The scenarios' effects in each projected year."""
    ages: Ages | None = None
    """Its age classes, if it has any."""
    length_classes: Array | None = None
    """The middle of each length class (cm), if it has lengths."""
    length_key: Array | None = None
    """The growth that managers know, as `Lengths.at_age`."""
    real: Observations | None = None
    """The real data that the history was fitted to, if any."""
    later_biology: Biology | None = None
    """What those data give of the biology from `projection_year` on."""
    surveys: Mapping[str, SurveyFit] = {}
    """How each real survey relates to the stock, by name."""
    catch_sd: Array | None = None
    """The log error of the real catch at age: (replicate, age)."""
    fitted: Histories | None = None
    """What else the fit behind the history says of its data, such as the form of their errors."""
    catch_multipliers: Mapping[int, float] = {}
    """True over reported catch, in the years for which the model states it."""
    fleets: tuple[str, ...] = ()
    """The fleets whose catches can be told apart."""
    ssb_in_tonnes: bool = True
    """As `Observations.ssb_in_tonnes`."""

    def __init__(self, first_year: int, projection_year: int, years: int, size: int) -> None:
        self.first_year, self.projection_year = first_year, projection_year
        self.last_year, self.size = projection_year + years - 1, size
        shape = (size, self.last_year - first_year + 1)
        self.series = {name: np.zeros(shape) for name in SERIES}
        self.reported = {name: np.zeros(shape) for name in ("catch", "landings", "effort")}
        self.effects = {}

    def real_past(self) -> Mapping[str, tuple[int, Array]]:
        if not (real := self.real):
            return {}
        series = {"catch": real.catch, "reported_total": real.series.get("reported_catch")}
        return {name: (real.first_year, x[0]) for name, x in series.items() if x is not None}

    @abstractmethod
    def abundance(self, year: int, kind: SurveyKind, timing: tuple[float, float]) -> Array:
        """What a survey indexes: (replicate, age or length class), or else (replicate, 1)."""

    @abstractmethod
    def reveal(self, year: int) -> Belief:
        """The true numbers and F up to `year`, with the biology that managers take to hold."""

    def reported_catch_n(self, year: int) -> Array:
        """The declared catch in numbers, (replicate, age), if the model has `ages`."""
        raise NotImplementedError

    def known_biology(self) -> Biology | None:
        """The biology of every year as managers take it to be, if the model has `ages`."""
        return None

    def usual_biology(self) -> Biology | None:
        """The same, but each projected year has the means that the model varies about."""
        return self.known_biology()

    def weights(self, year: int, of: WeightAtAge) -> Array:
        """The true weights (kg), (replicate or 1, age), if the model has `ages`."""
        raise NotImplementedError

    def fished_biomass(self, year: int) -> Array:
        """Exploitable biomass under the year's own F, (replicate, 1), if it is `fitted` by age."""
        raise NotImplementedError

    def fleet_shares(self, year: int) -> Array:
        """Each fleet's share of the catch, (replicate, fleet, age), if it is `fitted` by fleet."""
        raise NotImplementedError

    def fleet_parts(self, year: int, landings_only: bool) -> tuple[Array, Array]:
        """The shares of its `fleets` in the catch, or in the landings.

        They are those of the numbers, (replicate, fleet, age), and those of the weight.
        """
        raise NotImplementedError

    def surveyed(
        self, name: str, areas: Sequence[str] | None, sexes: Sequence[str] | None
    ) -> Surveyed | None:
        """What a survey of some areas and sexes finds; None if the stock is all of one kind."""
        for key in [key for key, given in (("areas", areas), ("sexes", sexes)) if given]:
            raise InputError(
                f"observation.surveys.{name}.{key}: the stock has none. See operating_model.{key}."
            )
        return None

    def selected_ages(self, name: str) -> tuple[int, int] | None:
        """The first and last age that a real index catches, if it has a selection of its own."""
        return None

    def catch_at_length(self, year: int) -> Array:
        """The catch in numbers, (replicate, class), if the model has `length_classes`."""
        raise NotImplementedError
