"""The settings of `mse assess`."""

from pydantic import Field

from experiments.study import StockChoice
from mse.loop.assessment import Assessment
from mse.settings import Settings, Whole


class AssessSettings(Settings):
    """One assessment of real data."""

    stock: StockChoice = StockChoice()
    """The stock's files."""
    assessment: Assessment = Field(default_factory=lambda: Assessment.parse({}))
    """The method."""
    seed: Whole = 1
    """The seed of any random draws."""
