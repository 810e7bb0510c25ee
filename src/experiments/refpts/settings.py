"""The settings of `mse refpts`."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from experiments.config.stock_choice import StockChoice, name_filed_model
from mse.execution.clusters import Cluster, Local
from mse.histories.productivity import USUAL_YEARS, Period
from mse.parts.settings import (
    Correlation,
    Range,
    Relative,
    Settings,
    Whole,
    one_or_more,
)
from mse.reference_points.deterministic import SPR_PERCENTS
from mse.reference_points.doubts import Keys
from mse.reference_points.ices import EqSim
from mse.reference_points.plotmsy import PlotMsy
from mse.reference_points.pope import Pope
from mse.roles.assessment import Assessment

KEYS = Keys(blim="blim", fmsy="", autocorrelation="recruitment_autocorrelation")
"""What warnings call these settings."""
_FOR_ALL = {"stock", "assessment", "seed", "method", "blim", "draws", "curves", "spr_percents"}
_FOR_ALL |= {"biology_years", "selectivity_years", "recruitment_years", "pope"}
_MOST_KEPT_DRAWS = 20_000  # PlotMSY and StochSim hold each draw's results in memory.
_USED = {
    "eqsim": {*EqSim.model_fields, "margins", "cluster"},
    "plotmsy": {"plotmsy"},
    "stochsim": {"stochsim", "btrigger", "recruitment_autocorrelation", "cluster"},
}

Percents = Annotated[
    tuple[Annotated[float, Field(gt=0, lt=100)], ...], BeforeValidator(one_or_more)
]


class StochSim(Settings):
    """The loop that StochSim runs. Its errors are AR(1) series on the log scale."""

    aliases: ClassVar = {
        "assessment_rho": "assessment_autocorrelation",
        "weight_rho": "weight_autocorrelation",
    }

    reference_age: Whole | None = None
    """The youngest age in the reference biomass. Left out, the first of the Fbar ages."""
    assessment_sd: Relative = 0.2
    """The standard deviation of the log error in stock size."""
    assessment_autocorrelation: Correlation = 0.5
    """The correlation of one year's assessment error with the next."""
    weight_sd: Relative = 0.1
    """The standard deviation of the log of a yearly factor on all weights at age."""
    weight_autocorrelation: Correlation = 0.5
    """The correlation of one year's weight factor with the next."""
    years: Annotated[int, Field(ge=9, le=300)] = 60
    """The years to project. Yield and risk are those of the last third."""


class RefptsSettings(EqSim):
    """Reference points for one stock."""

    untried: ClassVar = frozenset({"cluster", "seed", "draws", "method", "blim", "btrigger"})

    stock: StockChoice = StockChoice()
    """The stock's files."""
    assessment: Assessment | None = None
    """The assessment of the raw data. Left out, the file's own estimates are used if it has any,
    and otherwise the method that the data suit, as in `mse assess`."""
    method: Literal["eqsim", "plotmsy", "stochsim"] = "eqsim"
    """The method that stands beside the deterministic points."""
    biology_years: Period = USUAL_YEARS
    """The years of weights, maturity and M: a number of last years, or [first, last]."""
    selectivity_years: Period = USUAL_YEARS
    """The years of selectivity and the share landed: a number of last years, or [first, last]."""
    recruitment_years: Range | None = None
    """The years of recruitment that are fitted, as [first, last]. Left out, all."""
    spr_percents: Percents = SPR_PERCENTS
    """The percentages of unfished SSB per recruit whose F is reported."""
    margins: Literal["assumed", "bootstrap"] = "assumed"
    """Where `ssb_sd` and `f_sd` come from if they are left out: as they say, or from the bootstrap
    of a tuned VPA."""
    pope: Pope = Pope()
    """Pope's plot."""
    plotmsy: PlotMsy = PlotMsy()
    """The settings of `method=plotmsy`."""
    stochsim: StochSim = StochSim()
    """The settings of `method=stochsim`."""
    cluster: Cluster = Local()
    """Where the work runs."""

    if TYPE_CHECKING:  # Parts and nested settings are also given as names and dicts.

        def __init__(self, /, **values: Any) -> None: ...

    @classmethod
    def _choose(cls, values: Any) -> Any:
        return name_filed_model(values)

    @property
    def used(self) -> set[str]:
        """The keys that the method reads."""
        return _FOR_ALL | _USED[self.method]

    @model_validator(mode="after")
    def _check_used(self) -> Self:
        unused = self.model_fields_set - self.used - {"cluster"}
        if self.method == "plotmsy":
            unused |= self.model_fields_set & {"curves"}
        if self.method != "eqsim" and self.draws > _MOST_KEPT_DRAWS:
            raise ValueError(f"draws: method={self.method} takes at most {_MOST_KEPT_DRAWS:,}")
        if unused:
            raise ValueError(
                f"{self.as_typed(min(unused))} has no effect on method={self.method}. Drop it, or "
                "change method"
            )
        return self
