"""The settings that every VPA from terminal Fs shares, and the way from data to its kernel."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.formats.lowestoft.terminal_f import LAST_YEAR, OLDEST_AGE, read_terminal_f, type_code
from mse.notes import note
from mse.numerics.anderson import new_trail
from mse.numerics.arrays import Array, dense
from mse.parts.settings import Count, InputPath, Positive
from mse.roles.assessment import Assessment
from procedures.assessments.vpa.cohorts.belief import belief_of
from procedures.assessments.vpa.cohorts.passes import oldest_f_ages
from procedures.assessments.vpa.cohorts.terminal_f.solver import Plan, Work, new_work, solve
from procedures.assessments.vpa.cohorts.tuning_data import TuningSeries, check_catches


@dataclass(frozen=True)
class Fit:
    """What a fit leaves: the tables of its last replicate."""

    series: TuningSeries
    plan: Plan
    work: Work


class FromTerminalF(Assessment):
    """A VPA that steps back from an F in the last year and at the oldest true age."""

    oldest_f: Positive | dict[int, Positive] | InputPath | None = None
    """F (per year) at the oldest true age: one number, one for each of some years, or a Lowestoft
    file of type 9. In any other year it follows from the younger ages."""
    oldest_f_ages: Count | None = None
    """The ages below the oldest true age whose mean F it then has. Left out, 3, or as many as are
    in or above the Fbar ages."""
    oldest_f_ratio: Positive = 1.0
    """F at the oldest true age over that mean."""
    exact_catch_equation: bool = True
    """Whether to solve Baranov's equation. If not, this is Pope's cohort analysis."""
    tolerance: Positive = 1e-9
    """Converged when no log F of the last year moves by more."""
    max_iterations: Count = 2000
    """The iterations after which a fit is reported as not converged."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH_AT_AGE, needs.BIOLOGY})

    @property
    def gives(self) -> frozenset[str]:
        return needs.BY_AGE

    def with_files(self, sources: Iterable[Path]) -> Self:
        """Take terminal Fs that were left out from a stock's Lowestoft files 9 and 10."""
        found = {}
        for path in sources:
            key = {OLDEST_AGE: "oldest_f", LAST_YEAR: "terminal_f"}.get(type_code(path))
            if key in type(self).model_fields and key not in self.model_fields_set:
                note(f"assessment.{key} is read from {path}. Set it to null to do without.")
                found[key] = path
        return self.replace(**found)

    def prepare(self, data: Observations) -> Self:
        check_catches(data, self.label, fewest_years=2)
        ages, catch_n, _ = data.aged()
        oldest_f = self.oldest_f
        if isinstance(oldest_f, Path):
            oldest_f = read_terminal_f(oldest_f, OLDEST_AGE, data)
        if isinstance(oldest_f, dict) and not oldest_f.keys() & set(data.years.tolist()):
            raise InputError(
                f"assessment.oldest_f has none of the years {data.first_year} to {data.last_year}. "
                "Give an F for some of them."
            )
        true = catch_n[0, :, : len(ages) - ages.plus_group]
        ends = {data.last_year - ages.first - a for a in np.flatnonzero(true[-1] == 0)}
        ends |= set((data.years[true[:, -1] == 0] - ages.oldest_true).tolist())
        if ends:
            note(
                f"{self.label}: the year classes {', '.join(map(str, sorted(ends)))} end in a zero "
                "catch, so their terminal F is applied to their last catch. One that was never "
                "caught is given the geometric mean recruitment."
            )
        return self.replace(
            oldest_f=oldest_f, oldest_f_ages=oldest_f_ages(self.oldest_f_ages, ages)
        )

    def _fit(
        self, data: Observations, given: Array, series: TuningSeries | None = None, **tuning: Any
    ) -> Belief:
        """Fit a block from the `given` last F (replicate, true age). `tuning` amends the `Plan`."""
        assert self.oldest_f_ages and not isinstance(self.oldest_f, Path), "prepare() comes first"
        _, catch_n, biology = data.aged()
        flat = np.ones(data.n_years)
        series = series or TuningSeries.of(replace(data, surveys=()), flat)
        oldest_f = self.oldest_f or np.nan
        if isinstance(oldest_f, dict):
            by_year = dense([oldest_f.get(year, np.nan) for year in data.years.tolist()])
        else:
            by_year = flat * oldest_f
        plan = Plan(
            age=series.age,
            trend=np.zeros(series.age.size, bool),
            taper=flat,
            oldest_f=by_year,
            first=series.first,
            min_points=0,
            f_weight=0.0,
            f_years=1,
            f_ages=self.oldest_f_ages,
            f_ratio=self.oldest_f_ratio,
            exact=self.exact_catch_equation,
            tolerance=self.tolerance,
            max_iterations=self.max_iterations,
        )._replace(**tuning)
        work = new_work(given.shape[1], data.n_years, series.age.size)
        trail = new_trail(work.log_f.size)
        solved = solve(
            plan, work, trail, dense(catch_n), dense(biology.m), series.index, dense(given)
        )
        return belief_of(data, solved, Fit(series, plan, work))


class FromGivenF(FromTerminalF):
    """A VPA whose F in the last year the user may give."""

    terminal_f: Positive | tuple[Positive | None, ...] | InputPath | None = None
    """F (per year) in the last year, where no fleet or shrinkage estimates it: a list by age, a
    Lowestoft file of type 10, or one number for the Fbar ages and older. An age left out, or null,
    has its mean F of the years before. In the loop it holds for each year's assessment."""

    def prepare(self, data: Observations) -> Self:
        prepared, given = super().prepare(data), self.terminal_f
        ages = data.aged()[0]
        true_ages = len(ages) - ages.plus_group
        if isinstance(given, Path):
            by_age = read_terminal_f(given, LAST_YEAR, data)
            given = tuple(by_age.get(age) for age in range(ages.first, ages.oldest_true + 1))
        if isinstance(given, tuple) and not true_ages - 1 <= len(given) <= len(ages):
            raise InputError(
                f"assessment.terminal_f has {len(given)} values. Give one for each age from "
                f"{ages.first} to {ages.oldest_true}; the last may be left out."
            )
        return prepared.replace(terminal_f=given)

    def _given(self, data: Observations) -> Array:
        """The last year's F, (1, true age), with NaN where none is given."""
        ages, given = data.aged()[0], self.terminal_f
        values = np.full((1, len(ages)), np.nan)
        if isinstance(given, tuple):
            values[0, : len(given)] = [each or np.nan for each in given]
        elif given is not None:
            values[0, ages.span(ages.fbar[0], ages.oldest_true - 1)] = given
        return values[:, : len(ages) - ages.plus_group]
