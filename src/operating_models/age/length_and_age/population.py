"""A true stock by age whose catch is taken by length, so that fishing changes length at age."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mse.data.advice import Advice, shortfall
from mse.data.survey import SurveyKind
from mse.numerics.arrays import Array, dense, log_positive, ratio, total
from mse.population.catch_equation import survival_to, yield_weights
from mse.population.next_year import next_year
from mse.randomness import Draws
from operating_models.age.length_and_age.age_length import AgeLengthGrid
from operating_models.age.past import AgePast
from operating_models.age.population import AgePopulation
from operating_models.fished_model import FishedModel

_SETTLING_ROUNDS = 4  # Each takes about two digits off the error of the first year's equilibrium.


@dataclass(frozen=True)
class LengthPast:
    """A history that was fished by length."""

    by_age: AgePast
    """Its numbers and F at age, and its parameters."""
    grid: AgeLengthGrid
    """Its selection and growth by length."""
    catch_n: Array
    """The catch in numbers: (replicate, year, age)."""
    by_length: Array
    """Each year's `FishedYear.by_length`: (replicate, year, 3, class)."""
    shares: Array
    """How each age is spread over the classes after the last year: (replicate, age, class)."""

    @classmethod
    def replay(cls, past: AgePast, grid: AgeLengthGrid) -> "LengthPast":
        """Take the recruits and Fbar of a history by age, and fish them again by length."""
        stock, m = past.stock, past.schedule.m
        usual, size = np.ones_like(m[:1]), len(stock.f)

        def full_f_for(shares: Array, fbar: Array) -> Array:
            return grid.full_f(shares, usual, m, fbar, np.zeros(1), np.array(np.inf))

        full_f = np.zeros(size)
        for _ in range(_SETTLING_ROUNDS if stock.fbar[:, 0].any() else 1):
            each = grid.per_recruit(m, full_f)
            shares = dense(ratio(each, total(each)[..., None], 0.0))
            full_f = full_f_for(shares, stock.fbar[:, 0])
        settled_recruits = stock.stock_n[:, 0, 1] * np.exp(stock.f[:, 0, 0] + m[:, 0])
        numbers = settled_recruits[:, None] * total(each)

        stock_n, f, catch_n = (np.empty(stock.f.shape) for _ in range(3))
        by_length = np.empty((size, stock.n_years, 3, shares.shape[2]))
        for at in range(stock.n_years):
            numbers[:, 0] = stock.recruits[:, at]
            stock_n[:, at], full_f = numbers, full_f_for(shares, stock.fbar[:, at])
            f[:, at], catch_n[:, at], by_length[:, at], shares = grid.fish(
                shares, usual, m, full_f, numbers
            )
            numbers = next_year(numbers, f[:, at] + m, True)
        by_age = replace(past, stock=replace(stock, stock_n=stock_n, f=f))
        return cls(by_age, grid, catch_n, by_length, shares)


class LengthPopulation(AgePopulation):
    """A fish keeps its mid-year length all year. Weight, maturity and M go by age."""

    def __init__(self, past: LengthPast, model: FishedModel, draws: Draws, years: int) -> None:
        self.length_past, self.grid, self.shares = past, past.grid, past.shares
        self.by_length = np.pad(past.by_length, ((0, 0), (0, years), (0, 0), (0, 0)))
        super().__init__(past.by_age, model, draws, years)

    def advance(self, removal: Advice, season: int = 0) -> None:
        m, usual = self.schedule.m, self.past.schedule.selectivity
        by_age = ratio(self.schedule.selectivity, usual, 1.0)
        target = removal.target(self.f_per_effort)
        weights = yield_weights(self.counted_schedule(), target.landings_only)
        if target.by_weight:
            fbar, catch = np.array(self.max_fbar), target.value
        else:
            fbar, catch = np.minimum(target.value, self.max_fbar), np.array(np.inf)
        full_f = self.grid.full_f(self.shares, by_age, m, fbar, self.numbers * weights, catch)
        fished = self.grid.fish(self.shares, by_age, m, full_f, self.numbers)
        reached = total(fished.catch_n * weights) if target.by_weight else fbar
        self.by_length[:, self.now], self.shares = fished.by_length, fished.shares
        self.record_year(
            fished.f, fished.catch_n, self.spawners(fished.f), shortfall(reached, target.value)
        )
        self.close_year(fished.f)

    def summarise_history(self) -> None:
        self.catch_n[:, : self.past.stock.n_years] = self.length_past.catch_n
        super().summarise_history()

    def abundance(self, year: int, kind: SurveyKind, timing: tuple[float, float]) -> Array:
        if kind != "lengths":
            return super().abundance(year, kind, timing)
        if year == self.year:  # Not yet fished, so only a survey on 1 January can ask.
            return total(self.numbers[..., None] * self.shares, axis=1)
        start, end, _ = self.by_length[:, year - self.first_year].swapaxes(0, 1)
        return start * survival_to(timing, np.nan_to_num(log_positive(ratio(start, end))))

    def catch_at_length(self, year: int) -> Array:
        at = year - self.first_year
        declared = ratio(total(self.reported_catch_n(year)), total(self.catch_n[:, at]), 0.0)
        return self.by_length[:, at, 2] * declared[:, None]

    def reference_points(self) -> Mapping[str, Array]:
        """The MSY of the model by age leaves out what fishing does to length at age."""
        return {"b0": self.past.points["b0"]}
