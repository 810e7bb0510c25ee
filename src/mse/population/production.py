"""Yearly biomass dynamics (Schaefer; Fox; Pella and Tomlinson), for the truth and its managers.

    B[y+1] = B[y] + r B[y] (1 - (B[y]/K)^(n-1)) / (n-1) - C[y]

The shape n is 2 for Schaefer's model, and the limit at 1 is Fox's. B is on 1 January, and F is
the harvest rate C/B.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense, ratio
from mse.numerics.compiled import kernel

Curve = Literal["schaefer", "fox", "pella_tomlinson"]
SHAPES = {"schaefer": 2.0, "fox": 1.0}
MAX_HARVEST_RATE = 0.9
LEAST_DEPLETION = 1e-6


def check_shape(curve: Curve, shape: object, group: str) -> None:
    """Refuse a shape for a curve that has its own."""
    if shape is not None and curve in SHAPES:
        raise InputError(
            f"the {curve} curve has a fixed shape. Set {group}.curve=pella_tomlinson as well"
        )


def managers_points(fmsy: float, bmsy: float, given: Mapping[str, float]) -> dict[str, float]:
    """The reference points that ICES takes from a production model. `given` ones stand."""
    note("For a production model, Blim is 0.3 of Bmsy and Btrigger 0.5, unless they are given.")
    blim = given.get("blim", 0.3 * bmsy)
    return {"fmsy": fmsy, "bmsy": bmsy, "blim": blim, "btrigger": max(0.5 * bmsy, blim), **given}


@kernel
def relative_production(depletion: float, shape: float) -> float:
    """Surplus production over r B, at B/K = `depletion`."""
    if shape == 2:
        return 1 - depletion
    if shape == 1:
        return -math.log(depletion)
    return -math.expm1((shape - 1) * math.log(depletion)) / (shape - 1)


@kernel
def msy_depletion(shape: float) -> float:
    """Bmsy over K."""
    return math.exp(-1.0 if shape == 1 else -math.log(shape) / (shape - 1))


class BiomassModel(ABC):
    """A yearly step of one biomass without process error, which is all that a forecast needs."""

    max_harvest_rate: ClassVar[float] = MAX_HARVEST_RATE
    """The most of the biomass that a forecast takes in a year."""

    @property
    def points(self) -> dict[str, Array]:
        """Those of `fmsy`, `bmsy`, `msy` and `b0` that it knows, each (replicate,)."""
        return {}

    def unfished(self) -> Array:
        """Where the biomass settles with no catch: (replicate,), or (1,) if all share it."""
        return self.points["b0"]

    @abstractmethod
    def after(self, biomass: Array, catch: Array) -> Array:
        """The biomass a year later."""

    def project(self, biomass: Array, status_quo: Array, catches: Array) -> tuple[Array, Array]:
        """The biomass after `catches` (replicate, year), and what they could really take.

        A catch of NaN is taken at the harvest rate `status_quo`.
        """
        taken = np.empty(catches.shape)
        for year in range(catches.shape[1]):
            rate = np.where(
                np.isnan(catches[:, year]), status_quo, ratio(catches[:, year], biomass, 0.0)
            )
            taken[:, year] = np.minimum(rate, self.max_harvest_rate) * biomass
            biomass = self.after(biomass, taken[:, year])
        return biomass, taken


@dataclass(frozen=True)
class SurplusProduction(BiomassModel):
    """The growth rate `r`, the unfished biomass `k` and the `shape`: each dense (replicate,)."""

    r: Array
    k: Array
    shape: Array

    @property
    def points(self) -> dict[str, Array]:
        """`fmsy`, `bmsy`, `msy` and `b0`, without process error."""
        fmsy, bmsy = self.r / self.shape, self.k * _msy_depletions(self.shape)
        return {"fmsy": fmsy, "bmsy": bmsy, "msy": fmsy * bmsy, "b0": self.k}

    def surplus(self, biomass: Array) -> Array:
        """A year's surplus production from the biomass on 1 January."""
        return self.r * biomass * _relative_productions(dense(biomass / self.k), self.shape)

    def floored(self, biomass: Array) -> Array:
        """A biomass that is kept above zero."""
        return np.maximum(biomass, LEAST_DEPLETION * self.k)

    def after(self, biomass: Array, catch: Array) -> Array:
        return self.floored(biomass + self.surplus(biomass) - catch)


@dataclass(frozen=True)
class BiomassOutlook:
    """The biomass on 1 January of the advice year, (replicate,), all of which counts as SSB."""

    model: BiomassModel
    biomass: Array

    def ssb(self, fbar: Array) -> Array:
        """The biomass, which this year's fishing does not change."""
        return self.biomass

    def ssb_after(self, fbar: Array) -> Array:
        """The biomass a year later."""
        return self.model.after(self.biomass, self.catch(fbar))

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        """The weight that a harvest rate takes. The model knows no discards."""
        return np.minimum(fbar, self.model.max_harvest_rate) * self.biomass


@kernel
def _relative_productions(depletion: Array, shape: Array) -> Array:
    productions = np.empty(shape.size)
    for r in range(shape.size):
        productions[r] = relative_production(depletion[r], shape[r])
    return productions


@kernel
def _msy_depletions(shape: Array) -> Array:
    depletions = np.empty(shape.size)
    for r in range(shape.size):
        depletions[r] = msy_depletion(shape[r])
    return depletions
