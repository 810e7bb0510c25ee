"""The record of catches."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mse import needs
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.data.survey import recent_factor
from mse.data.yearly import on_years
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense, read_only, total
from mse.parts.settings import Correlation, Positive, Relative, Settings
from mse.population.growth import spread
from mse.population.measures import check_names
from mse.randomness import Draws
from mse.roles.fitted import ErrorForm
from operating_models.observation.sampling.errors import INDEPENDENT, LogErrors, overridden
from operating_models.observation.sampling.fleet_catches import FleetRecord
from operating_models.observation.sampling.measured_biology import BiologyRecord
from operating_models.observation.sampling.split_catches import FleetSampling, SplitRecord
from operating_models.observation.sampling.weights import weights_in
from operating_models.truth import Truth

USUAL_CATCH_SD = 0.1
_FACTOR = "catch_sd_factor"


class CatchSampling(Settings):
    """Errors in the catch data. They are lognormal, and unbiased in the median."""

    sd: Relative | None = None
    """The log standard deviation of catch at age. Left out, it is estimated, or else 0.1."""
    total_sd: Relative = 0.0
    """The log standard deviation of the total catch in weight."""
    multiplier: Positive = 1.0
    """Recorded over true catch, in every simulated year: 0.8 misses a fifth."""
    autocorrelation: Correlation = 0.0
    """The correlation of one year's errors with the next."""
    age_correlation: Correlation | None = None
    """The correlation of the errors of neighbouring ages. Left out, whatever the operating model's
    fit has."""
    discards: bool = True
    """Whether discards are in the data. If not, the catch is the landings."""
    corrected: bool = False
    """Whether the data have been raised by the operating model's `catch_multipliers`, or are the
    catches as they were reported."""
    sum_of_products: bool = False
    """Whether a simulated catch in weight is the sampled numbers times the weights that managers
    believe in, and so has their errors. If not, it is weighed."""
    fleets: dict[str, FleetSampling] = Field(default_factory=dict)
    """By name, the further errors of any of the operating model's `fleets`."""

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
        self.keeps_gaps = truth.ages is None or needs.CATCH_GAPS in wanted
        if real is not None and not self.keeps_gaps and np.isnan(real.catch).any():
            note("Where the real catch in weight is missing, managers are shown the true stock's.")
        shape = truth.series["catch"].shape
        self.totals = {name: np.full(shape, np.nan) for name in ("catch", "landings", "effort")}
        self.total_errors = LogErrors(draws, "total catch", 1, settings.autocorrelation, 0.0)
        self.catch_n: Array | None = None
        self.weights: Array | None = None
        self.fleets: FleetRecord | None = None
        fitted, filed, self.measured = truth.fitted, truth.real, None
        if fitted and fitted.biology_errors and believed is None:
            self.measured = BiologyRecord(truth, real is not None, draws)
        by_age = settings.sum_of_products or wanted & {needs.CATCH_AT_AGE, needs.CATCH_NUMBERS}
        self.split = _split_record(settings, truth, draws, bool(by_age))
        if truth.ages is not None and by_age:
            self.catch_n = np.full((*shape, len(truth.ages)), np.nan)
            width = len(truth.ages)
            form = fitted.catch_errors if fitted and not fitted.fleets else INDEPENDENT

            def errors(stream: str, form: ErrorForm) -> LogErrors:
                form = overridden(form, settings.sd, settings.age_correlation)
                if form.correlation is not None:
                    note("The errors of the catch are correlated over ages, as in the fit.")
                over_ages = settings.age_correlation or 0.0
                return LogErrors(draws, stream, width, settings.autocorrelation, over_ages, form)

            self.age_errors = errors("catch at age", form)
            if filed is not None and filed.catch_n is not None:
                years = range(truth.first_year, truth.last_year + 1)
                until = real.last_year if real else None
                self.weights = weights_in(
                    years, filed.catch_n, filed.catch_n_weights, filed.first_year, until, form
                )
                if filed.catch_fleets:
                    self.fleets = FleetRecord(truth, filed, real is not None, errors, settings.sd)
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
                numbers = self._numbers(truth, year, real, raised) * raised
                self._record_numbers(truth, year, numbers, simulated=real is None)
            if self.split is not None:
                catch = self.totals["catch" if self.settings.discards else "landings"]
                self.split.record_weight(truth, year, catch[:, year - truth.first_year], not real)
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
            if self.measured is not None:
                biology = self.measured.measure(biology, stop)
            if not self.settings.discards:
                biology = replace(biology, landed_fraction=np.ones((1, *biology.m.shape[1:])))
        catch, landings, effort = (read_only(each[:, :stop]) for each in self.totals.values())
        fleets, sums = self.fleets.show(through) if self.fleets else ((), ())
        series: dict[str, Array] = {}
        if self.split is not None:
            fleets, series = self.split.show(stop)
        if (filed := truth.real) and (factors := filed.series.get(_FACTOR)) is not None:
            years = truth.first_year + np.arange(stop)
            own = on_years(factors, filed.first_year, years)
            is_real = (years < truth.projection_year) & (self.real is not None)
            series[_FACTOR] = np.where(is_real, own, recent_factor(filed.catch[0], factors[0]))
        return Observations(
            first_year=truth.first_year,
            catch=catch if self.settings.discards else landings,
            landings=landings,
            effort=effort,
            ages=truth.ages,
            catch_n=None if self.catch_n is None else read_only(self.catch_n[:, :stop]),
            biology=biology and biology.map(read_only),
            catch_n_weights=None if self.weights is None else self.weights[:, :stop],
            catch_fleets=fleets,
            catch_sums=sums,
            series=series,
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
                if self.split is not None and self.split.has_errors:
                    value = value * self.split.bias(truth, year, name == "landings")
            elif (table := getattr(real, name)) is not None:
                known = np.isfinite(table[:, at]) | self.keeps_gaps
                value = np.where(known, table[:, at], value)
            self.totals[name][:, at] = value * raised
        self.totals["effort"][:, at] = truth.reported["effort"][:, at]

    def _numbers(self, truth: Truth, year: int, real: Observations | None, raised: float) -> Array:
        """The catch at age, before it is `raised`. Any fleets' parts of it are recorded."""
        at, fleets, multiplier = year - truth.first_year, self.fleets, self.settings.multiplier
        known, kept = truth.known_biology(), np.array(raised)
        if fleets and known and not self.settings.discards:
            kept = raised * known.landed_fraction[:, at]
        if real is not None and real.catch_n is not None:
            if fleets:
                fleets.record_real(year, kept)
            return real.catch_n[:, at]
        if fleets and fleets.splits:
            return fleets.sample(truth, year, self._as_read, kept * multiplier) * multiplier
        numbers, errors = self._as_read(truth.reported_catch_n(year)), self.age_errors
        error = np.exp(errors.sd_of(numbers, self.sd) * errors.deviates(year))
        numbers = numbers * (multiplier * error)
        if fleets:
            fleets.record_whole(year, numbers * kept)
        return numbers

    def _as_read(self, numbers: Array) -> Array:
        return numbers if self.misreading is None else spread(dense(numbers), self.misreading)

    def _record_numbers(self, truth: Truth, year: int, numbers: Array, simulated: bool) -> None:
        at, known = year - truth.first_year, truth.known_biology()
        assert self.catch_n is not None
        if self.split is not None:
            read = None if self.misreading is None else self._as_read
            shares, errors = self.split.split(truth, year, read, simulated)
            numbers = numbers * errors
        self.catch_n[:, at] = numbers
        if known is None:
            return
        if not self.settings.discards:
            self.catch_n[:, at] *= known.landed_fraction[:, at]
        if self.split is not None:
            own = (self.believed or known).years(at, at + 1)
            weights = own.catch_wt if self.settings.discards else own.landings_wt
            self.split.record_numbers(year, shares * self.catch_n[:, at], weights[:, 0])
        if self.settings.sum_of_products and simulated:
            biology = (self.believed or known).years(at, at + 1)
            landed = (
                biology if self.settings.discards else known.years(at, at + 1)
            ).landed_fraction
            self.totals["catch"][:, at] = total(numbers * biology.catch_wt[:, 0])
            self.totals["landings"][:, at] = total(numbers * (landed * biology.landings_wt)[:, 0])


def _split_record(
    settings: CatchSampling, truth: Truth, draws: Draws, by_age: bool
) -> SplitRecord | None:
    """None unless the truth has fleets, and the files have none to carry on in their place."""
    filed = truth.real is not None and bool(truth.real.catch_fleets)
    if settings.fleets and filed:
        raise InputError(
            "observation.catch.fleets: the files' own fleets go on with the errors of their fit. "
            "Drop it."
        )
    # A user's model may keep `fleets` for its own ends, and not say what each one catches.
    fleets = () if type(truth).fleet_parts is Truth.fleet_parts else truth.fleets
    check_names(settings.fleets, fleets, "observation.catch.fleets")
    if filed or not fleets:
        return None
    return SplitRecord(settings.fleets, truth, draws, by_age, not settings.discards)


def _catch_sd(settings: CatchSampling, truth: Truth) -> Array | float:
    if settings.sd is not None:
        return settings.sd
    if truth.catch_sd is None:
        note(f"Catch at age has a log error of {USUAL_CATCH_SD}; see observation.catch.sd.")
        return USUAL_CATCH_SD
    note("Catch at age has the log error of the real residuals; see observation.catch.sd.")
    return truth.catch_sd
