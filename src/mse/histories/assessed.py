"""Histories from an assessment of real data: its own draws, or a residual bootstrap."""

from dataclasses import dataclass, replace

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.histories.bootstrap import Bootstrap
from mse.histories.exact_history import exact_history
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.population.next_year import survivors
from mse.randomness import Draws
from mse.roles.assessment import Assessment, Histories
from mse.status import Status

_PILOT = Draws(0, range(200), prefix="pilot/")
_ATTEMPTS = 50


@dataclass(frozen=True)
class AssessedData:
    """Real data with their fit. `centring` (year, age) scales the survivors of each refit."""

    data: Observations
    basis: Assessment
    belief: Belief
    estimate: StockAtAge
    centring: Array | None

    @classmethod
    def fit(cls, data: Observations, basis: Assessment) -> "AssessedData":
        """Assess the real data. Raises `InputError` if that fails."""
        who = f"operating_model.basis={basis.label}"
        if needs.LENGTHS in basis.needs:
            raise InputError(
                f"{who} gives no history from lengths. Run `mse assess` with "
                "assessment=aged_lengths, and start from its aged_stock.csv and aged_surveys.csv."
            )
        fix = "Give the raw data as stock.path, or choose another basis."
        needs.require(who, basis.needs, data.offers, "this stock", fix)
        basis = basis.prepare(data)
        one = replace(_PILOT, replicates=range(1))
        belief = basis.assess(data, None, one)
        if not belief.ok[0]:
            raise InputError(
                f"{who} failed on the real data ({Status(belief.status[0]).name.lower()}), so "
                "there is no history to start from. Find settings that work with `mse assess`."
            )
        if belief.at_age is None:
            raise InputError(f"{who} gives no numbers at age. Choose one that does, such as xsa.")
        estimate = belief.at_age.between(data.first_year, data.last_year)
        fitted = cls(data, basis, belief, estimate, None)
        if basis.draw_histories(data, belief, one) is not None:
            note(f"Each replicate's history is a draw from the {basis.label} fit to the real data.")
            return fitted
        return fitted._centred()

    def histories(self, draws: Draws) -> Histories:
        """One history a replicate."""
        if self.centring is None:
            own = self.basis.draw_histories(self.data, self.belief, draws)
            assert own is not None
            return replace(own, stock=own.stock.between(self.data.first_year, self.data.last_year))
        refit, ok = self._refit(draws)
        for attempt in range(_ATTEMPTS):
            if ok.all():
                ends = survivors(refit) * self.centring
                return Histories(exact_history(refit, ends, self.data.aged()[1]))
            for at in np.flatnonzero(~ok):
                alone = replace(draws, replicates=draws.replicates[at : at + 1])
                again, worked = self._refit(alone.within(f"attempt {attempt}"))
                refit.stock_n[at], refit.f[at], ok[at] = again.stock_n[0], again.f[0], worked[0]
        raise InputError(
            f"operating_model.basis={self.basis.label} keeps failing on resampled surveys. "
            "Give it more shrinkage, or choose another basis."
        )

    def _centred(self) -> "AssessedData":
        """Shrinkage acts again on every refit, so centre the refits on the real fit."""
        refit, ok = self._refit(_PILOT)
        if ok.mean() < 0.5:
            raise InputError(
                f"operating_model.basis={self.basis.label} fails on {1 - ok.mean():.0%} of "
                "resampled surveys. Give it more shrinkage, or choose another basis."
            )
        redrawn = "" if ok.all() else f" About {1 - ok.mean():.1%} fail, and are drawn again."
        if self.data.surveys and needs.SURVEY_AT_AGE in self.basis.needs:
            note(f"Histories are {self.basis.label} refits to resampled survey residuals.{redrawn}")
        else:
            note(f"{self.basis.label} reads no survey, so every replicate has the same history.")
        typical = np.median(survivors(refit)[ok], axis=0)
        centred = replace(self, centring=ratio(survivors(self.estimate)[0], typical, 1.0))
        exact = exact_history(self.estimate, survivors(self.estimate), self.data.aged()[1])
        gap = exact.ssb[0, -1] / self.estimate.ssb[0, -1] - 1
        if abs(gap) > 0.05:
            note(
                f"The true SSB of {exact.last_year} is {gap:+.0%} from the assessment's, because "
                "the true plus group follows from the year before, and a VPA's does not."
            )
        return replace(centred, estimate=exact)

    def _refit(self, draws: Draws) -> tuple[StockAtAge, Array]:
        bootstrap = Bootstrap(self.data, self.basis, self.belief)
        belief = bootstrap.refit(bootstrap.resample(draws), draws)
        assert belief.at_age is not None
        refit = belief.at_age.between(self.data.first_year, self.data.last_year)
        return replace(refit, stock_n=refit.stock_n.copy(), f=refit.f.copy()), belief.ok
