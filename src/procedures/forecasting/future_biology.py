"""The weights and maturity of a forecast's years, by each method of Russkikh (2004).

Wherever a method cannot serve an age, that age keeps the recent mean. A value that the files give
for a future year always stands.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mse.data.biology import Biology, catch_weight, joined_years
from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array, dense, finite_mean, log_positive, ratio, total
from mse.population.schedule import Schedule
from procedures.forecasting.cohort_biology import FEWEST_PAIRS, along_cohorts
from procedures.forecasting.maturity_curve import MaturityCurve

StockWeights = Literal["mean", "last_year", "cohort_regression", "cohort_ratio"]
CatchWeights = Literal[StockWeights, "cohort_stock_weight", "stock_weight"]
Covariate = Literal["cohort_maturity", "stock_weight", "catch_weight", "year_class"]
Maturity = Literal["mean", "last_year", "cohort_regression", "age", Covariate]

_CATCH_PARTS = ("landings_wt", "discards_wt")


class Methods(NamedTuple):
    """How each table is forecast. `stock_weight_ages` limits the first to some ages."""

    stock_weights: StockWeights
    catch_weights: CatchWeights
    maturity: Maturity
    stock_weight_ages: tuple[int, int] | None = None


@dataclass(frozen=True)
class FutureBiology:
    """The years after a `stock`'s history. Tables are (replicate or 1, year, age)."""

    stock: StockAtAge
    later: Biology | None
    """Those years, as far as the files give them."""
    usual: Schedule
    """The recent means."""
    recruits: Array
    """Those that are expected in each of the years: (replicate, year)."""

    def schedules(self, methods: Methods) -> list[Schedule]:
        """One for each year."""
        tables = self.weights(methods)
        tables["maturity"] = self.maturity(methods.maturity, tables)
        return [
            self.usual._replace(**{name: dense(table[:, year]) for name, table in tables.items()})
            for year in range(self._years)
        ]

    def weights(self, methods: Methods) -> dict[str, Array]:
        """`stock_wt`, `landings_wt` and `discards_wt`."""
        known = self._known("stock_wt")
        if (limits := methods.stock_weight_ages) is not None:
            ages = self.stock.ages.values
            within = (ages >= limits[0]) & (ages <= limits[1])
            known = np.where(within, known, self._or_usual("stock_wt", known))
        stock_wt = self._from_own_past("stock_wt", methods.stock_weights, known)
        parts = {x: self.catch_weights(x, methods.catch_weights, stock_wt) for x in _CATCH_PARTS}
        return {"stock_wt": stock_wt, **parts}

    def catch_weights(self, name: str, method: CatchWeights, stock_wt: Array) -> Array:
        """The weights of the landings or of the discards, given the future `stock_wt`."""
        if method not in ("stock_weight", "cohort_stock_weight"):
            return self._from_own_past(name, method, self._known(name))
        x, past = self._all_years("stock_wt", stock_wt), self.stock.n_years
        x = self._a_year_before(x) if method == "cohort_stock_weight" else x
        return self._or_usual(name, _on_line(x[:, :past], self._past(name), x[:, past:]))

    def maturity(self, method: Maturity, weights: dict[str, Array]) -> Array:
        """Given the future `weights`."""
        if method in ("mean", "last_year", "cohort_regression"):
            return self._from_own_past("maturity", method, self._known("maturity"))
        past, future = self.stock.n_years, self._or_usual("maturity", np.array(np.nan))
        x = self.covariate(method, weights | {"maturity": future})
        curve = MaturityCurve.fit(self._past("maturity"), x[:, :past])
        # A cohort's maturity is itself forecast, so each pass settles one more year.
        for _ in range(self._years if method == "cohort_maturity" else 1):
            future = self._or_usual("maturity", curve.at(x[:, past:]))
            x = self.covariate(method, {"maturity": future}) if method == "cohort_maturity" else x
        return future

    def covariate(self, method: Maturity, future: dict[str, Array]) -> Array:
        """What maturity is regressed on, in the past years and then the `future` ones."""
        if method == "cohort_maturity":
            return self._a_year_before(self._all_years("maturity", future["maturity"]))
        if method == "stock_weight":
            return self._all_years("stock_wt", future["stock_wt"])
        if method == "catch_weight":
            usual = self._or_usual("landed_fraction", np.array(np.nan))
            landed = self._all_years("landed_fraction", usual)
            kept, thrown = (self._all_years(name, future[name]) for name in _CATCH_PARTS)
            kept, thrown = np.where(landed > 0, kept, 0.0), np.where(landed < 1, thrown, 0.0)
            return catch_weight(landed, kept, thrown)
        ages, years = self.stock.ages, self.stock.n_years + self._years
        if method != "year_class":
            return np.zeros((1, years, len(ages)))
        logs = log_positive(joined_years(self.stock.recruits, self.recruits))
        born = np.arange(years)[:, None] - np.arange(len(ages))
        one_class = (born >= 0) & (np.arange(len(ages)) < len(ages) - ages.plus_group)
        return np.where(one_class, logs[:, np.maximum(born, 0)], np.nan)

    @property
    def _years(self) -> int:
        return int(self.recruits.shape[1])

    def _past(self, name: str) -> Array:
        return self.stock.biology.given(name)[:, : self.stock.n_years]

    def _known(self, name: str) -> Array:
        """What the files give of the future years, and NaN for the rest."""
        given = self.later.given(name)[:, : self._years] if self.later else self._past(name)[:1, :0]
        unknown = np.full((1, self._years - given.shape[1], given.shape[2]), np.nan)
        return joined_years(given, unknown)

    def _all_years(self, name: str, future: Array) -> Array:
        return joined_years(self._past(name), future)

    def _or_usual(self, name: str, forecast: Array) -> Array:
        """What is known; or else the `forecast`, where it is not NaN; or else the mean."""
        known = self._known(name)
        forecast = np.where(np.isnan(forecast), getattr(self.usual, name)[:, None], forecast)
        return np.where(np.isnan(known), forecast, known)

    def _from_own_past(self, name: str, method: str, known: Array) -> Array:
        past, usual = self._past(name), getattr(self.usual, name)
        if method in ("cohort_regression", "cohort_ratio"):
            form = "logistic" if name == "maturity" else method
            return along_cohorts(past, known, usual, form, self.stock.ages.plus_group)
        if method == "last_year":
            every = joined_years(past, self._known(name))
            held = every[:, self.stock.n_years - 1 :].copy()
            for year in range(1, held.shape[1]):
                held[:, year] = np.where(np.isnan(held[:, year]), held[:, year - 1], held[:, year])
            known = np.where(np.isnan(known), held[:, 1:], known)
        return self._or_usual(name, known)

    def _a_year_before(self, table: Array) -> Array:
        """Each cell's cohort, a year earlier. The first age and a plus group have none."""
        earlier = np.full(table.shape, np.nan)
        stop = table.shape[2] - self.stock.ages.plus_group
        earlier[:, 1:, 1:stop] = table[:, :-1, : stop - 1]
        return earlier


def _on_line(x: Array, y: Array, new: Array) -> Array:
    """By least squares at each age. NaN with few pairs, or no positive slope or weight."""
    gaps = 0 * (x + y)
    x, y = x + gaps, y + gaps
    centre, level = (finite_mean(each, axis=1)[:, None] for each in (x, y))
    spread = finite_mean((x - centre) ** 2, axis=1)[:, None]
    slope = ratio(finite_mean((x - centre) * (y - level), axis=1)[:, None], spread)
    enough = total(np.isfinite(gaps), axis=1)[:, None] >= FEWEST_PAIRS
    found = level + slope * (new - centre)
    return np.where(
        enough & (spread > 1e-12 * centre**2) & (slope > 0) & (found > 0), found, np.nan
    )
