"""The settings that every single-stock operating model has."""

from mse.parts.settings import Positive
from mse.roles.operating_model import OperatingModel
from operating_models.scenarios.base import Scenarios


class FishedModel(OperatingModel):
    """One stock, fished up to a cap, and open to robustness scenarios."""

    max_fbar: Positive = 4.0
    """The cap on Fbar (per year). A catch that needs more is not taken in full."""
    scenarios: Scenarios = ()
    """Robustness scenarios: one, or a list."""
