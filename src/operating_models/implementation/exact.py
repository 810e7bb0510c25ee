"""Advice that is followed to the letter."""

from mse.loop.belief import Advice
from mse.loop.roles import Implementation
from mse.loop.step import Step
from mse.randomness import Draws
from mse.registry import register


@register("exact")
class Exact(Implementation):
    """The fleet aims at exactly what was advised."""

    def implement(self, advice: Advice, step: Step, draws: Draws) -> Advice:
        return advice
