"""Catches that are not declared."""

from typing import Annotated

from pydantic import Field

from mse.parts.registry import register
from mse.parts.settings import Relative
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("misreporting")
class Misreporting(Scenario):
    """Only part of the catch is declared and counted against the TAC."""

    declared: Annotated[Relative, Field(gt=0)] = 0.75
    """The declared catch over the true one."""

    def effects(self, now: Moment) -> Effects:
        return Effects(reported=self.declared)
