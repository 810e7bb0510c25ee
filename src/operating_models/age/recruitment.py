"""Future recruitment: a curve for each replicate, and deviations that carry on from its past."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from mse.data.estimates import StockAtAge
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense, finite_mean, ratio, total
from mse.parts.settings import Correlation, Positive, Range, Relative, Settings
from mse.randomness import Draws, autoregress
from mse.recruitment.curves import Curves, check_list
from mse.recruitment.fitting import (
    FEWEST_PAIRS,
    fit_curves,
    fit_resampled,
    resample_pairs,
    usable_pairs,
)
from mse.recruitment.past_recruits import HOPEFUL_KERNEL, PastRecruits
from mse.roles.assessment import Histories
from mse.roles.fitted import RecruitmentFit

FITTED = "fitted"
"""The name for the curve of a state-space fit."""
_KERNEL = ("kernel",)
_EXACT_LAGS = 20  # Older shocks are so many, or so faded, that their sum is as good as normal.
_TAIL = 1e-12


@dataclass(frozen=True)
class RecruitmentProcess:
    """Each replicate's curve, and the log deviations from it."""

    curves: Curves
    """The curves, with the spread and autocorrelation of their deviations."""
    last: Array
    """The deviation of the last historical year: (replicate,)."""
    innovations: Array | None = None
    """Past shocks (replicate, n) to draw in place of normal ones. NaNs come last, never drawn."""
    log_mean: Array | float = 0.0
    """The log of the mean of exp(deviation) if the curve is the mean of recruitment, else 0."""
    bandwidth: Array | None = None
    """The sd (replicate,) of the normal noise that is added to each of the `innovations`."""
    past: PastRecruits | None = None
    """The year classes to draw from. A deviation then only says how good a one is drawn."""

    def recruits(self, ssb: Array, deviation: Array) -> Array:
        """The year class that an SSB gives under a log deviation, each (replicate,)."""
        if self.past is None:
            return self.curves.recruits(dense(ssb)) * self.multiplier(deviation)
        share = ndtr(ratio(deviation, self.curves.sigma, 0.0))
        return self.past.draw(ssb, np.maximum(share, _TAIL))

    def deviation(self, previous: Array, shock: Array) -> Array:
        """The next log deviation, given a standard normal `shock` (replicate,)."""
        if self.innovations is None:
            return autoregress(previous, self.curves.sigma * shock, self.curves.rho)
        count = total(np.isfinite(self.innovations))
        place = ndtr(shock) * count
        pick = np.minimum(place, count - 1).astype(int)
        drawn = self.innovations[np.arange(pick.size), pick]
        if self.bandwidth is not None:
            # Where a uniform draw lies within its pick is uniform too, and independent of the pick.
            drawn = drawn + self.bandwidth * ndtri(np.clip(place - pick, _TAIL, 1 - _TAIL))
        return self.curves.rho * previous + drawn

    def multiplier(self, deviation: Array) -> Array:
        """Recruits over the curve's value."""
        return np.exp(deviation - self.log_mean)

    @property
    def median_curves(self) -> Curves:
        """The curves about which log recruitment has a mean of zero."""
        if self.past is not None:
            return replace(self.curves, parameters=self.past.curves().parameters)
        return self.curves.scaled(dense(np.exp(-self.log_mean), self.last.shape))


