"""SPiCT's forecast, through the years between the catches and the advice."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from mse.data.advice import MAX_FBAR
from mse.data.belief import Outlook
from mse.numerics.arrays import Array, dense, log_positive
from mse.population.diffusion import LOG_B, DiffusionOutlook
from mse.status import Status
from procedures.assessments.biomass.spict.fitting import Fit, Fitter
from procedures.assessments.biomass.spict.model import Form

InterimTac = Literal["observed_if_near", "observed", "projected"]
_NEAR, _FAR = np.log(1.5), np.log(2.0)


class _PastYear(NamedTuple):
    """The outlook of a year whose fishing is settled. Each is (replicate,)."""

    biomass: Array
    taken: Array
    after: Array

    def ssb(self, fbar: Array) -> Array:
        return self.biomass

    def ssb_after(self, fbar: Array) -> Array:
        return self.after

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        return self.taken


@dataclass(frozen=True)
class SpictOutlook(DiffusionOutlook):
    """A `SteppedOutlook` from a block's fits.

    The R package takes a TAC for one more catch. F is a random walk to the model, so it explains
    a part of any change in the catch by a change in the biomass. That is harmless for a TAC near
    the last catch, but managers could close a fishery by cutting it, or double the stock by raising
    it. So a far TAC only changes F, and between the two the forecasts are blended, which leaves no
    step in the advice.
    """

    by_replicate: ClassVar = ("fits",)

    form: Form
    fits: tuple[Fit | Status, ...]
    interim_tac: InterimTac
    tac_effect: Array
    max_fbar: float = MAX_FBAR
    between: tuple[tuple[Outlook, Array], ...] = ()

    @classmethod
    def after_data(
        cls, form: Form, fits: tuple[Fit | Status, ...], interim_tac: InterimTac
    ) -> "SpictOutlook":
        """The year after the catches."""
        first = _januaries(fits, 0, form.steps)
        return cls(
            first.state,
            first.covariance,
            first.sdf,
            form.steps,
            form,
            fits,
            interim_tac,
            np.ones(len(fits)),
        )

    @property
    def status_quo(self) -> Array:
        """The F at the end of each fit's grid: (replicate,)."""
        return np.exp([fit.path.log_f[-1] if isinstance(fit, Fit) else np.nan for fit in self.fits])

    def through(self, catches: Array, fbars: Array, max_fbar: float) -> "SpictOutlook":
        """From the year after the catches, as `SteppedOutlook.through`."""
        now, most = replace(self, max_fbar=max_fbar), np.full(len(self.fits), float(max_fbar))
        weight, last = np.ones(most.size), np.array([_last_catch(fit) for fit in self.fits])
        for year, catch in enumerate(catches.T):
            is_tac = ~np.isnan(catch)
            fbar = np.where(is_tac, now.fbar_taking(catch, most), fbars[:, year])
            taken = now.catch(fbar)
            takeable = (catch > 0) & (taken > catch * (1 - 1e-6))
            own = np.where(takeable, self._weight(catch, last), 0.0)
            # An observed TAC brings all the earlier ones with it.
            weight = np.where(is_tac, np.minimum(weight, own), weight)
            last = np.where(is_tac, catch, last)
            now = now._fished(fbar, taken, catches[:, : year + 1], weight * is_tac)
        return now

    def _weight(self, catch: Array, last: Array) -> Array:
        """How far a TAC counts as an observation, from 0 to 1."""
        if self.interim_tac != "observed_if_near":
            return np.full(catch.size, float(self.interim_tac == "observed"))
        change = np.abs(log_positive(catch) - log_positive(last))
        return np.nan_to_num(np.clip((_FAR - change) / (_FAR - _NEAR), 0, 1))

    def _fished(self, fbar: Array, taken: Array, catches: Array, weight: Array) -> "SpictOutlook":
        """A year on. `catches` end with this year's, which counts as observed by `weight`."""
        later, year = self.next_year(fbar), len(self.between)
        state, covariance = later.state, later.covariance
        # An index that is newer than the catches has already shown some of this year's noise.
        end = _januaries(self.fits, year + 1, self.steps)
        if (seen := np.isfinite(end.sdf)).any():
            start = _januaries(self.fits, year, self.steps)
            noise = end.state - start.next_year(self.status_quo).state
            state[seen] += noise[seen]
            covariance[seen] = end.covariance[seen]
        projected, biomass, fbar = state[:, LOG_B].copy(), self.biomass, fbar.copy()
        fitter = Fitter(self.form)
        for r in np.flatnonzero(weight > 0):
            fit, share = self.fits[r], weight[r]
            if isinstance(fit, Fit) and (found := fitter.after_catches(fit, catches[r])):
                state[r] += share * (found.after.state - state[r])
                covariance[r] += share * (found.after.covariance - covariance[r])
                biomass[r] += share * (found.biomass - biomass[r])
                fbar[r] += share * (found.fbar - fbar[r])
        past = _PastYear(biomass, taken, np.exp(dense(state[:, LOG_B])))
        return replace(
            self,
            state=state,
            covariance=covariance,
            tac_effect=self.tac_effect * np.exp(state[:, LOG_B] - projected),
            between=(*self.between, (past, fbar)),
        )


def _januaries(fits: tuple[Fit | Status, ...], later: int, steps: int) -> DiffusionOutlook:
    """Some years `later` than the first after the catches; NaN unless a fit's grid has that day."""
    size = len(fits)
    state, covariance = np.full((size, 6), np.nan), np.full((size, 6, 6), np.nan)
    sdf = np.full(size, np.nan)
    for r, fit in enumerate(fits):
        if isinstance(fit, Fit) and later < fit.points.size - 1:
            (state[r], covariance[r]), sdf[r] = fit.january(later), np.exp(fit["logsdf"])
    return DiffusionOutlook(state, covariance, sdf, steps)


def _last_catch(fit: Fit | Status) -> float:
    """The last that was observed."""
    if not isinstance(fit, Fit):
        return np.nan
    return float(np.exp(fit.record.catch[np.isfinite(fit.record.catch)][-1]))
