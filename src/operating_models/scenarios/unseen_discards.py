"""Young fish thrown back dead, and never recorded."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse.parts.registry import register
from mse.parts.settings import Whole
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("unseen_discards")
class UnseenDiscards(Scenario):
    """The fleet kills young fish on top of its declared catch."""

    needs_ages: ClassVar[bool] = True

    share: Annotated[float, Field(ge=0, lt=1)] = 0.5
    """The share of the catch at those ages that goes unseen."""
    to_age: Whole | None = None
    """The oldest age that is discarded. Left out, the first of the Fbar ages."""

    def effects(self, now: Moment) -> Effects:
        ages, _ = now.aged()
        oldest = ages.fbar[0] if self.to_age is None else self.to_age
        seen = np.where(ages.values <= oldest, 1 - self.share, 1.0)
        return Effects(selectivity=1 / seen, landed=seen, reported=seen)
