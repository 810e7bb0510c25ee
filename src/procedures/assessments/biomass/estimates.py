"""What a production model gives a rule: further needs, as in `mse.needs`."""

from dataclasses import dataclass

from mse.numerics.arrays import Array
from mse.population.production import BiomassOutlook

OWN_FMSY = "a production model's Fmsy and forecast"
"""`Belief.values["fmsy"]`, in the unit of F that `Belief.forecast` takes."""
MSY_UNCERTAINTY = "the uncertainty of a production model"
"""`Belief.values["bmsy"]`, and an `UncertainOutlook` from `Belief.forecast`."""


@dataclass(frozen=True)
class UncertainOutlook(BiomassOutlook):
    """With the standard errors of ln(B/Bmsy) and of ln(Fmsy B) in the advice year."""

    relative_biomass_se: Array
    catch_se: Array
