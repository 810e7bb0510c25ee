"""Advice that is followed with bias and noise."""

from dataclasses import replace

import numpy as np

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Relative
from mse.randomness import Draws
from mse.roles.implementation import Implementation
from mse.roles.step import Step


@register("noisy")
class Noisy(Implementation):
    """The fleet aims at the advice times a lognormal error, independent between years.

    The error is unbiased in the mean, so the mean target is `multiplier` times the advice.
    """

    multiplier: NonNegative = 1.0
    """The mean ratio of the fleet's target to the advice: 1.1 overshoots by 10%."""
    sd: Relative = 0.1
    """The standard deviation of the log error."""

    def implement(self, advice: Advice, step: Step, draws: Draws) -> Advice:
        error = self.sd * draws.normal("implementation", step.year) - self.sd**2 / 2
        return replace(advice, value=advice.value * self.multiplier * np.exp(error))
