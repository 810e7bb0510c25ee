"""The role of an assessment."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Generic, Self

from mse import needs
from mse.data.belief import Belief, Memory
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.plausibility import judged
from mse.findings import Finding
from mse.numerics.arrays import Array
from mse.parts.settings import Part, built_in
from mse.population.production import SurplusProduction
from mse.randomness import Draws
from mse.roles.fitted import ComponentFit, DiffusionFit, ErrorForm, FleetFit, ProcessFit, TagFit
from mse.status import Status

_WIDEST_LOG_ERROR = 0.5
_FAILURES = {
    Status.NOT_CONVERGED: "did not converge. Allow more iterations, or constrain it more.",
    Status.NO_SOLUTION: "has no finite solution. Constrain it more, as with shrinkage or a "
    "terminal F, or use a younger plus group.",
    Status.TOO_FEW_DATA: "has too few data to be fitted. Use more years or surveys.",
    Status.IMPLAUSIBLE: "gives implausible estimates. Check the data, or choose another method.",
}


@dataclass(frozen=True)
class SurveyFit:
    """How a survey relates to the stock: ln index = log_q + power ln abundance + error.

    `log_q`, `sd` and `power` are (replicate, survey age), NaN where there are too few values.
    `selectivity` (replicate or 1, age) is the one that an exploitable biomass was fitted under.
    With `plus_group`, the last age was fitted as the sum of that age and all older ones. With
    `own_selectivity`, an exploitable biomass is the `fished_biomass` of each year's own F.
    """

    log_q: Array
    sd: Array
    power: Array | float = 1.0
    selectivity: Array | None = None
    errors: ErrorForm = field(default_factory=ErrorForm)
    plus_group: bool = False
    own_selectivity: bool = False


@dataclass(frozen=True)
class Scatter:
    """A survey's log `residuals`, (year, age) like its index, and the `pool` of years to draw."""

    residuals: Array
    pool: Array


@dataclass(frozen=True)
class Histories:
    """Plausible pasts of a stock, one a replicate, for an operating model to start from.

    With a `survival_sd` (replicate,), numbers need not obey the survival equation and the future
    gets the same process error. Surveys (by name) and the `catch_sd` (replicate, age) that are
    left out are estimated from the residuals. `next_numbers` (replicate, age) are those of the
    1 January after `stock`. An assessment gives them by letting `stock` run past the catches.
    """

    stock: StockAtAge
    surveys: Mapping[str, SurveyFit] = field(default_factory=dict)
    catch_sd: Array | None = None
    survival_sd: Array | None = None
    catch_errors: ErrorForm = field(default_factory=ErrorForm)
    """How the errors of the catch at age depart from independent normal ones."""
    catch_scale: Array | None = None
    """Removals over the reported catch, in the years of the fit: (replicate, year, age)."""
    fleets: Mapping[str, FleetFit] = field(default_factory=dict)
    """Each catch fleet's part of F and its errors, by name, if the catch is split."""
    tags: TagFit | None = None
    """How recaptures of tags relate to the stock, if any were fitted."""
    components: ComponentFit | None = None
    """How surveys of spawning components relate to the stock, if any were fitted."""
    process: ProcessFit | None = None
    """The yearly noise of a state-space model."""
    next_numbers: Array | None = None
    biology_errors: Mapping[str, Array] = field(default_factory=dict)
    """For each table that the fit took as observations, their log sd, or for maturity the sum of
    the beta distribution's shapes: (replicate, age)."""

    def until(self, year: int) -> "Histories":
        """The pasts up to `year`, with any numbers of the year after as `next_numbers`."""
        stock = self.stock
        if stock.last_year <= year:
            return self
        after = stock.stock_n[:, year + 1 - stock.first_year]
        return replace(self, stock=stock.between(stock.first_year, year), next_numbers=after)


@dataclass(frozen=True)
class ProductionFit:
    """A block's fits as a yearly production model, for an operating model to start from."""

    model: SurplusProduction
    """The production curve of each replicate."""
    biomass: Array
    """On 1 January, from the first catch year to the one after the last: (replicate, year)."""
    surveys: Mapping[str, SurveyFit]
    """By name, each index of that biomass, with the sd to simulate it with; NaN if not used."""


