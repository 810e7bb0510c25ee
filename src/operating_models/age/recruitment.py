"""Future recruitment: a curve for each replicate, and deviations that carry on from its past."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from scipy.special import ndtr

from mse.data.estimates import StockAtAge
from mse.errors import InputError
from mse.numerics.arrays import Array, dense, total
from mse.parts.settings import Correlation, NonNegative, Positive, Range, Settings
from mse.randomness import Draws, autoregress
from mse.recruitment.curves import Curves
from mse.recruitment.fitting import FEWEST_PAIRS, fit_curves, fit_resampled, usable_pairs


@dataclass(frozen=True)
class RecruitmentProcess:
    """Each replicate's curve, and the log deviations from it."""

    curves: Curves
    """The curves, with the spread and autocorrelation of their deviations."""
    last: Array
    """The deviation of the last historical year: (replicate,)."""
    innovations: Array | None = None
    """Past shocks (replicate, n) to draw in place of normal ones. NaNs come last, never drawn."""
    mean_unbiased: bool = False
    """Whether the curve is the mean of recruitment, rather than the median."""

    def deviation(self, previous: Array, shock: Array) -> Array:
        """The next log deviation, given a standard normal `shock` (replicate,)."""
        if self.innovations is None:
            return autoregress(previous, self.curves.sigma * shock, self.curves.rho)
        count = total(np.isfinite(self.innovations))
        pick = np.minimum(ndtr(shock) * count, count - 1).astype(int)
        return self.curves.rho * previous + self.innovations[np.arange(pick.size), pick]

    def multiplier(self, deviation: Array) -> Array:
        """Recruits over the curve's value."""
        return np.exp(deviation - self.mean_unbiased * self.curves.sigma**2 / 2)


class Recruitment(Settings):
    """The stock-recruit curve, fitted to each replicate's own history, and its deviations."""

    aliases: ClassVar = {"rho": "autocorrelation"}

    curve: str | tuple[str, ...] = "hockey_stick"
    """The curve. From a list, each replicate draws one by its AIC weight."""
    parameters: dict[Literal["a", "b", "c"], Positive] | None = None
    """The curve's parameters, in thousands and tonnes, in place of a fit."""
    years: Range | None = None
    """The years of recruitment that are fitted, as [first, last]. Left out, all."""
    bootstrap: bool = False
    """Whether each replicate fits a resample of its pairs, for the curve's sampling error."""
    deviations: Literal["lognormal", "resampled"] = "lognormal"
    """Whether the yearly shocks of the AR(1) log deviations are normal, or drawn from the past."""
    sd: NonNegative | None = None
    """The standard deviation of lognormal deviations. Left out, that of the residuals."""
    autocorrelation: Correlation | None = None
    """The correlation of one year's deviation with the next. Left out, that of the residuals."""
    mean_unbiased: bool = False
    """Whether the curve is the mean of recruitment. It is fitted as the median."""

    @property
    def names(self) -> tuple[str, ...]:
        """The curves to choose from."""
        return (self.curve,) if isinstance(self.curve, str) else self.curve

    def check(self, stock: StockAtAge) -> None:
        """Refuse settings that contradict each other or the stock."""
        key = "operating_model.recruitment"
        if self.deviations == "resampled" and self.sd is not None:
            raise InputError(f"{key}.sd has no effect on resampled deviations. Drop one of them.")
        if self.parameters and (len(self.names) != 1 or self.bootstrap):
            raise InputError(f"{key}.parameters fix one curve. Name one, without a bootstrap.")
        if self.years and not stock.first_year <= self.years[0] <= self.years[1] <= stock.last_year:
            raise InputError(
                f"{key}.years: {list(self.years)} is not within the history, "
                f"{stock.first_year} to {stock.last_year}."
            )
        ssb, recruits = self._pairs(stock)
        usable = int(usable_pairs(ssb, recruits).min())
        if usable < FEWEST_PAIRS and not (self.parameters and self.sd is not None):
            raise InputError(
                f"{key}: only {usable} stock-recruit pairs, and a fit needs {FEWEST_PAIRS}. "
                f"Use more years, or give {key}.parameters and {key}.sd."
            )

    def fit(self, stock: StockAtAge, draws: Draws) -> RecruitmentProcess:
        """The process of each replicate of a history."""
        ssb, recruits = self._pairs(stock)
        if self.parameters:
            given = {str(key): value for key, value in self.parameters.items()}
            curves = Curves.given(self.names[0], draws.size, **given)
            curves = curves.with_deviations(curves.residuals(ssb, recruits))
        elif self.bootstrap:
            curves = fit_resampled(ssb, recruits, self.names, draws)
        else:
            curves = fit_curves(ssb, recruits, self.names, draws)
        rho = curves.rho if self.autocorrelation is None else self.autocorrelation
        sigma = curves.sigma if self.sd is None else self.sd
        curves = replace(curves, sigma=dense(sigma, (draws.size,)), rho=dense(rho, (draws.size,)))

        every_residual = curves.residuals(*stock.stock_recruit_pairs())
        last = np.nan_to_num(every_residual[:, -1]) if every_residual.size else np.zeros(draws.size)
        innovations = None
        if self.deviations == "resampled":
            residuals = curves.residuals(ssb, recruits)
            innovations = np.sort(residuals[:, 1:] - curves.rho[:, None] * residuals[:, :-1])
        return RecruitmentProcess(
            curves, last * (curves.sigma > 0), innovations, self.mean_unbiased
        )

    def _pairs(self, stock: StockAtAge) -> tuple[Array, Array]:
        if self.years:
            stock = stock.between(self.years[0] - stock.ages.first, self.years[1])
        return stock.stock_recruit_pairs()
