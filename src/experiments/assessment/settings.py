"""The settings of `mse assess`."""

from pydantic import Field

from experiments.assessment.advising import Advising
from experiments.config.stock_choice import StockChoice
from mse.parts.settings import Whole
from mse.roles.assessment import Assessment
from procedures.diagnostics.checks import Checks
from procedures.diagnostics.outputs.tables import OutputTables


class AssessSettings(Checks, Advising):
    """One assessment of real data."""

    stock: StockChoice = StockChoice()
    """The stock's files."""
    assessment: Assessment = Field(default_factory=lambda: Assessment.parse({}))
    """The method."""
    tables: OutputTables = OutputTables()
    """The averages in the output tables."""
    seed: Whole = 1
    """The seed of any random draws."""
