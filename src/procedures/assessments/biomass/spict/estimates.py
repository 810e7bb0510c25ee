"""A block's SPiCT fits: as a belief, as a forecast, and as draws for an operating model."""

from dataclasses import dataclass, field

import numpy as np

from mse.data.belief import STATUS_QUO_F, Belief
from mse.data.observations import Observations
from mse.numerics.arrays import Array, dense, mean
from mse.population.diffusion import (
    LOG_BMSY,
    LOG_FMSY,
    LOG_MSY,
    LOG_R,
    DiffusionOutlook,
)
from mse.randomness import Draws, correlate
from mse.roles.fitted import DiffusionFit
from mse.status import Status
from procedures.assessments.biomass.spict.fitting import Fit, Fitter
from procedures.assessments.biomass.spict.model import Form

_MOST_F = 4.0
_VALUES = ("nll", "r", "k", "shape", "fmsy", "bmsy", "msy", STATUS_QUO_F)


@dataclass(frozen=True, eq=False)
class SpictEstimates:
    """A block's fits."""

    form: Form
    indices: tuple[str, ...]
    """The names of the indices, in the order of their parameters."""
    fits: tuple[Fit | Status, ...]
    """Each replicate's, or why it has none."""
    closed: Array
    """Where the last year's catch was zero: (replicate,)."""
    _outlooks: dict[bytes, DiffusionOutlook] = field(default_factory=dict, init=False, repr=False)

    @property
    def first(self) -> Fit:
        """The fit to real data, which must have succeeded."""
        assert isinstance(self.fits[0], Fit)
        return self.fits[0]

    def belief(self, data: Observations) -> Belief["SpictEstimates"]:
        """With the biomass on 1 January, and each year's mean F."""
        status = np.zeros(data.size, np.int8)
        biomass, fbar = np.full((2, data.size, data.n_years), np.nan)
        values = np.full((len(_VALUES), data.size), np.nan)
        for r, fit in enumerate(self.fits):
            if not isinstance(fit, Fit) or np.isnan(fit.log_points).any():
                status[r] = Status.IMPLAUSIBLE if isinstance(fit, Fit) else fit
                continue
            grid, log_b, log_f = fit.path
            yearly = grid.in_years(data.years)
            on_grid = yearly[:, 0] >= 0
            biomass[r, on_grid] = np.exp(log_b[yearly[on_grid, 0]])
            fbar[r, on_grid] = mean(np.exp(log_f[yearly[on_grid]]))
            growth, *points = fit.log_points[[LOG_R, LOG_FMSY, LOG_BMSY, LOG_MSY]]
            logs = [growth, fit["logK"], fit["logn"], *points, log_f[-1]]
            values[:, r] = fit.nll, *np.exp(logs)
        named = dict(zip(_VALUES, values, strict=True))
        series = {"biomass": biomass, "ssb": biomass, "fbar": fbar}
        series["ssb_over_bmsy"] = biomass / named["bmsy"][:, None]
        series["f_over_fmsy"] = fbar / named["fmsy"][:, None]
        return Belief(status, data.last_year, None, series, named, self.outlook, self)

    def outlook(self, catches: Array) -> DiffusionOutlook:
        """The advice year, after `catches` (replicate, year). With NaN, F stays level."""
        catches = dense(catches)
        if (key := catches.tobytes()) not in self._outlooks:
            self._outlooks[key] = self._forecast(catches)
        return self._outlooks[key]

    def _forecast(self, catches: Array) -> DiffusionOutlook:
        """A catch is one more observation, unless it is zero or more than the stock could give.

        Those years are projected at the F that takes the catch, as far as any can.
        """
        size, years, fitter = len(self.fits), catches.shape[1], Fitter(self.form)
        most, observable = np.full(size, _MOST_F), np.ones(size, bool)
        for year in range(years if (catches > 0).any() else 0):
            level = self.outlook(np.full((size, year), np.nan))
            observable &= ~(catches[:, year] > level.catch(most))
        state, covariance = np.full((size, 6), np.nan), np.full((size, 6, 6), np.nan)
        sdf, covered = np.full(size, np.nan), np.full(size, years)
        for r, fit in enumerate(self.fits):
            if isinstance(fit, Fit):
                found = fitter.after_catches(fit, catches[r]) if observable[r] else None
                covered[r], state[r], covariance[r] = found or fit.january(0)
                sdf[r] = np.exp(fit["logsdf"])
        for year in range(covered.min(), years):
            now, beyond = DiffusionOutlook(state, covariance, sdf, self.form.steps), year >= covered
            later = now.next_year(now.fbar_taking(np.where(beyond, catches[:, year], 0.0), most))
            state[beyond], covariance[beyond] = later.state[beyond], later.covariance[beyond]
        return DiffusionOutlook(state, covariance, sdf, self.form.steps)

    def drawn(self, first_year: int, draws: Draws) -> DiffusionFit:
        """Joint normal draws of the first fit's parameters and states, from `first_year` on."""
        fit, used = self.first, np.flatnonzero(self.first.record.used)
        model = Fitter(self.form).at_mode(fit)
        assert model is not None
        changes = correlate(fit.covariance[None])(draws.normal("parameters", 0, fit.theta.size))
        normal = draws.normal("states", 0, model.problem.states.size)
        grid, log_b, log_f = model.path(model.drawn_states(changes, normal))
        first_year = max(first_year, -(-grid.first // grid.steps))
        kept = slice(grid.start_of(first_year), grid.start_of(fit.record.data_year + 1) + 1)

        def parameters(*names: str) -> Array:
            return dense((fit.theta + changes)[:, [fit.names.index(name) for name in names]])

        return DiffusionFit(
            first_year=first_year,
            steps=grid.steps,
            surveys=tuple(self.indices[at] for at in used),
            curve=parameters(*(fit.names[at] for at in model.curve)),
            log_b=dense(log_b[:, kept]),
            log_f=dense(log_f[:, kept]),
            log_q=parameters(*(f"logq{at + 1}" for at in used)),
            index_sd=np.exp(parameters(*(f"logsdi{at + 1}" for at in used))),
            catch_sd=np.exp(parameters("logsdc"))[:, 0],
        )
