"""The settings of `mse forecast`."""

import re
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from experiments.config.stock_choice import StockChoice, name_filed_model
from mse.data.advice import AdviceKind
from mse.data.stock import Stock
from mse.histories.monte_carlo import InputErrors
from mse.histories.source import Method
from mse.parts.settings import Positive, Settings, Whole
from mse.roles.assessment import Assessment
from mse.roles.rule import Rule
from procedures.agreed import tac_kind
from procedures.forecasting.options import OneOrMore, Options
from procedures.forecasting.rct3 import Rct3
from procedures.forecasting.stochastic import StochasticForecast
from procedures.real_data.advising import Advising

ProfileMethod = Literal[Method, "fast"]

_STATE_WORDS = (
    "low lower lowest poor bad worst weak small pessimistic",
    "middle mid medium median average usual base central",
    "high higher highest good strong large optimistic",
)
_RANKS = {word: rank for rank, words in enumerate(_STATE_WORDS) for word in words.split()}


class Uncertainty(InputErrors):
    """How the probability profiles are made."""

    methods: Annotated[tuple[ProfileMethod, ...], OneOrMore] | None = None
    """The methods; [] for none. The first gives the table's risks. Left out, the bootstrap where
    there are surveys to refit to, and otherwise Monte Carlo. `fast` splits the variance of Monte
    Carlo's errors among the inputs."""
    draws: Annotated[int, Field(ge=20, le=100_000)] = 1000
    """The draws of the bootstrap, Monte Carlo and FAST, which takes at least four an input."""


class Decision(Settings):
    """The states of the stock that the decision table sets each catch against."""

    by: Literal["ssb", "recruits"] = "ssb"
    """What puts the draws in order: SSB in the year after the catches, or the mean recruits from
    then to the advice year."""
    states: dict[str, Positive] = Field(
        default_factory=lambda: {"low": 0.25, "middle": 0.5, "high": 0.25}
    )
    """Each state's name and probability, with the lowest SSB or recruitment first."""

    @field_validator("states")
    @classmethod
    def _check_states(cls, states: dict[str, float]) -> dict[str, float]:
        if len(states) < 2 or abs(sum(states.values()) - 1) > 1e-6:
            raise ValueError("give two or more states, whose probabilities add up to 1")
        words = (re.findall("[a-z]+", name.lower()) for name in states)
        ranks = [{_RANKS[x] for x in own if x in _RANKS} for own in words]
        plain = [(name, min(own)) for name, own in zip(states, ranks, strict=True) if len(own) == 1]
        for (first, rank), (second, after) in pairwise(plain):
            if rank > after:
                raise ValueError(
                    f"the states run from the lowest SSB or recruitment to the highest, so put "
                    f"'{second}' before '{first}'"
                )
        return states


class ForecastSettings(Advising):
    """A table of catch options for one stock."""

    untried: ClassVar = frozenset({"reference_points", "seed"})

    stock: StockChoice = StockChoice()
    """The stock's files."""
    assessment: Assessment | None = None
    """The assessment. Left out, the files' own estimates are used if they have any, and
    otherwise the method that the data suit, as in `mse assess`."""
    rule: Rule | None = None
    """The harvest rule of the first row. Left out, the ICES MSY rule."""
    options: Options = Options()
    """The other rows of the table."""
    uncertainty: Uncertainty = Uncertainty()
    """The probability profiles."""
    decision: Decision = Decision()
    """The decision table."""
    compare_biology: bool = False
    """Whether every way to forecast weights and maturity is tried on the stock's past years."""
    stochastic: StochasticForecast = StochasticForecast()
    """SAM's stochastic forecast, which a state-space fit gets as well."""
    seed: Whole = 1
    """The seed of the random draws."""

    @classmethod
    def _choose(cls, values: Any) -> Any:
        return name_filed_model(values)

    def read_stock(self) -> Stock:
        """The stock, read as the assessment needs it."""
        return self.stock.for_model(self.assessment).read()

    @property
    def initial_kind(self) -> AdviceKind:
        """A table of catches starts from a TAC, whatever its rule advises."""
        return tac_kind(self.harvest_rule.kind)


class RecruitSettings(Settings):
    """RCT3 alone, on a table of year classes."""

    rct3: Rct3 = Rct3()
    """How the indices are calibrated and combined."""
    indices: Annotated[tuple[str, ...], OneOrMore] | None = None
    """The columns to use as indices. Left out, all."""
