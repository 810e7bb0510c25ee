"""A likelihood for catches and surveys at age, and how one replicate is fitted to it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from mse.numerics.arrays import Array, finite_mean
from mse.numerics.banded import factor_of, full_inverse
from mse.numerics.quasi_newton import Objective, hessian, minimise
from mse.population.catch_equation import baranov
from mse.status import Status
from procedures.assessments.statistical.fitting.layout import ObservationLayout
from procedures.assessments.statistical.fitting.parameters import Parameters
from procedures.assessments.statistical.fitting.predictions import SeriesLayout, new_tables, predict

TIGHT = 1e-11
"""The tolerance of a first fit, and of the likelihood behind standard errors."""
START_F = (0.3, 0.8)
"""The F that a first and a second attempt start from."""
_START_SD = 0.4
_ROUGH = 1e-4
_HIGHEST_FBAR = 20.0
_BIOLOGY = ("m", "stock_wt", "maturity", "f_spawn", "m_spawn")


@dataclass(frozen=True)
class ReplicateFit:
    """One replicate's fit, and the start of its next."""

    x: Array
    """The parameters, on the search scale."""
    inverse: Array
    """The inverse Hessian at `x`."""
    states: Array
    """The random effects, if the model has any: (year, state)."""
    used: Array
    """Marks the observations' parameters that had any data."""
    n_years: int
    """The years of data from which `x` was estimated."""
    nll: float
    """The negative log likelihood."""