class Recruitment(Settings):
    """The stock-recruit curve, fitted to each replicate's own history, and its deviations."""

    aliases: ClassVar = {"rho": "autocorrelation"}

    curve: str | tuple[str, ...] = "hockey_stick"
    """The curve. From a list, each replicate draws one by its AIC weight. With `fitted`, the curve
    and sd are each replicate's draw of those that the basis estimated. With `kernel`, recruits are
    drawn from those that a similar SSB gave in the past."""
    bandwidth: Positive | None = None
    """How near an SSB counts as similar under `curve=kernel`: a standard deviation of log SSB.
    Left out, each replicate's is chosen by cross-validation."""
    parameters: dict[Literal["a", "b", "c"], Positive] | None = None
    """The curve's parameters, in thousands and tonnes, in place of a fit."""
    years: Range | None = None
    """The years of recruitment that are fitted, as [first, last]. Left out, all, with the year in
    progress if a survey has seen its recruits."""
    bootstrap: bool = False
    """Whether each replicate fits a resample of its pairs, for the curve's sampling error."""
    deviations: Literal["lognormal", "resampled", "smoothed"] | None = "lognormal"
    """Whether the yearly shocks of the AR(1) log deviations are normal, drawn from the past ones,
    or drawn from a kernel density of the past residuals. With `curve=kernel` and no `sd`, leave it
    out or null to draw the past year classes themselves."""
    sd: Relative | None = None
    """The standard deviation of lognormal deviations. Left out, that of the residuals."""
    autocorrelation: Correlation | Literal["common"] | None = None
    """The correlation of one year's deviation with the next. Left out, that of each replicate's
    residuals; `common` gives all replicates that of the best estimates."""
    mean_unbiased: bool = False
    """Whether the curve is the mean of recruitment, and not the median. A fitted curve is raised
    to the mean of its past, so the true MSY points change and recruitment does not."""

    @property
    def names(self) -> tuple[str, ...]:
        """The curves to choose from."""
        return (self.curve,) if isinstance(self.curve, str) else self.curve

    @property
    def draws_past(self) -> bool:
        """Whether recruits are past year classes, and not a curve with deviations."""
        asked = self.deviations is not None and "deviations" in self.model_fields_set
        return self.names == _KERNEL and not asked and self.sd is None

    def describe(self) -> dict[str, Any]:
        """Written out, the default would read as a request for lognormal deviations."""
        deviations = None if self.draws_past else self.deviations or "lognormal"
        return super().describe() | {"deviations": deviations}

    def check(self, stock: StockAtAge) -> None:
        """Refuse settings that contradict each other or the stock."""
        key = "operating_model.recruitment"
        check_list(self.names)
        if self.bandwidth and self.names != _KERNEL:
            raise InputError(f"{key}.bandwidth has no effect without {key}.curve=kernel. Drop it.")
        if self.deviations not in (None, "lognormal") and self.sd is not None:
            raise InputError(
                f"{key}.sd has no effect on {self.deviations} deviations. Drop one of them."
            )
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
        if (lag := stock.ages.first) > stock.n_years:
            first, last = stock.last_year + 1, stock.first_year + lag - 1
            years = f"{first} to {last}" if last > first else first
            note(
                f"Recruits at age {lag} in {years} were spawned before the history starts. The SSB "
                f"of its first year, {stock.first_year}, stands in for their parents'."
            )
        if self.names == _KERNEL and not self.parameters:
            self._note_kernel(PastRecruits.of(ssb, recruits, self.bandwidth), usable)
        if self.parameters and usable >= FEWEST_PAIRS:
            residuals = self._given(1).residuals(ssb, recruits)
            mean, median = finite_mean(np.exp(residuals)), np.exp(finite_mean(residuals))
            level = mean if self.mean_unbiased else median
            note(
                f"Past recruitment was {level[0]:.2f} times the curve that {key}.parameters give. "
                "The future is centred on the curve."
            )

    def _note_kernel(self, past: PastRecruits, pairs: int) -> None:
        what = "are drawn from" if self.draws_past else "vary about the geometric mean of"
        how = "" if self.bandwidth else ", by cross-validation on the best estimates"
        note(
            f"Future recruits {what} those of a similar SSB: in effect {past.neighbours()[0]:.0f} "
            f"of the {pairs} year classes, at a bandwidth of {past.bandwidth[0]:.2g}{how}. Above "
            f"{np.exp(past.high[0]):,.0f} t they are as at that SSB. Below "
            f"{np.exp(past.low[0]):,.0f} t, of which the past says nothing, they fall in "
            f"proportion to SSB. {HOPEFUL_KERNEL}"
        )

    def with_curve_of(self, estimates: Histories | None, about: str) -> "Recruitment":
        """These settings with the name of a fit's own curve in place of `fitted`."""
        key = "operating_model.recruitment"
        own = estimates.process.recruitment if estimates and estimates.process else None
        if own is None:
            raise InputError(
                f"{key}.curve=fitted: {about} has no curve or mean of recruitment. Name a curve, "
                "or set operating_model.basis.recruitment in a state_space basis."
            )
        if self.parameters or self.years or self.bootstrap:
            raise InputError(
                f"{key}.curve=fitted takes no parameters, years or bootstrap. Drop them."
            )
        note(f"Future recruits follow the {own.curve} of {about}, with its sd.")
        return self.replace(curve=own.curve, autocorrelation=self.autocorrelation or 0.0)

    def settled(self, estimate: StockAtAge) -> "Recruitment":
        """These settings, with a `common` autocorrelation worked out from the best estimates."""
        if self.autocorrelation != "common":
            return self
        pairs = self._pairs(estimate)
        if self.parameters:
            curves = self._given(1)
        elif self.names == _KERNEL:
            curves = PastRecruits.of(*pairs, self.bandwidth).curves()
        else:
            curves = fit_curves(*pairs, self.names)
        rho = float(curves.with_deviations(curves.residuals(*pairs)).rho[0])
        note(f"Recruitment has an autocorrelation of {rho:.2f} in every replicate.")
        return self.replace(autocorrelation=rho)

    def fit(
        self, stock: StockAtAge, draws: Draws, own: RecruitmentFit | Curves | None = None
    ) -> RecruitmentProcess:
        """The process of each replicate of a history, from settings that are `settled`.

        An assessment's `own` curves take the place of a fit. As `Curves`, they count as given.
        """
        assert self.autocorrelation != "common"
        ssb, recruits = self._pairs(stock)
        kernel = None
        if own is not None:
            curves = own if isinstance(own, Curves) else _as_curves(own)
        elif self.parameters:
            curves = self._given(draws.size)
        elif self.names == _KERNEL:
            kernel = self._kernel(ssb, recruits, draws)
            curves = kernel.curves()
            curves = curves.with_deviations(curves.residuals(ssb, recruits), keep_sigma=True)
        elif self.bootstrap:
            curves = fit_resampled(ssb, recruits, self.names, draws)
        else:
            curves = fit_curves(ssb, recruits, self.names, draws)
        # The past may lie to one side of a curve that was given, or fitted to a resample.
        residuals = curves.residuals(ssb, recruits)
        offset = np.nan_to_num(finite_mean(residuals))
        residuals = residuals - offset[:, None]
        past = curves.with_deviations(residuals) if self.parameters else curves
        rho = past.rho if self.autocorrelation is None else self.autocorrelation
        sigma = past.sigma if self.sd is None else self.sd
        curves = replace(curves, sigma=dense(sigma, (draws.size,)), rho=dense(rho, (draws.size,)))

        last = np.zeros(draws.size)
        if (every_residual := curves.residuals(*stock.stock_recruit_pairs())).size:
            last = np.nan_to_num(every_residual[:, -1] - offset) * (curves.sigma > 0)
        process = RecruitmentProcess(curves, last)
        if kernel is not None and self.draws_past:
            if self.mean_unbiased:
                curves = replace(curves, parameters=kernel.curves(of_mean=True).parameters)
            return RecruitmentProcess(curves, last, past=kernel)
        if self.deviations == "resampled":
            process = replace(process, innovations=_past_shocks(residuals, curves))
        elif self.deviations == "smoothed":
            fresh = np.sqrt(1 - curves.rho**2)
            shocks, bandwidth = np.sort(residuals) * fresh[:, None], _bandwidth(residuals) * fresh
            process = replace(process, innovations=shocks, bandwidth=bandwidth)
        if not self.mean_unbiased:
            return process
        if not (self.parameters or isinstance(own, Curves)):  # A fit is the median of the past.
            curves = curves.scaled(np.exp(_log_mean(process, past.sigma)))
        return replace(process, curves=curves, log_mean=_log_mean(process, curves.sigma))

    def _kernel(self, ssb: Array, recruits: Array, draws: Draws) -> PastRecruits:
        if self.bootstrap:
            ssb, recruits = resample_pairs(ssb, recruits, draws)
        shape = (draws.size, ssb.shape[1])
        return PastRecruits.of(dense(ssb, shape), dense(recruits, shape), self.bandwidth)

    def _given(self, size: int) -> Curves:
        given = {str(key): value for key, value in (self.parameters or {}).items()}
        return Curves.given(self.names[0], size, **given)

    def _pairs(self, stock: StockAtAge) -> tuple[Array, Array]:
        if self.years:
            stock = stock.between(self.years[0] - stock.ages.first, self.years[1])
        return stock.stock_recruit_pairs()


