"""The roles that the loop calls, apart from the assessment and the rule inside a procedure."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

from mse.data.belief import Advice, AdviceKind, Belief
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.numerics.arrays import Array
from mse.parts.settings import Part, Settings
from mse.randomness import Draws
from mse.roles.rule import Background, Rule
from mse.roles.step import Step


class Population(ABC):
    """The true state of one stock in a block of replicates, past and future.

    `series` holds (replicate, year) arrays from `first_year` to the end of the run, filled in as
    it goes: `ssb`, `fbar`, `recruits`, `catch`, `landings`, `discards`, `biomass`, `shortfall`
    (the share of the target that the cap on F left untaken), and any more that are worth storing.
    """

    first_year: int
    series: dict[str, Array]

    def reference_points(self) -> Mapping[str, Array]:
        """Each replicate's true `fmsy`, `bmsy`, `msy` and `b0`, NaN if there is none."""
        return {}

    def at_age(self) -> tuple[Array, Mapping[str, Array]] | None:
        """The ages, and (replicate, year, age) tables, if the model has ages."""
        return None


class Dynamics(ABC):
    """An operating model fitted to its data. It is immutable, and is sent to the workers.

    `stocks` names its populations, and `first_year` is the first that is projected.
    """

    stocks: tuple[str, ...]
    first_year: int
    seasons: int = 1

    @property
    def sources(self) -> tuple[Path, ...]:
        """Any files that it read itself, so that a change in them is noticed."""
        return ()

    @abstractmethod
    def condition(self, draws: Draws) -> Any:
        """Each replicate's past and parameters. Cells that share the model share the result."""

    @abstractmethod
    def start(self, conditioned: Any, draws: Draws, years: int) -> Sequence[Population]:
        """Fresh populations, with room for `years` more. `conditioned` must not be changed."""

    @abstractmethod
    def advance(
        self, truth: Sequence[Population], removals: Sequence[Advice], step: Step
    ) -> Sequence[Population]:
        """Fish and age every stock through one step."""

    @abstractmethod
    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        """The figures that managers would derive for a stock, taking `given` as settled."""


class OperatingModel(Part):
    """The settings of a true stock."""

    role: ClassVar[str] = "operating_model"
    default: ClassVar[str] = "age_structured"

    @property
    def reads_stock(self) -> bool:
        """Whether it is conditioned on a stock's files."""
        return True

    @abstractmethod
    def fit(self, stock: Stock | None) -> Dynamics:
        """Do the work that all replicates share. Raises `InputError`, and notes what it chose."""


class Observation(Part):
    """Turns the truth into data."""

    role: ClassVar[str] = "observation"
    default: ClassVar[str] = "sampled"

    @abstractmethod
    def start(self, population: Population, wanted: frozenset[str], draws: Draws) -> Any:
        """An empty record. Of the kinds in `mse.needs`, only those `wanted` need be simulated."""

    @abstractmethod
    def observe(self, record: Any, population: Population, step: Step) -> Observations:
        """Bring the record up to date, and show each source as far as its lag allows."""

    @abstractmethod
    def past_advice(self, population: Population, kind: AdviceKind) -> dict[int, Array]:
        """What stands for the advice of each historical year, (replicate,): what was taken."""


class Implementation(Part):
    """Turns advice into what the fleet really aims to take."""

    role: ClassVar[str] = "implementation"
    default: ClassVar[str] = "exact"

    @abstractmethod
    def implement(self, advice: Advice, step: Step, draws: Draws) -> Advice:
        """The fleet's own target for the year."""


@dataclass(frozen=True)
class Decision:
    """The advice after every limit, and the replicates in which the fallback set it.

    `extras` holds other figures worth storing beside it, each (replicate,).
    """

    advice: Advice
    fallback: Array
    extras: Mapping[str, Array]


class Management(Settings):
    """A whole management procedure, as the loop sees it."""

    rule: Rule
    """The harvest rule."""
    advice_lag: int
    """Years from the assessment to the year that it advises on."""

    @property
    @abstractmethod
    def needs(self) -> frozenset[str]:
        """The kinds of data that it reads."""

    @abstractmethod
    def prepare(self, background: Background) -> Self:
        """Refuse parts that cannot work together, and fill in the settings left out."""

    @abstractmethod
    def start(self, past_advice: Mapping[int, Array], draws: Draws) -> Any:
        """The managers' memory for one block, which `assess` and `decide` keep up."""

    @abstractmethod
    def assess(self, memory: Any, data: Observations, step: Step) -> Belief | None:
        """The new belief, or None if no assessment is due."""

    @abstractmethod
    def decide(
        self, memory: Any, data: Observations, belief: Belief | None, step: Step
    ) -> Decision:
        """The advice for the year of `step`."""
