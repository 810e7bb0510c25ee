"""What a production fit keeps: for its forecast, its report and its next start."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.population.production import BiomassOutlook, SurplusProduction
from procedures.assessments.biomass.production.model import standard_errors


@dataclass(frozen=True)
class UncertainOutlook(BiomassOutlook):
    """With the standard errors of ln(B/Bmsy) and of ln(Fmsy B) in the advice year."""

    relative_biomass_se: Array
    catch_se: Array


@dataclass(frozen=True)
class ProductionEstimates:
    """A block's fits."""

    model: SurplusProduction
    """The production curve."""
    theta: Array
    """The log parameters: (replicate, 4)."""
    covariance: Array
    """Their covariance: (replicate, 4, 4)."""
    catch: Array
    """The catches that were fitted: (replicate, year)."""
    biomass: Array
    """On 1 January, to the year after the last catch: (replicate, year)."""
    q: Mapping[str, Array]
    """By name, each index's catchability, NaN if it was not used: (replicate,)."""
    sd: Mapping[str, Array]
    """By name, the root mean square of each index's log residuals: (replicate,)."""

    def outlook(self, catches: Array) -> UncertainOutlook:
        """The advice year, after `catches` (replicate, year); NaN is the last harvest rate."""
        status_quo = self.catch[:, -1] / self.biomass[:, -2]
        biomass, taken = self.model.project(self.biomass[:, -1], status_quo, catches)
        catch = dense(np.concatenate([self.catch, taken], axis=1))
        errors = standard_errors(self.theta, self.covariance, catch, catch.shape[1])[:, :, 0]
        return UncertainOutlook(self.model, biomass, errors[1], errors[2])