class Assessment(Part, Generic[Memory]):
    """Estimates the state of a stock from data alone, each replicate on its own.

    Its type argument is that of `Belief.memory`, which one fit hands to the next.
    """

    role: ClassVar[str] = "assessment"
    default: ClassVar[str] = "xsa"
    resumes_peels: ClassVar[bool] = False
    """Whether `assess` can start a retrospective peel from the fit to all years, as `previous`."""
    takes_catch_gaps: ClassVar[bool] = False
    """Whether it can be fitted with the catch in weight of some years missing."""
    _refusals: ClassVar[Mapping[str, str]] = {
        "area_fished": "It takes the grounds as fixed. Only the models of catch and effort follow "
        "their size: equilibrium, gulland, schnute and effort_driven."
    }

    @property
    @abstractmethod
    def needs(self) -> frozenset[str]:
        """The kinds of data that it reads, from `mse.needs`."""

    @property
    @abstractmethod
    def gives(self) -> frozenset[str]:
        """The kinds of estimate that its beliefs hold."""

    def with_files(self, sources: Sequence[Path]) -> Self:
        """Take any settings that a real stock's own files hold. Called before `prepare`."""
        return self

    def prepare(self, data: Observations) -> "Assessment[Memory]":
        """Check the settings against one replicate's data, and fill in those left out.

        Called once, before any fit. Raises `InputError`, and notes what it chose.
        """
        return self

    @abstractmethod
    def assess(
        self, data: Observations, previous: Belief[Memory] | None, draws: Draws
    ) -> Belief[Memory]:
        """Fit a block. `previous` is the last belief, if any. A failure is a status."""

    def accepted(self, belief: Belief[Memory]) -> Belief[Memory]:
        """The belief, with a failed status wherever the method's own tests of acceptance fail.

        The loop asks for this. On real data the user is the judge, and `review` warns instead.
        """
        return belief

    def fitted_data(self, data: Observations, belief: Belief[Memory]) -> Observations:
        """The data that a block's estimates go with: `data` itself, unless the method first
        corrects the catches, or makes their ages."""
        return data

    def why_failed(self, status: Status) -> str:
        """The end of a sentence that starts "The assessment": what went wrong, and what to try."""
        return _FAILURES.get(status, f"failed ({status.name.lower()}).")

    def doubts(self, data: Observations, belief: Belief[Memory]) -> list[str]:
        """What the data leave undetermined in a successful fit of one replicate, as clauses.

        Each becomes a warning. See `imprecise` for the usual one.
        """
        return []

    def last_ssb_sd(self, data: Observations, belief: Belief[Memory]) -> float | None:
        """The standard error of log SSB in the last catch year of one replicate, if it has one."""
        return None

    def check_against_files(self, data: Observations, belief: Belief[Memory]) -> None:
        """Warn if a successful fit to real data is not the one that a stock's files record."""

    def review(self, data: Observations, belief: Belief[Memory]) -> None:
        """Warn of each of the method's own tests that a successful fit to real data fails."""

    def hindcasts(
        self, data: Observations, belief: Belief[Memory], peels: int
    ) -> Sequence[tuple[object, ...]]:
        """For a method without ages, the last `peels` years of each index as predicted unseen.

        A row holds the survey, the year, None, the value, its prediction and the value before.
        """
        return []

    def intervals(self, data: Observations, belief: Belief[Memory]) -> Mapping[str, Array]:
        """The 95% intervals of any of `belief.series`, for a fit of one replicate: (2, year)."""
        return {}

    def diagnose(self, data: Observations, belief: Belief[Memory]) -> list[Finding]:
        """Tables and figures peculiar to this method, for a fit of one replicate."""
        return []

    def draw_histories(
        self, data: Observations, fit: Belief[Memory], draws: Draws
    ) -> Histories | None:
        """Draw from the uncertainty of a fit to real data; None leaves it to a bootstrap."""
        return None

    def production_fit(self, data: Observations, fit: Belief[Memory]) -> ProductionFit | None:
        """A block's fit as a yearly production model; None if the method has no such model."""
        return None

    def draw_diffusions(
        self, data: Observations, fit: Belief[Memory], draws: Draws
    ) -> DiffusionFit | None:
        """Draw from a fit to real data, if it is a production model in continuous time."""
        return None

    def survey_scatter(
        self, data: Observations, fit: Belief[Memory]
    ) -> Mapping[str, Scatter] | None:
        """By name, the residuals of each survey that a fit of one replicate used.

        With None, the bootstrap gives each survey age one catchability. An assessment that knows
        its own must also be able to start a whole block from that fit, as `previous`.
        """
        return None


def imprecise(log_error: float) -> list[str]:
    """The doubt, if any, that the standard error of the last log stock size raises."""
    if log_error <= _WIDEST_LOG_ERROR:
        return []
    if not log_error < 3:
        return ["its last stock size could be almost anything"]
    times = math.exp(1.96 * log_error)
    return [f"its last stock size could be {times:.1f} times larger or smaller (95% limits)"]


def judged_fit(
    assessment: Assessment[Memory],
    data: Observations,
    previous: Belief[Memory] | None,
    draws: Draws,
) -> Belief[Memory]:
    """Fit a block, and mark the estimates that its data rule out. Every use of a fit starts here.

    An assessment that is handed the truth estimates nothing, so it is not judged.
    """
    belief = assessment.assess(data, previous, draws)
    if needs.TRUTH in assessment.needs:
        return belief
    return judged(belief, data, in_tonnes=needs.STOCK_SIZE in assessment.gives)


class UnpreparedAssessment(Assessment[Memory]):
    """An assessment whose settings follow the data. `prepare` gives the type that fits."""

    @abstractmethod
    def prepare(self, data: Observations) -> Assessment[Memory]:
        """The same settings, with none left out."""

    def assess(
        self, data: Observations, previous: Belief[Memory] | None, draws: Draws
    ) -> Belief[Memory]:
        prepared = self.prepare(data)
        return built_in(prepared).assess(prepared, data, previous, draws)
