"""One step back along a cohort (Darby and Flatman 1994)."""

import math

from mse.numerics.compiled import kernel


@kernel
def pope_step(survivors: float, catch: float, m: float) -> tuple[float, float]:
    """Numbers on 1 January and F, taking the catch at mid-year (Pope 1972)."""
    half = math.exp(m / 2)
    return (survivors * half + catch) * half, math.log1p(catch / (half * survivors))


@kernel
def exact_step(survivors: float, catch: float, m: float) -> tuple[float, float]:
    """Numbers on 1 January and F by Baranov's equation: Newton's method from Pope's F."""
    f = pope_step(survivors, catch, m)[1]
    for _ in range(50 if f > 0 else 0):
        z = f + m
        grown = math.expm1(z)
        step = math.log(survivors * f / z * grown / catch) / (1 / f - 1 / z + 1 + 1 / grown)
        f = max(f - step, f / 10)
        if not abs(step) > 1e-8 * f:  # Convergence is quadratic: what is left is rounding.
            break
    return survivors * math.exp(f + m), f


@kernel
def step_back(survivors: float, catch: float, m: float, exact: bool) -> tuple[float, float]:
    """Numbers on 1 January and F, by either equation."""
    return exact_step(survivors, catch, m) if exact else pope_step(survivors, catch, m)


@kernel
def numbers_at_start(catch: float, f: float, m: float) -> float:
    """Numbers on 1 January that give a catch under F."""
    return catch * (f + m) / (f * -math.expm1(-f - m)) if catch > 0 and f > 0 else 0.0


@kernel
def numbers_at_end(catch: float, f: float, m: float) -> float:
    """The survivors on 31 December of a catch taken under F."""
    return catch * (f + m) / (f * math.expm1(f + m)) if catch > 0 and f > 0 else 0.0
