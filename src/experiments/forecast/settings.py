"""The settings of `mse forecast`."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.config.stock_choice import StockChoice
from mse.histories.monte_carlo import InputErrors
from mse.loop.cell import ReferencePoints
from mse.parts.settings import NonNegative, Settings, Whole
from mse.roles.assessment import Assessment
from mse.roles.rule import Rule
from procedures.forecasting.options import OneOrMore, Options
from procedures.forecasting.rct3 import Rct3
from procedures.forecasting.short_term import Forecast
from procedures.limits import Limits

Method = Literal["bootstrap", "monte_carlo", "delta"]


class Uncertainty(InputErrors):
    """How the probability profiles are made."""

    methods: Annotated[tuple[Method, ...], OneOrMore] | None = None
    """The methods; [] for none. The first gives the table's risks. Left out, the bootstrap where
    there are surveys to refit to, and otherwise Monte Carlo."""
    draws: Annotated[int, Field(ge=20, le=100_000)] = 1000
    """The draws of the bootstrap and of Monte Carlo."""


class ForecastSettings(Settings):
    """A table of catch options for one stock."""

    stock: StockChoice = StockChoice()
    """The stock's files."""
    assessment: Assessment | None = None
    """The assessment. Left out, the files' own estimates; or else XSA, or without ages a
    production model."""
    forecast: Forecast = Forecast()
    """What is assumed of the future."""
    advice_year: int | None = None
    """The year that the options are for. Left out, two years after the last catch."""
    initial_advice: NonNegative | None = None
    """The TAC (t) in force until then: on the landings if the rule advises those, and otherwise
    on the catch. Left out, the files' advice, or else what status quo F takes."""
    rule: Rule | None = None
    """The harvest rule of the first row. Left out, the ICES MSY rule."""
    limits: Limits = Limits()
    """Limits on the rule's advice."""
    reference_points: ReferencePoints = ReferencePoints()
    """Agreed reference points."""
    options: Options = Options()
    """The other rows of the table."""
    uncertainty: Uncertainty = Uncertainty()
    """The probability profiles."""
    seed: Whole = 1
    """The seed of the random draws."""


class RecruitSettings(Settings):
    """RCT3 alone, on a table of year classes."""

    rct3: Rct3 = Rct3()
    """How the indices are calibrated and combined."""
    indices: Annotated[tuple[str, ...], OneOrMore] | None = None
    """The columns to use as indices. Left out, all."""
