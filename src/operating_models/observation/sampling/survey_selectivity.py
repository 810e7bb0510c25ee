"""A simulated survey's own selection at age."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator
from scipy.special import expit

from mse.data.ages import Ages
from mse.numerics.arrays import Array
from mse.parts.settings import NonNegative, Settings


class Logistic(Settings):
    """Selection of 1 / (1 + exp(-slope (age - a50)))."""

    a50: float | None = None
    """The age at 50% selection."""
    a50_share: NonNegative | None = None
    """That age as a share of the stock's last, to suit stocks of any life span."""
    slope: float = 1.0
    """How fast the odds of selection rise (per year of age). Below zero, they fall."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.a50 is None) == (self.a50_share is None):
            raise ValueError("give one of a50 and a50_share")
        return self

    def at(self, ages: Ages) -> Array:
        """Selection at each age."""
        a50 = (self.a50_share or 0.0) * ages.last if self.a50 is None else self.a50
        return np.asarray(expit(self.slope * (ages.values - a50)))


def _form(value: Any) -> str:
    # pydantic puts the tag in an error's key, from which one in brackets is dropped.
    return "[curve]" if isinstance(value, Logistic) or hasattr(value, "items") else "[list]"


Selectivity = Annotated[
    Annotated[tuple[NonNegative, ...], Tag("[list]")] | Annotated[Logistic, Tag("[curve]")],
    Discriminator(_form),
]
