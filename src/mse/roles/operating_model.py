"""The role of an operating model: its settings, its fitted dynamics and its populations."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic

from typing_extensions import TypeVar

from mse.data.advice import Advice, AdviceKind
from mse.data.diet import Diet
from mse.data.stock import Stock
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.parts.settings import Part
from mse.randomness import Draws
from mse.roles.assessment import Histories
from mse.roles.step import Step

if TYPE_CHECKING:  # The role is imported without any kernels.
    from mse.population.fleets import Fleets
    from mse.population.measures import Measures

Breakdowns = Mapping[str, Mapping[str, Mapping[str, Array]]]
"""By "fleet" or "area", by its name, and by quantity: (replicate, year) arrays that end with the
run. All of one kind have the same quantities and years, which include the whole projection."""


class Population(ABC):
    """The true state of one stock in a block of replicates, past and future.

    `series` holds (replicate, year) arrays from `first_year` to the end of the run, filled in as
    it goes: `ssb`, `fbar`, `recruits`, `catch`, `landings`, `discards`, `biomass`, `shortfall`
    (the share of the target that the cap on F left untaken), and any more that are worth storing.
    """

    first_year: int
    series: dict[str, Array]
    can_be_sampled: ClassVar[bool] = False
    """Whether it answers all that `operating_models.Truth` does."""

    def reference_points(self) -> Mapping[str, Array]:
        """Each replicate's true `fmsy`, `bmsy`, `msy` and `b0`, NaN if there is none.

        `catch_at_fmsy` is the whole catch at that F, which is `msy` if nothing is discarded.
        """
        return {}

    def real_past(self) -> Mapping[str, tuple[int, Array]]:
        """The real figures of any of its `series`, each as a first year and (year,).

        If the `catch` is a sum of products, any total that the files give is `reported_total`.
        """
        return {}

    def note_assumptions(self) -> None:
        """Say what it derives from its own past. One replicate is asked, before the run."""
        return

    def at_age(self) -> tuple[Array, Mapping[str, Array]] | None:
        """The ages, and (replicate, year, age) tables, if the model has ages."""
        return None

    def breakdowns(self) -> Breakdowns:
        """Its results by fleet and by area, if it has several. They are stored beside `series`."""
        return {}

    def check_advice(self, kind: AdviceKind) -> None:
        """Raise `InputError` before a run if advice of this kind can mean nothing for the stock."""
        return


Past = TypeVar("Past", default=Any)
"""What conditioning gives for a block of replicates."""
TrueStock = TypeVar("TrueStock", bound=Population, default=Any)
"""The kind of population that a model holds."""


class Dynamics(ABC, Generic[Past, TrueStock]):
    """An operating model fitted to its data. It is immutable, and is sent to the workers.

    `stocks` names its populations, and `first_year` is the first that is projected.
    """

    stocks: tuple[str, ...]
    first_year: int
    seasons: int = 1
    yearly_by_age: ClassVar[bool] = False
    """Whether it is one stock by age, which can be one of a mixed fishery's."""
    spawning_output: ClassVar[bool] = False
    """Whether its SSB is a spawning output in some unit of its own, and not tonnes."""

    @property
    def ssb_in_tonnes(self) -> bool:
        """Whether its SSB is known to be a weight of fish, as a spawning output may be."""
        return not self.spawning_output

    @property
    def sources(self) -> tuple[Path, ...]:
        """Any files that it read itself, so that a change in them is noticed."""
        return ()

    def fishing_fleets(self) -> "Fleets | None":
        """The fleets that fish its stocks together, if it has any."""
        return None

    def known_diet(self) -> Diet | None:
        """Who eats whom among its stocks, as managers know it, if it has tables of that."""
        return None

    def with_settings(self, model: "OperatingModel") -> "Dynamics | None":
        """These dynamics under other settings of their model, if that needs no new fit."""
        return None

    def f_at_spr(self, stock: str, share: float, summed: bool = False) -> float | None:
        """The Fbar that leaves a share of unfished spawning per recruit, if the whole stock's
        numbers at age cannot show it, as when the sexes are fished differently. With `summed`,
        it is the Fbar that those numbers would seem to show."""
        return None

    def identity(self, stock: str) -> str:
        """What tells a stock from others. Models of one stock share a procedure and a Blim."""
        return stock

    @abstractmethod
    def condition(self, draws: Draws) -> Past:
        """Each replicate's past and parameters. Cells that share the model share the result."""

    def estimated_past(self, stock: str) -> Mapping[str, tuple[int, Array]]:
        """The real `ssb`, `recruits` and `catch` behind it: a first year and (year,)."""
        return {}

    def past_by_age(self, conditioned: Past) -> Histories | None:
        """The true past and how its real surveys relate to it, if it is one stock by age."""
        return None

    @abstractmethod
    def start(self, conditioned: Past, draws: Draws, years: int) -> Sequence[TrueStock]:
        """Fresh populations, with room for `years` more. `conditioned` must not be changed."""

    def start_under(
        self, measures: Mapping[str, "Measures"], conditioned: Past, draws: Draws, years: int
    ) -> Sequence[TrueStock]:
        """The same, for fleets that obey some measures, which are by stock."""
        raise InputError(
            "measures: this operating model has no gear, areas or seasons for them to act on. Drop "
            "them, or choose a model by age."
        )

    @abstractmethod
    def advance(
        self, truth: Sequence[TrueStock], removals: Sequence[Advice], step: Step
    ) -> Sequence[TrueStock]:
        """Fish and age every stock through one step."""

    @abstractmethod
    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        """The figures that managers would derive for a stock, taking `given` as settled."""


class OperatingModel(Part):
    """The settings of a true stock."""

    role: ClassVar[str] = "operating_model"
    default: ClassVar[str] = "age_structured"
    has_ages: ClassVar[bool] = True
    """Whether its stock is by age, and so can give the data that an estimator by age needs."""

    @property
    def reads_stock(self) -> bool:
        """Whether it is conditioned on a stock's files."""
        return True

    @abstractmethod
    def fit(self, stock: Stock | None) -> Dynamics:
        """Do the work that all replicates share. Raises `InputError`, and notes what it chose."""
