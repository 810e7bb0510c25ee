"""A stock that is one biomass, from parameters or conditioned on catches and indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mse.data.stock import Stock
from mse.errors import InputError
from mse.numerics.arrays import Array, dense, ratio
from mse.parts.registry import register
from mse.parts.settings import Correlation, Relative
from mse.population.production import (
    MAX_HARVEST_RATE,
    SHAPES,
    Curve,
    SurplusProduction,
    check_shape,
    managers_points,
)
from mse.randomness import Draws, autoregress
from mse.roles.assessment import Assessment
from operating_models.biomass.basis import named
from operating_models.biomass.population import BiomassPast, BiomassPopulation, affected_production
from operating_models.biomass.production_fit import FittedBiomass
from operating_models.fished_model import FishedModel, OneStockDynamics
from operating_models.history.drawn import Drawn, DrawnPositive, deviations_in, draw
from operating_models.history.fishing_history import PILOT, FishingHistory
from operating_models.scenarios.base import Effects

_USUAL_K = 1000.0
_PROCESS_ERROR = "process error"


@register("production")
class ProductionModel(FishedModel):
    """Schaefer, Fox or Pella-Tomlinson dynamics with process error. F is the harvest rate, C/B.

    With `r` it is made from parameters, of which any given as [low, high] is drawn for each
    replicate. Without, it is conditioned on the stock's catches and indices.
    """

    has_ages: ClassVar[bool] = False
    aliases: ClassVar = {"process_rho": "process_autocorrelation"}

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
    basis: Annotated[Assessment | None, named("production")] = None
    """The assessment of the real data. Left out, production with this curve and shape."""
    process_sd: Relative = 0.1
    """The standard deviation of the log error in each new biomass. It is unbiased in the mean."""
    process_autocorrelation: Correlation = 0.0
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

    def fit(self, stock: Stock | None) -> "ProductionDynamics":
        if self.r is not None:
            shape = self.shape or SHAPES[self.curve]
            made = MadeUpBiomass(self, {"r": self.r, "k": self.k or _USUAL_K, "shape": shape})
            made.check()
            return ProductionDynamics(self, made, ("stock",), self.history.last_year + 1)
        if stock is None:
            raise InputError("operating_model=production needs stock.path, or operating_model.r.")
        usual = {"name": "production", "curve": self.curve, "shape": self.shape}
        fitted = FittedBiomass.fit(stock, self.basis or Assessment.parse(usual))
        return ProductionDynamics(self, fitted, (stock.name,), stock.data.last_year + 1)


@dataclass(frozen=True)
class MadeUpBiomass:
    """A stock from its `parameters`, which are `r`, `k` and `shape`, and a made-up past."""

    settings: ProductionModel
    parameters: Mapping[str, Drawn]

    @property
    def estimate(self) -> SurplusProduction:
        """The model with the central parameters."""
        return self._model(None)

    def check(self) -> None:
        """Say if the past that was asked for is out of reach."""
        history = self.settings.history
        if history.depletion is not None:
            past = self.past(PILOT)
            history.note_depletion(past.biomass[:, -2] / past.model.k, PILOT)
        elif history.gives_level:
            past = self.past(PILOT)
            history.note_cap(past.catch / past.biomass[:, :-1], self.settings.max_fbar)

    def past(self, draws: Draws) -> BiomassPast:
        """One history a replicate."""
        settings, history, model = self.settings, self.settings.history, self._model(draws)
        sd, rho = settings.process_sd, settings.process_autocorrelation
        deviations = deviations_in(history.span, _PROCESS_ERROR, sd, rho, draws)
        factors = _mean_unbiased(deviations, sd)

        def biomass_under(rate: Array) -> Array:
            biomass = [_equilibrium(model, rate[:, 0])]
            for year, factor in enumerate(factors.T):
                left = model.after(biomass[-1], rate[:, year] * biomass[-1])
                biomass.append(model.floored(left * factor))
            return np.stack(biomass, axis=1)

        rate = history.fbar(
            model.points["fmsy"],
            lambda: ratio(model.r, np.maximum(model.shape - 1, 0)),
            settings.max_fbar,
            lambda rate: biomass_under(rate)[:, -2] / model.k,
            draws,
        )
        biomass = biomass_under(rate)
        catch = rate * biomass[:, :-1]
        return BiomassPast(history.first_year, model, biomass, catch, deviations[:, -1])

    def _model(self, draws: Draws | None) -> SurplusProduction:
        size = (draws.size if draws else 1,)
        return SurplusProduction(
            **{name: dense(draw(x, name, draws), size) for name, x in self.parameters.items()}
        )


@dataclass(frozen=True)
class ProductionDynamics(OneStockDynamics[BiomassPast]):
    """The model with the source of its histories."""

    settings: ProductionModel
    source: MadeUpBiomass | FittedBiomass
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> BiomassPast:
        return self.source.past(draws)

    def start(
        self, conditioned: BiomassPast, draws: Draws, years: int
    ) -> Sequence[BiomassPopulation]:
        grow = _Growth(conditioned.model, self.settings, draws, conditioned.deviation)
        return [BiomassPopulation(conditioned, grow, self.settings, draws, years)]

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        points = self.source.estimate.points
        fmsy, bmsy, b0 = (float(points[name][0]) for name in ("fmsy", "bmsy", "b0"))
        return {"b0": b0} | managers_points(fmsy, bmsy, given)


@dataclass
class _Growth:
    """One block's `BiomassGrowth`. Its process error carries on from the last `deviation`."""

    model: SurplusProduction
    settings: ProductionModel
    draws: Draws
    deviation: Array | None

    def __call__(self, year: int, biomass: Array, catch: Array, effects: Effects) -> Array:
        model, sd = self.model, self.settings.process_sd
        production = affected_production(model.surplus(biomass), biomass, effects)
        shock = sd * self.draws.normal(_PROCESS_ERROR, year)
        self.deviation = autoregress(self.deviation, shock, self.settings.process_autocorrelation)
        survival = np.exp(-np.ravel(effects.added_m)) * _mean_unbiased(self.deviation, sd)
        return model.floored((biomass + production - catch) * survival)


def _mean_unbiased(deviation: Array, sd: float) -> Array:
    return np.exp(deviation - sd**2 / 2)


def _equilibrium(model: SurplusProduction, rate: Array) -> Array:
    """The biomass that a harvest rate leaves; at least a hundredth of K, should it leave none."""
    m, load = model.shape - 1, rate / model.r
    left = np.maximum(1 - m * load, 1e-300)
    log_depletion = np.where(m == 0, -load, np.log(left) / np.where(m == 0, 1.0, m))
    return model.k * np.maximum(np.exp(log_depletion), 0.01)
