"""Advice that is followed to the letter."""

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.randomness import Draws
from mse.roles.implementation import Implementation
from mse.roles.step import Step


@register("exact")
class Exact(Implementation):
    """The fleet aims at exactly what was advised."""

    def implement(self, advice: Advice, step: Step, draws: Draws) -> Advice:
        return advice
