"""The classical models of yield per recruit, from a few figures (Mohn, in Rivard 1988).

Each gives a function of F. Yield is in the unit of the weights.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse.errors import InputError
from mse.numerics.arrays import Array, dense
from mse.population.schedule import Schedule
from mse.reference_points import equilibrium

_STEP = 1e-20


@dataclass(frozen=True)
class YieldPerRecruit:
    """Call it with F for the yield. `fmax` and `f01` are NaN if they do not exist."""

    curve: Callable[[Array], Array]
    fmax: float
    f01: float

    def __call__(self, f: ArrayLike) -> Array:
        return self.curve(dense(f).ravel()).reshape(np.shape(f))

    @classmethod
    def thompson_bell(
        cls,
        weight: ArrayLike,
        selectivity: ArrayLike,
        m: ArrayLike,
        plus_group: bool = False,
        steps: int = 1,
    ) -> "YieldPerRecruit":
        """From a value for each age, or with `steps` a year for each step. F and `m` are yearly."""
        try:
            weight, selectivity, m = (
                dense(x, np.shape(weight))[None] for x in (weight, selectivity, m)
            )
        except ValueError:
            raise InputError(
                "Give selectivity and m as one number, or one for each weight."
            ) from None
        ones, zeros = np.ones_like(weight), np.zeros_like(weight)
        rates = Schedule(
            selectivity / steps, m / steps, ones, weight, weight, weight, ones, zeros, zeros
        )
        recruit = equilibrium.one_recruit(rates)
        return cls(
            lambda f: equilibrium.equilibrium(f[None], rates, plus_group, recruit)["landings"][0],
            float(equilibrium.fmax(rates, plus_group)[0]),
            float(equilibrium.f01(rates, plus_group)[0]),
        )

    @classmethod
    def beverton_holt(
        cls,
        winf: float,
        k: float,
        t0: float,
        m: float,
        recruit_age: float,
        capture_age: float,
        last_age: float | None = None,
    ) -> "YieldPerRecruit":
        """Von Bertalanffy growth, and knife-edge capture up to `last_age` or for ever."""
        powers = np.arange(4)
        terms = np.array([1, -3, 3, -1]) * np.exp(-powers * k * (capture_age - t0))

        def curve(f: Array) -> Array:
            decay = f[:, None] + m + powers * k
            left = 0 if last_age is None else np.exp(-decay * (last_age - capture_age))
            caught = np.sum(terms * (1 - left) / decay, axis=1)
            return f * winf * np.exp(-m * (capture_age - recruit_age)) * caught

        return cls._of_formula(curve)

    @classmethod
    def baranov(
        cls, condition: float, growth: float, m: float, recruit_length: float, capture_length: float
    ) -> "YieldPerRecruit":
        """Length grows by `growth` a year for ever, and weight is `condition` times its cube."""
        biomass = condition * capture_length**3
        biomass *= np.exp(-m * (capture_length - recruit_length) / growth)

        def curve(f: Array) -> Array:
            x = capture_length * (f + m) / growth
            return f / (f + m) * biomass * (1 + 3 / x + 6 / x**2 + 6 / x**3)

        return cls._of_formula(curve)

    @classmethod
    def _of_formula(cls, curve: Callable[[Array], Array]) -> "YieldPerRecruit":
        from scipy.optimize import brentq

        def slope(f: float) -> float:
            """A complex step gives the derivative with no cancellation."""
            return float(curve(np.array([f + _STEP * 1j]))[0].imag / _STEP)

        def f_at(target: float) -> float:
            if slope(equilibrium.HIGHEST_F) >= target:
                return np.nan
            return float(brentq(lambda f: slope(f) - target, 0, equilibrium.HIGHEST_F))

        return cls(curve, f_at(0.0), f_at(slope(0.0) / 10))