class AgeLikelihood(ABC):
    """Holds the tables of one replicate at a time. After `nll` they are those of its parameters."""

    parameters: Parameters

    def __init__(self, layout: ObservationLayout, series: SeriesLayout) -> None:
        self.layout, self.series = layout, series
        self.tables = new_tables(series, layout.n_years, len(layout.ages))
        self.observed = self.tables.observed[:, : len(layout.rows)]
        self.used = np.zeros(len(layout.names), bool)

    @abstractmethod
    def nll(self, theta: Array, gradient: Array, tolerance: float) -> float:
        """The negative log likelihood, good to `tolerance` or infinite; fills in its gradient."""

    @abstractmethod
    def start(self, attempt: int = 0) -> Array:
        """Forget any earlier fit, and return the parameters of a first or a second attempt."""

    @abstractmethod
    def resume(self, last: ReplicateFit) -> tuple[Array, Array]:
        """Take up a fit to as many years or fewer. Returns a new `x` and inverse Hessian."""

    @abstractmethod
    def sensitivities(self) -> Array:
        """The derivatives of ln N, then ln F, in the parameters: (year, 2 x age, parameter)."""

    @abstractmethod
    def drawn(self, theta: Array, change: Array, normal: Array) -> tuple[Array, Array]:
        """N and F (year, age) for changed parameters, given a standard normal for each state."""

    @property
    @abstractmethod
    def priors(self) -> list[str]:
        """The names of whatever has a prior in the loaded replicate."""

    def states(self) -> Array:
        """A copy of the random effects."""
        return np.zeros(0)

    def state_covariance(self) -> Array:
        """That of ln N and ln F if the parameters were known: (year, 2 x age, 2 x age)."""
        size = 2 * len(self.layout.ages)
        return np.zeros((self.layout.n_years, size, size))

    def survival_sd(self, sd: Array) -> Array | None:
        """The process error in survival, from the exponentials of (replicate, parameter)."""
        return None

    def load(self, replicate: int) -> None:
        """Copy in one replicate's data."""
        for name in _BIOLOGY:
            table = getattr(self.layout.biology, name)
            getattr(self.tables, name)[:] = table[replicate % len(table)]
        self.observed[:] = self.layout.observed[replicate]
        seen = np.flatnonzero(np.isfinite(self.observed).any(axis=0))
        q = self.series.q[seen]
        self.used = np.zeros(self.used.size, bool)
        self.used[q[q >= 0]] = self.used[self.series.sd[seen]] = True

    def fit(
        self, last: ReplicateFit | None, tolerance: float, max_iterations: int
    ) -> tuple[Status, ReplicateFit | None]:
        """Fit the loaded replicate from its last solution; or afresh, if that is none or fails."""
        if not self.used[: self.layout.n_q].any() or np.isnan(self.catches).all():
            return Status.TOO_FEW_DATA, None
        if last is not None and self.can_resume(last):
            x, inverse = self.resume(last)
            x = self.parameters.lifted(x)
            status, nll = minimise(self._search(tolerance), x, inverse, tolerance, max_iterations)
            if status == Status.OK and self._plausible():
                return status, self._solution(x, inverse, nll)
        status, solution = self._fit_afresh(self.start(), tolerance, max_iterations)
        if solution is None:
            return self._fit_afresh(self.start(1), tolerance, max_iterations)
        return status, solution

    def can_resume(self, last: ReplicateFit) -> bool:
        """Whether a solution is a fit to an earlier part of such data."""
        return last.n_years <= self.layout.n_years and np.array_equal(last.used, self.used)

    def hold(self, last: ReplicateFit, tolerance: float) -> ReplicateFit | None:
        """Update the states alone, under the last parameters. None if that fails."""
        x, _ = self.resume(last)
        nll = self._search(tolerance)(x, np.zeros(x.size))
        worked = math.isfinite(nll) and self._plausible()
        return replace(last, states=self.states(), nll=nll) if worked else None

    @property
    def catches(self) -> Array:
        """Log catches: (year, age)."""
        return self.observed[:, : len(self.layout.ages)]

    def rough_log_n(self, f: float) -> Array:
        """ln N (year, age) from the catch equation at one F, with the age's mean in gaps."""
        log_n = self.catches - np.log(baranov(np.ones(1), np.full(1, f), self.tables.m))
        usual = finite_mean(log_n, axis=0)
        usual = np.where(np.isnan(usual), np.fmax.reduce(usual), usual)
        return np.where(np.isnan(log_n), usual, log_n)

    def unseen_cohorts(self) -> tuple[Array, Array]:
        """Marks (year, age) at the first cell of each cohort that is never counted on its own.

        Nothing bounds such a cohort from below, so it is given a prior: normal, with an sd of 1,
        about the ln N of its age that is returned second.
        """
        years, ages = self.tables.log_n.shape
        series = self.series
        year, column = np.nonzero(
            np.isfinite(self.observed) & (series.count[: self.observed.shape[1]] == 1)
        )
        age = series.age[column].astype(int)
        alone = (age < ages - self.layout.ages.plus_group) | (year == 0)
        counted = np.zeros(years + ages, bool)
        counted[(year - age + ages)[alone]] = True
        unseen = np.zeros((years, ages), bool)
        unseen[0], unseen[:, 0] = ~counted[ages:0:-1], ~counted[ages:]
        return unseen, self.rough_log_n(START_F[0]).mean(axis=0) if unseen.any() else np.zeros(ages)

    def rough_parameters(self) -> Array:
        """Usual sds, catchabilities that suit the N and F in the tables, and zero for the rest."""
        theta = np.where(self.parameters.floor > 0, math.log(_START_SD), 0.0)
        predict(self.series, self.tables, theta)
        residuals = np.where(np.isnan(self.tables.observed), np.nan, self.tables.residual)
        for key in np.flatnonzero(self.used[: self.layout.n_q]):
            theta[key] = -finite_mean(residuals[:, self.series.q == key].ravel())
        return theta

    def _fit_afresh(
        self, theta: Array, tolerance: float, max_iterations: int
    ) -> tuple[Status, ReplicateFit | None]:
        x = self.parameters.searched(theta)
        # Variances come second: far from the optimum one series can take all the weight.
        for free, within in ((self.parameters.floor == 0, 0.1), (np.ones(x.size), _ROUGH)):
            inverse = np.diag(0.01 * free)
            status, _ = minimise(self._search(within), x, inverse, within, max_iterations)
            if status != Status.OK:
                return status, None
        # The true curvature finishes this fit in a few steps, and shortens every later one.
        for within in (min(tolerance, TIGHT), tolerance):
            curvature = hessian(self._search(_ROUGH**2), x)
            idle = np.diag(curvature) == 0
            if (factor := factor_of(curvature + np.diag(idle * 100.0))) is not None:
                inverse = full_inverse(factor)
            status, nll = minimise(self._search(within), x, inverse, within, max_iterations)
            if status == Status.OK:
                if not self._plausible():
                    return Status.IMPLAUSIBLE, None
                return status, self._solution(x, inverse, nll)
        return status, None

    def _search(self, tolerance: float) -> Objective:
        def objective(x: Array, gradient: Array) -> float:
            theta, slope = self.parameters.natural(x)
            value = self.nll(theta, gradient, tolerance)
            if math.isfinite(value):
                gradient *= slope
            return value

        return objective

    def _plausible(self) -> bool:
        """False if the stock has run off to no fishing at all, or to nothing but fishing."""
        fbar = self.tables.f[:, self.layout.ages.span(*self.layout.ages.fbar)].mean(axis=1)
        most_over_recruits = self.tables.log_n.max() - self.tables.log_n[:, 0].max()
        return bool(1e-4 < fbar.max() < _HIGHEST_FBAR and most_over_recruits < math.log(1e4))

    def _solution(self, x: Array, inverse: Array, nll: float) -> ReplicateFit:
        return ReplicateFit(x, inverse, self.states(), self.used, self.layout.n_years, nll)
