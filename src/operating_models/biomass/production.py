"""A stock that is one biomass, from parameters or conditioned on catches and indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse.data.advice import Advice
from mse.data.stock import Stock
from mse.errors import InputError
from mse.numerics.arrays import Array, dense
from mse.parts.registry import register
from mse.parts.settings import Correlation, NonNegative
from mse.population.production import (
    MAX_HARVEST_RATE,
    SHAPES,
    Curve,
    SurplusProduction,
    check_shape,
    managers_points,
)
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.roles.operating_model import Dynamics, Population
from mse.roles.step import Step
from operating_models.biomass.population import BiomassPast, BiomassPopulation, ProcessError
from operating_models.biomass.production_fit import FittedBiomass
from operating_models.fished_model import FishedModel
from operating_models.history.drawn import DrawnPositive, draw
from operating_models.history.fishing_history import FishingHistory

_USUAL_K = 1000.0


def _named(basis: object) -> object:
    return {"name": "production", **basis} if isinstance(basis, Mapping) else basis


@register("production")
class ProductionModel(FishedModel):
    """Schaefer, Fox or Pella-Tomlinson dynamics with process error. F is the harvest rate, C/B.

    With `r` it is made from parameters, of which any given as [low, high] is drawn for each
    replicate. Without, it is conditioned on the stock's catches and indices.
    """

    r: DrawnPositive | None = None
    """The growth rate (per year), below 2."""
    k: DrawnPositive | None = None
    """The unfished biomass (t). Left out, 1,000."""
    curve: Curve = "schaefer"
    """The production curve."""
    shape: DrawnPositive | None = None
    """Pella and Tomlinson's n."""
    history: FishingHistory = FishingHistory()
    """How a stock that is made from parameters was fished before."""
    basis: Annotated[Assessment | None, BeforeValidator(_named)] = None
    """The assessment of the real data. Left out, production with this curve and shape."""
    process_sd: NonNegative = 0.1
    """The standard deviation of the log error in each new biomass. It is unbiased in the mean."""
    process_rho: Correlation = 0.0
    """The correlation of one year's process error with the next."""
    max_fbar: Annotated[float, Field(gt=0, le=1)] = MAX_HARVEST_RATE
    """The cap on the harvest rate. A catch that needs more is not taken in full."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_shape(self.curve, self.shape, "operating_model")
        if self.r is not None:
            if self.basis is not None:
                raise ValueError("give r to make a stock, or basis to condition on one, not both")
            if np.max(self.r) >= 2:
                raise ValueError("r must be below 2, or the yearly model oscillates")
            if self.curve not in SHAPES and self.shape is None:
                raise ValueError("the pella_tomlinson curve needs a shape, such as 1.5")
        elif (
            self.k is not None or self.history != FishingHistory() or isinstance(self.shape, tuple)
        ):
            raise ValueError(
                "k, history and a drawn shape make a stock from parameters; give r too"
            )
        elif self.basis is not None and self.curve != "schaefer":
            raise ValueError("with a basis, set the curve and shape there, as basis.curve")
        return self

    @property
    def reads_stock(self) -> bool:
        return self.r is None

    @property
    def process_error(self) -> ProcessError:
        """The error in each new biomass."""
        return ProcessError(self.process_sd, self.process_rho)

    def fit(self, stock: Stock | None) -> "ProductionDynamics":
        if self.r is not None:
            return ProductionDynamics(self, None, ("stock",), self.history.last_year + 1)
        if stock is None:
            raise InputError("operating_model=production needs stock.path, or operating_model.r.")
        usual = {"name": "production", "curve": self.curve, "shape": self.shape}
        fitted = FittedBiomass.fit(stock, self.basis or Assessment.parse(usual))
        return ProductionDynamics(self, fitted, (stock.name,), stock.data.last_year + 1)

    def productivity(self, draws: Draws | None) -> SurplusProduction:
        """Each replicate's parameters; with no draws, the central ones."""
        given = {"r": self.r, "k": self.k or _USUAL_K, "shape": SHAPES.get(self.curve, self.shape)}
        size = (draws.size if draws else 1,)
        return SurplusProduction(
            *(dense(draw(x or 0.0, name, draws), size) for name, x in given.items())
        )


@dataclass(frozen=True)
class ProductionDynamics(Dynamics):
    """The model, with its fit to real data if it has one."""

    settings: ProductionModel
    fitted: FittedBiomass | None
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> BiomassPast:
        if self.fitted is not None:
            return self.fitted.past(draws)
        history, error = self.settings.history, self.settings.process_error
        model, deviation, factors = self.settings.productivity(draws), None, []
        for year in range(history.first_year, self.first_year):
            deviation = error.deviation(deviation, year, draws)
            factors.append(error.factor(deviation))

        def biomass_under(rate: Array) -> Array:
            biomass = [_equilibrium(model, rate[:, 0])]
            for year, factor in enumerate(factors):
                left = model.after(biomass[-1], rate[:, year] * biomass[-1])
                biomass.append(model.floored(left * factor))
            return np.stack(biomass, axis=1)

        rate = history.fbar(
            model.points["fmsy"],
            self.settings.max_fbar,
            lambda rate: biomass_under(rate)[:, -2] / model.k,
            draws,
        )
        biomass = biomass_under(rate)
        return BiomassPast(history.first_year, model, biomass, rate * biomass[:, :-1], deviation)

    def start(self, conditioned: BiomassPast, draws: Draws, years: int) -> Sequence[Population]:
        model = self.settings
        settings = (model.process_error, model.scenarios, model.max_fbar)
        return [BiomassPopulation(conditioned, *settings, draws, years)]

    def advance(
        self, truth: Sequence[Population], removals: Sequence[Advice], step: Step
    ) -> Sequence[Population]:
        cast(BiomassPopulation, truth[0]).advance(removals[0])
        return truth

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        points = (self.fitted.estimate if self.fitted else self.settings.productivity(None)).points
        return managers_points(float(points["fmsy"][0]), float(points["bmsy"][0]), given)


def _equilibrium(model: SurplusProduction, rate: Array) -> Array:
    """The biomass that a harvest rate leaves; at least a hundredth of K, should it leave none."""
    m, load = model.shape - 1, rate / model.r
    left = np.maximum(1 - m * load, 1e-300)
    log_depletion = np.where(m == 0, -load, np.log(left) / np.where(m == 0, 1.0, m))
    return model.k * np.maximum(np.exp(log_depletion), 0.01)