def _as_curves(fit: RecruitmentFit) -> Curves:
    """SAM's curves in our parameters."""
    size, (p0, p1) = fit.sd.size, fit.parameters.T
    if fit.curve == "constant":
        curves = Curves.given(fit.curve, size, a=np.exp(p0))
    else:
        a = np.exp(p0 if fit.curve == "ricker" else p0 - p1)
        b = np.exp(-p1 if fit.curve == "beverton_holt" else p1)
        curves = Curves.given(fit.curve, size, a=a, b=b)
    return replace(curves, sigma=fit.sd)


def _past_shocks(residuals: Array, curves: Curves) -> Array:
    """AR(1) shocks, sorted, and scaled so that the deviations have mean 0 and sd `sigma`."""
    shocks = residuals[:, 1:] - curves.rho[:, None] * residuals[:, :-1]
    shocks -= finite_mean(shocks)[:, None]
    wanted = curves.sigma * np.sqrt(1 - curves.rho**2)
    return np.sort(shocks * ratio(wanted, np.sqrt(finite_mean(shocks**2)), 0.0)[:, None])


def _bandwidth(residuals: Array) -> Array:
    """Silverman's (1986) rule for centred residuals, as R's `density` has it: (replicate,)."""
    count = total(np.isfinite(residuals))
    sd = np.sqrt(ratio(finite_mean(residuals**2) * count, count - 1))
    quantile = np.nanquantile if np.isnan(residuals).any() else np.quantile
    low, high = quantile(residuals, [0.25, 0.75], axis=1)
    spread = np.where(high > low, np.minimum(sd, (high - low) / 1.34), sd)
    return np.asarray(0.9 * spread * count**-0.2)


def _log_mean(process: RecruitmentProcess, sigma: Array) -> Array:
    """ln E exp(deviation), (replicate,). A deviation is the sum of rho^lag times each shock."""
    normal, rho, shocks = sigma**2 / 2, process.curves.rho, process.innovations
    if shocks is None:
        return normal
    faded = (rho[:, None] ** lag * shocks for lag in range(_EXACT_LAGS))
    rest: Array = rho ** (2 * _EXACT_LAGS) * normal
    if process.bandwidth is not None:
        rest = rest + process.bandwidth**2 / (1 - rho**2) / 2
    return sum((np.log(finite_mean(np.exp(each))) for each in faded), rest)
