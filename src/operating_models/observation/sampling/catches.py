"""The record of catches."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from mse import needs
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense, read_only, total
from mse.parts.settings import Correlation, NonNegative, Positive, Settings
from mse.population.growth import spread
from mse.randomness import Draws
from operating_models.observation.sampling.errors import LogErrors
from operating_models.truth import Truth

USUAL_CATCH_SD = 0.1


class CatchSampling(Settings):
    """Errors in the catch data. They are lognormal, and unbiased in the median."""

    sd: NonNegative | None = None
    """The log standard deviation of catch at age. Left out, it is estimated, or else 0.1."""
    total_sd: NonNegative = 0.0
    """The log standard deviation of the total catch in weight."""
    multiplier: Positive = 1.0
    """Recorded over true catch, in every simulated year: 0.8 misses a fifth."""
    autocorrelation: Correlation = 0.0
    """The correlation of one year's errors with the next."""
    age_correlation: Correlation = 0.0
    """The correlation of the errors of neighbouring ages."""
    discards: bool = True
    """Whether discards are in the data. If not, the catch is the landings."""
    corrected: bool = False
    """Whether the data have been raised by the operating model's `catch_multipliers`, or are the
    catches as they were reported."""
    sum_of_products: bool = False
    """Whether a simulated catch in weight is the sampled numbers times the weights that managers
    believe in, and so has their errors. If not, it is weighed."""

    @model_validator(mode="after")
    def _check_total(self) -> Self:
        if self.sum_of_products and self.total_sd:
            raise ValueError("a sum_of_products has the errors of its ages, so drop total_sd")
        return self


class CatchRecord:
    """Total catch, landings, effort and, if wanted, catch at age, as managers have them."""

    def __init__(
        self,
        settings: CatchSampling,
        truth: Truth,
        real: Observations | None,
        wanted: frozenset[str],
        draws: Draws,
        misreading: Array | None = None,
        believed: Biology | None = None,
    ) -> None:
        """`believed` is every year's biology, if managers do not learn it as the years go by."""
        if settings.sum_of_products and truth.ages is None:
            raise InputError(
                "observation.catch.sum_of_products: this operating model has no ages. Drop it, "
                "and give the error as observation.catch.total_sd."
            )
        self.believed = believed
        self.settings, self.real, self.misreading = settings, real, misreading
        self.next_year = truth.first_year
        shape = truth.series["catch"].shape
        self.totals = {name: np.full(shape, np.nan) for name in ("catch", "landings", "effort")}
        self.total_errors = LogErrors(draws, "total catch", 1, settings.autocorrelation, 0.0)
        self.catch_n: Array | None = None
        by_age = settings.sum_of_products or wanted & {needs.CATCH_AT_AGE, needs.CATCH_NUMBERS}
        if truth.ages is not None and by_age:
            self.catch_n = np.full((*shape, len(truth.ages)), np.nan)
            self.age_errors = LogErrors(
                draws,
                "catch at age",
                len(truth.ages),
                settings.autocorrelation,
                settings.age_correlation,
            )
            self.sd = _catch_sd(settings, truth)
            if real is None or real.catch_n is None:
                note("Past catches at age are simulated.")

    def update(self, truth: Truth, through: int) -> None:
        """Record every year up to `through`. What is recorded never changes."""
        for year in range(self.next_year, through + 1):
            real = self.real if year < truth.projection_year else None
            raised = truth.catch_multipliers.get(year, 1.0) if self.settings.corrected else 1.0
            self._record_totals(truth, year, real, raised)
            if self.catch_n is not None:
                numbers = self._numbers(truth, year, real) * raised
                self._record_numbers(truth, year, numbers, simulated=real is None)
        self.next_year = max(self.next_year, through + 1)

    def show(self, truth: Truth, through: int, surveyed: bool = False) -> Observations:
        """The catch data and the biology up to `through`, and any that is known of later years.

        Biology that is only believed needs no measuring, so it covers a next year that has been
        `surveyed`.
        """
        stop = through - truth.first_year + 1
        biology = self.believed or truth.known_biology()
        if biology is not None:
            biology = biology.years(0, stop)
            later, ahead = truth.later_biology, through + 1 - truth.projection_year
            if later is not None and 0 <= ahead < later.n_years:
                biology = biology.followed_by(later.years(ahead, later.n_years))
            elif surveyed and self.believed:
                biology = self.believed.years(0, stop + 1)
            if not self.settings.discards:
                biology = replace(biology, landed_fraction=np.ones((1, *biology.m.shape[1:])))
        catch, landings, effort = (read_only(each[:, :stop]) for each in self.totals.values())
        return Observations(
            first_year=truth.first_year,
            catch=catch if self.settings.discards else landings,
            landings=landings,
            effort=effort,
            ages=truth.ages,
            catch_n=None if self.catch_n is None else read_only(self.catch_n[:, :stop]),
            biology=biology and biology.map(read_only),
        )

    def _record_totals(
        self, truth: Truth, year: int, real: Observations | None, raised: float
    ) -> None:
        at = year - truth.first_year
        error = np.ravel(self.total_errors.factor(year, self.settings.total_sd))
        for name in ("catch", "landings"):
            value = truth.reported[name][:, at]
            if real is None:
                value = value * (self.settings.multiplier * error)
            elif (table := getattr(real, name)) is not None:
                value = np.where(np.isfinite(table[:, at]), table[:, at], value)
            self.totals[name][:, at] = value * raised
        self.totals["effort"][:, at] = truth.reported["effort"][:, at]

    def _numbers(self, truth: Truth, year: int, real: Observations | None) -> Array:
        at = year - truth.first_year
        if real is not None and real.catch_n is not None:
            numbers = real.catch_n[:, at]
        else:
            error, numbers = self.age_errors.factor(year, self.sd), truth.reported_catch_n(year)
            if self.misreading is not None:
                numbers = spread(dense(numbers), self.misreading)
            numbers = numbers * (self.settings.multiplier * error)
        return numbers

    def _record_numbers(self, truth: Truth, year: int, numbers: Array, simulated: bool) -> None:
        at, known = year - truth.first_year, truth.known_biology()
        assert self.catch_n is not None
        self.catch_n[:, at] = numbers
        if known is None:
            return
        if not self.settings.discards:
            self.catch_n[:, at] *= known.landed_fraction[:, at]
        if self.settings.sum_of_products and simulated:
            biology = (self.believed or known).years(at, at + 1)
            landed = (
                biology if self.settings.discards else known.years(at, at + 1)
            ).landed_fraction
            self.totals["catch"][:, at] = total(numbers * biology.catch_wt[:, 0])
            self.totals["landings"][:, at] = total(numbers * (landed * biology.landings_wt)[:, 0])


def _catch_sd(settings: CatchSampling, truth: Truth) -> Array | float:
    if settings.sd is not None:
        return settings.sd
    if truth.catch_sd is None:
        note(f"Catch at age has a log error of {USUAL_CATCH_SD}; see observation.catch.sd.")
        return USUAL_CATCH_SD
    note("Catch at age has the log error of the real residuals; see observation.catch.sd.")
    return truth.catch_sd
