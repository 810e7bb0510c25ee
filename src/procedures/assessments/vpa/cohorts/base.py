"""What every VPA declares, checks and returns."""

import numpy as np

from mse import needs
from mse.data.ages import Ages
from mse.data.belief import Belief, Memory
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.histories.bootstrap import Bootstrap
from mse.numerics.arrays import Array, log_positive
from mse.randomness import Draws
from mse.roles.assessment import UnpreparedAssessment, imprecise
from mse.status import Status

_REFITS = Draws(0, range(50), prefix="doubts/")
_MOST_FAILED = 0.25


class CohortAnalysis(UnpreparedAssessment[Memory]):
    """An assessment that rebuilds cohorts from catches at age, which it takes as exact."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH_AT_AGE, needs.BIOLOGY})

    @property
    def gives(self) -> frozenset[str]:
        return needs.BY_AGE

    def doubts(self, data: Observations, belief: Belief[Memory]) -> list[str]:
        """From a small bootstrap, if it is tuned. Without surveys its terminal F is assumed."""
        if not self.needs & {needs.SURVEY_AT_AGE, needs.INDEX}:
            return []
        bootstrap = Bootstrap(data, self, belief)
        refits = bootstrap.refit(bootstrap.resample(_REFITS), _REFITS)
        logs = log_positive(refits.latest("ssb"))
        if (failed := 1 - refits.ok.mean()) > _MOST_FAILED:
            return [f"{failed:.0%} of its refits to resampled surveys fail"]
        if not np.isfinite(logs).any():
            return []
        low, high = np.nanquantile(logs, [0.16, 0.84])
        return imprecise((high - low) / 2)


def check_catches(data: Observations, method: str, fewest_years: int = 5) -> None:
    """Refuse catch at age that a VPA cannot follow."""
    ages, catch_n, _ = data.aged()
    if ages.oldest_true - ages.first < 2 or data.n_years < fewest_years:
        raise InputError(
            f"assessment={method} needs at least 3 true ages and {fewest_years} years, and the "
            f"data have {ages.oldest_true - ages.first + 1} and {data.n_years}. Widen "
            "stock.ages or stock.years."
        )
    if missing := data.years[np.isnan(catch_n).any(axis=(0, 2))].tolist():
        raise InputError(
            f"assessment={method} takes catches as exact, and some are missing in {missing}. "
            "Fill them in, or leave those years out with stock.years."
        )


def oldest_f_ages(wanted: int | None, ages: Ages) -> int:
    """How many ages the oldest true age takes its F from; if not said, 3 or fewer, in Fbar's."""
    count = wanted or min(max(ages.oldest_true - ages.fbar[0], 1), 3)
    if count > ages.oldest_true - ages.first:
        raise InputError(
            f"assessment.oldest_f_ages: only {ages.oldest_true - ages.first} ages lie below the "
            f"oldest true age, {ages.oldest_true}. Lower it."
        )
    return count


def belief_of(
    data: Observations, solved: tuple[Array, Array, Array, Array], memory: Memory
) -> Belief[Memory]:
    """From N, F, status and iterations. A failed fit, which may hold infinities, gets NaN."""
    stock_n, f, status, iterations = solved
    failed = status > Status.NOT_CONVERGED
    stock_n[failed] = f[failed] = np.nan
    ages, _, biology = data.aged()
    stock = StockAtAge(data.first_year, ages, stock_n, f, biology)
    return Belief(status, data.last_year, stock, values={"iterations": iterations}, memory=memory)
