"""Parameters that are fixed or drawn for each replicate, and a made-up past's deviations."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from mse.numerics.arrays import Array
from mse.randomness import Draws, autoregress


def _check_form(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError("give one number, or [low, high] to draw it for each replicate")
    return value


def _within(low: float, high: float, reaches_low: bool = False) -> AfterValidator:
    def check(value: float | tuple[float, float]) -> float | tuple[float, float]:
        least, most = value if isinstance(value, tuple) else (value, value)
        if least > most:
            raise ValueError(f"{[least, most]} runs backwards; write it as [low, high]")
        if reaches_low and least < low:
            raise ValueError(f"it must be {low:g} or more, not {value}")
        if not ((reaches_low or low < least) and most < high):
            ceiling = f" and below {high:g}" if np.isfinite(high) else ""
            raise ValueError(f"it must be above {low:g}{ceiling}, not {value}")
        return value

    return AfterValidator(check)


Drawn = Annotated[float | tuple[float, float], BeforeValidator(_check_form)]
DrawnNumber = Annotated[Drawn, _within(-np.inf, np.inf)]
DrawnPositive = Annotated[Drawn, _within(0, np.inf)]
DrawnNonNegative = Annotated[Drawn, _within(0, np.inf, reaches_low=True)]
DrawnShare = Annotated[Drawn, _within(0, 1)]
DrawnSteepness = Annotated[Drawn, _within(0.2, np.inf)]


def draw(value: Drawn, name: str, draws: Draws | None) -> Array:
    """A uniform draw, (replicate,); or shape (1,) if it is fixed, or the midpoint is wanted."""
    if isinstance(value, tuple) and draws is not None:
        return value[0] + (value[1] - value[0]) * draws.uniform(f"parameter {name}")
    return np.array([np.mean(value)])


def deviations_in(years: range, stream: str, sd: float, rho: float, draws: Draws) -> Array:
    """Stationary AR(1) deviations, (replicate, year), from a stream's draws in those years."""
    deviations, last = np.empty((draws.size, len(years))), None
    for at, year in enumerate(years):
        last = deviations[:, at] = autoregress(last, sd * draws.normal(stream, year), rho)
    return deviations
