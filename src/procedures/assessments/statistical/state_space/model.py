"""The state-space likelihood of a block's data."""

import math
from collections.abc import Sequence

import numpy as np

from mse.numerics.arrays import Array, mean, total
from mse.numerics.banded import correlated, inverse_cells, new_band, solve
from procedures.assessments.statistical.fitting.keys import key_count
from procedures.assessments.statistical.fitting.layout import ObservationLayout
from procedures.assessments.statistical.fitting.model import START_F, AgeLikelihood, ReplicateFit
from procedures.assessments.statistical.fitting.parameters import HIGHEST_RHO, Parameters, numbered
from procedures.assessments.statistical.fitting.predictions import NUMBERS, new_series
from procedures.assessments.statistical.state_space.joint import (
    AR1,
    EQUAL,
    INDEPENDENT,
    Precisions,
    StateLayout,
    copy_states,
)
from procedures.assessments.statistical.state_space.laplace import LaplaceWorkspace, marginal

LOWEST_SD = 0.01
CORRELATIONS = {"independent": INDEPENDENT, "equal": EQUAL, "ar1": AR1}


class StateSpaceLikelihood(AgeLikelihood):
    """After the observations' parameters come the log sds of N and of F, and atanh(rho)."""

    def __init__(
        self,
        layout: ObservationLayout,
        f_state_keys: Sequence[int],
        f_correlation: str,
        f_sd_keys: Sequence[int],
        n_sd_keys: Sequence[int],
    ) -> None:
        ages, f_states = len(layout.ages), key_count(f_state_keys)
        names = layout.names + numbered("log_sd_n", key_count(n_sd_keys))
        self.n_sd = len(layout.names) + np.array(n_sd_keys)
        steps = [
            (NUMBERS, max(a - 1, 0), 1, -1, sd, float(a > 0)) for a, sd in enumerate(self.n_sd)
        ]
        if layout.ages.plus_group:
            steps[-1] = (NUMBERS, ages - 2, 2, -1, self.n_sd[-1], 1.0)
        super().__init__(layout, new_series(layout.rows + steps))

        f_sd = [f_sd_keys[f_state_keys.index(state)] for state in range(f_states)]
        correlation = CORRELATIONS[f_correlation]
        self.process = StateLayout(
            f_state=np.array([ages + max(key, 0) for key in f_state_keys], np.uint32),
            fished=np.array([key >= 0 for key in f_state_keys], float),
            prior_mean=np.full(ages, np.nan),
            f_sd=np.array([len(names) + key for key in f_sd], np.uint32),
            correlation=correlation,
            f_width={INDEPENDENT: 0, AR1: 1, EQUAL: f_states - 1}[correlation],
        )
        names += numbered("log_sd_f", key_count(f_sd))
        floor = [0.0] * layout.n_q + [LOWEST_SD] * (len(names) - layout.n_q)
        if correlation == INDEPENDENT:
            self.parameters = Parameters(names, np.array(floor))
        else:
            lowest = -HIGHEST_RHO / (f_states - 1 if correlation == EQUAL else 1)
            self.parameters = Parameters([*names, "atanh_rho"], np.array([*floor, 0.0]), lowest)

        width, size, n_series = ages + f_states, len(self.parameters.names), self.series.kind.size
        self.band = new_band(layout.n_years * width, width + max(self.process.f_width, 1))
        room = self.band.size
        self.precisions = Precisions(np.zeros(n_series), *np.zeros((2, f_states, f_states)))
        states, mixed = np.zeros(room), np.zeros((size, room))
        self.work = LaplaceWorkspace(
            states, np.zeros(size), mixed, np.zeros(n_series), *np.zeros((4, room))
        )
        self.by_year = self.work.states[: self.band.used].reshape(-1, width)
        within_year = np.hstack([np.arange(ages), self.process.f_state])
        self._by_age = width * np.arange(layout.n_years)[:, None] + within_year
        self._moves: Array | None = None

    def load(self, replicate: int) -> None:
        super().load(replicate)
        self.work.counts[:] = self.layout.n_years - 1
        self.work.counts[: self.observed.shape[1]] = np.isfinite(self.observed).sum(axis=0)
        self.process.prior_mean[:] = np.nan
        if np.isnan(self.catches[0]).any():
            unseen, usual = self.unseen_cohorts()
            self.process.prior_mean[unseen[0]] = usual[unseen[0]]

    @property
    def priors(self) -> list[str]:
        ages = self.layout.ages.values[np.isfinite(self.process.prior_mean)]
        return [f"age {age} in {self.layout.first_year}" for age in ages]

    def nll(self, theta: Array, gradient: Array, tolerance: float) -> float:
        self._moves = None
        parts = (self.series, self.process, self.tables, self.precisions, self.band, self.work)
        return marginal(*parts, theta, gradient, min(0.3 * math.sqrt(tolerance), 0.01))

    def start(self, attempt: int = 0) -> Array:
        ages = len(self.layout.ages)
        self.by_year[:, :ages], self.by_year[:, ages:] = (
            self.rough_log_n(START_F[attempt]),
            math.log(START_F[attempt]),
        )
        self.work.mode_theta[0] = np.nan
        copy_states(self.process, self.tables, self.work.states)
        theta = self.rough_parameters()
        # With loose processes the first states can run away before the sds are estimated.
        theta[self.n_sd[1:]] = theta[self.process.f_sd] = math.log((0.15, 0.05)[attempt])
        if self.process.correlation != INDEPENDENT:
            theta[-1] = 1.0
        return theta

    def resume(self, last: ReplicateFit) -> tuple[Array, Array]:
        states, ages, known = self.by_year, len(self.layout.ages), len(last.states)
        states[:known] = last.states
        for y in range(known, len(states)):
            z = self.process.fished * np.exp(states[y - 1, self.process.f_state])
            left = states[y - 1, :ages] - z - self.tables.m[y - 1]
            states[y], states[y, 1:ages] = states[y - 1], left[:-1]
            if self.layout.ages.plus_group:
                states[y, ages - 1] = np.logaddexp(left[-2], left[-1])
        self.work.mode_theta[0] = np.nan
        return last.x.copy(), last.inverse.copy()

    def can_resume(self, last: ReplicateFit) -> bool:
        return super().can_resume(last) and len(last.states) <= len(self.by_year)

    def states(self) -> Array:
        return self.by_year.copy()

    def sensitivities(self) -> Array:
        if self._moves is None:
            moves = -self.work.mixed
            for each in moves:
                solve(self.band, each)
            self._moves = moves.T[self._by_age]
        return self._moves

    def state_covariance(self) -> Array:
        return inverse_cells(self.band, self._by_age[:, :, None], self._by_age[:, None])

    def drawn(self, theta: Array, change: Array, normal: Array) -> tuple[Array, Array]:
        states = self.by_year.ravel() + correlated(self.band, normal)
        logs = states[self._by_age] + total(self.sensitivities() * change)
        stock_n, f = np.hsplit(np.exp(logs), 2)
        return stock_n, f * self.process.fished

    def survival_sd(self, sd: Array) -> Array:
        """The root mean square over the ages, if they have several."""
        return np.sqrt(mean(sd[:, self.n_sd[1:]] ** 2))
