"""The ICES MSY rule on a production model, with a fractile of the catch for precaution."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from mse import needs
from mse.data.advice import Advice
from mse.data.belief import OutlookWithErrors, capped
from mse.parts.registry import register
from mse.parts.settings import Relative
from mse.roles.rule import Rule, Situation
from procedures.rules.model_based.trigger import cut_below_trigger

Fractile = Annotated[float, Field(gt=0, lt=1)]


@register("msy_fractile")
class MsyFractile(Rule):
    """Advise a low fractile of the catch at Fmsy, with F cut in proportion below a trigger.

    Below a limit the fishery is closed. Fmsy and Bmsy are the assessment's own, and change with it.
    """

    fractile: Fractile = 0.35
    """The fractile of the lognormal catch. With 0.5, uncertainty has no effect."""
    biomass_fractile: Fractile = 0.5
    """The fractile of B/Bmsy that is compared with the trigger and the limit."""
    f_fractile: Fractile = 0.5
    """Below 0.5, F is cut by the error of F/Fmsy, so that it passes its target with this chance."""
    trigger_share: Relative = 0.5
    """The trigger over Bmsy."""
    limit_share: Relative = 0.3
    """Blim over Bmsy, below which F is zero; 0 for no closure."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.MSY_UNCERTAINTY})

    @property
    def usual_assessment(self) -> str:
        return "production"

    def decide(self, situation: Situation[OutlookWithErrors]) -> Advice:
        outlook, values = situation.outlook, situation.belief.values
        relative = outlook.biomass / values["bmsy"]
        relative = relative * np.exp(ndtri(self.biomass_fractile) * outlook.relative_biomass_se)
        fbar = cut_below_trigger(values["fmsy"], relative, self.trigger_share)
        fbar = np.where(relative < self.limit_share, 0.0, fbar)
        if self.f_fractile != 0.5:
            error = getattr(outlook, "relative_f_se", outlook.catch_se)
            fbar = fbar * np.exp(ndtri(self.f_fractile) * error)
        fbar = capped(fbar, outlook)
        error = outlook.catch_se_at(fbar) if hasattr(outlook, "catch_se_at") else outlook.catch_se
        median, caution = outlook.catch(fbar), np.exp(ndtri(self.fractile) * error)
        factors = {
            "ssb": outlook.biomass,
            "relative_biomass": relative,
            "fmsy": values["fmsy"],
            "fbar": fbar,
            "median_catch": median,
            "catch_se": error,
            "multiplier": caution,
        }
        return Advice(median * caution, "catch", factors)
