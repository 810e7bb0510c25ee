"""A production model's forecast, with its uncertainty."""

from dataclasses import dataclass

from mse.numerics.arrays import Array
from mse.population.production import BiomassOutlook


@dataclass(frozen=True)
class UncertainOutlook(BiomassOutlook):
    """With the standard errors of ln(B/Bmsy) and of ln(Fmsy B) in the advice year."""

    relative_biomass_se: Array
    catch_se: Array
