"""The role of an implementation model."""

from abc import abstractmethod
from typing import ClassVar

from mse.data.advice import Advice
from mse.parts.settings import Part
from mse.randomness import Draws
from mse.roles.step import Step


class Implementation(Part):
    """Turns advice into what the fleet really aims to take."""

    role: ClassVar[str] = "implementation"
    default: ClassVar[str] = "exact"

    @abstractmethod
    def implement(self, advice: Advice, step: Step, draws: Draws) -> Advice:
        """The fleet's own target for the year."""
