"""A true stock that is drawn from a SPiCT fit, and goes on in continuous time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse.data.belief import Belief
from mse.data.biomass_index import without_ages
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.fit import fit_stock
from mse.histories.redraw import PILOT, Refits, redrawn
from mse.notes import note, warn
from mse.numerics.arrays import Array, dense, total
from mse.parts.registry import register
from mse.parts.settings import Relative
from mse.population.diffusion import log_points
from mse.population.production import managers_points
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.roles.fitted import DiffusionFit
from operating_models.biomass.basis import BASIS_KEY, add_a_prior, named
from operating_models.biomass.diffusion import DiffusionPopulation
from operating_models.biomass.drawn_status import compare_with_fit
from operating_models.fished_model import FishedModel, OneStockDynamics

_ADD_A_PRIOR = add_a_prior("priors.logr")
_MANY_REDRAWN = 0.1


@register("spict")
class SpictStock(FishedModel):
    """Each replicate is a joint draw of a SPiCT fit's parameters, past biomass and past F.

    The future has that replicate's process error, and its data have the fitted errors.
    """

    has_ages: ClassVar[bool] = False

    basis: Annotated[Assessment, named("spict")] = Field(
        default_factory=lambda: Assessment.parse("spict")
    )
    """The assessment of the real data."""
    catch_sd: Relative | None = None
    """The log error of the reported catch. Left out, each replicate's sdc times the recent
    stdevfac."""

    def fit(self, stock: Stock | None) -> "SpictDynamics":
        if stock is None:
            raise InputError("operating_model=spict needs catches and an index. Set stock.path.")
        fitted = fit_stock(
            stock, self.basis, BASIS_KEY, fix="Give a table of year, catch and index."
        )
        fitted.require_success()
        data = stock.data
        source = DrawnFits(data, fitted.assessment, fitted.belief)
        pilot = source.drawn(PILOT)
        failed = _judged(pilot).failed_share(fitted.chosen, _ADD_A_PRIOR)
        note("Each replicate's parameters and history are a joint draw from the spict fit.")
        if failed:
            text = f"About {failed:.0%} of the draws have no MSY, and are drawn again."
            if failed > _MANY_REDRAWN:
                warn("undetermined_fit", f"{text} The rest may understate the risk. {_ADD_A_PRIOR}")
            else:
                note(text)
        compare_with_fit(pilot, fitted.belief, _ADD_A_PRIOR)
        real = replace(without_ages(data, pilot.surveys, pilot.first_year), filed=data.filed)
        for name, factor in pilot.sd_factors.items():
            if not math.isclose(factor, 1):
                note(
                    f"Simulated values of {name} have a stdevfac of {factor:.3g}, the geometric "
                    "mean of its last five."
                )
        return SpictDynamics(self, source, real, (stock.name,), data.last_year + 1)


@dataclass(frozen=True)
class DrawnFits:
    """A fit to real data, to draw from."""

    data: Observations
    basis: Assessment
    belief: Belief

    def drawn(self, draws: Draws) -> DiffusionFit:
        """One draw a replicate, whether or not it makes sense."""
        if (drawn := self.basis.draw_diffusions(self.data, self.belief, draws)) is None:
            raise InputError(
                f"{BASIS_KEY}={self.basis.label} gives no production model in continuous time. "
                "Choose spict, or another operating model."
            )
        return drawn

    def tried(self, draws: Draws) -> Refits:
        """The same, with those marked that have reference points."""
        return _judged(self.drawn(draws))

    def past(self, draws: Draws) -> DiffusionFit:
        """One draw a replicate, each with reference points."""
        first, who = self.drawn(draws), f"{BASIS_KEY}={self.basis.label}"
        tables: dict = dict(redrawn(_judged(first), self.tried, draws, who, _ADD_A_PRIOR))
        return replace(first, **tables)


def _judged(drawn: DiffusionFit) -> Refits:
    tables: dict[str, Array] = {k: x for k, x in vars(drawn).items() if isinstance(x, np.ndarray)}
    return Refits(tables, np.isfinite(total(log_points(dense(drawn.curve)))))


@dataclass(frozen=True)
class SpictDynamics(OneStockDynamics[DiffusionFit]):
    """The model with its fit. `real` holds the data that managers are shown of the past."""

    settings: SpictStock
    source: DrawnFits
    real: Observations
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> DiffusionFit:
        past, sd = self.source.past(draws), self.settings.catch_sd
        return past if sd is None else replace(past, catch_sd=np.full(draws.size, sd))

    def start(
        self, conditioned: DiffusionFit, draws: Draws, years: int
    ) -> Sequence[DiffusionPopulation]:
        return [DiffusionPopulation(conditioned, self.real, self.settings, draws, years)]

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        fmsy, bmsy, b0 = (float(self.source.belief.values[x][0]) for x in ("fmsy", "bmsy", "k"))
        return {"b0": b0} | managers_points(fmsy, bmsy, given)
