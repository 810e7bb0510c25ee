"""What a tuning aims at, and how one candidate measures up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.parts.settings import Prepared, Settings, as_share
from mse.report.style import SHARES
from mse.statistics.directions import DIRECTIONS
from mse.statistics.measures import SAFER_IF_HIGH, SOMETIMES
from mse.statistics.study import pick
from mse.store.manifest import CellRecord

_RATIOS = (
    "catch_change",
    "catch_variability",
    "ssb_over_b0",
    "lowest_ssb_over_b0",
    "catch_over_msy",
)
"""The statistics that are spoken of as percentages, but can pass 1."""
_LEAST_PERCENTAGE = 10

Figures = Mapping[str, float | None]
"""Statistics and their errors, by name. One that is not a finite number is None."""


@dataclass(frozen=True)
class Measured:
    """A candidate's figures, and each replicate's influence on them, for paired errors."""

    figures: Figures
    influences: Mapping[str, Array]


class Goal(Settings):
    """With a `target`, one setting is moved until a statistic meets it. Otherwise one is maximised.

    Targets and constraints hold for the worst stock and operating model. What is maximised is the
    weighted mean over operating models, summed over stocks.
    """

    statistic: str | None = None
    """The statistic to aim at. Left out, risk3 for a target, and otherwise catch_median."""
    target: float | None = None
    """The value that the statistic should come as near to as it can: from above if more of it is
    safer, as with kobe_green, and otherwise from below."""
    at_most: dict[str, float] | None = None
    """Upper limits, by statistic. Left out, risk3 is kept within statistics.risk_limit."""
    at_least: dict[str, float] = Field(default_factory=dict)
    """Lower limits, by statistic."""
    period: str | None = None
    """The period of every statistic. Left out, that of the verdict."""
    search: Literal["auto", "screened", "direct"] = "auto"
    """Whether points are screened cheaply before any is run at the asked size, or all that are
    tried are run in full. With auto they are screened if the work is large enough to gain by it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.target is not None and (self.at_most or self.at_least):
            raise ValueError("a target takes no constraints. Drop one or the other")
        return self

    def prepare(self, risk_limit: float) -> "PreparedGoal":
        """With the usual statistic and constraint."""
        if self.target is not None:
            return self._filled(PreparedGoal, statistic=self.statistic or "risk3")
        at_most = {"risk3": risk_limit} if self.at_most is None else self.at_most
        statistic = self.statistic or "catch_median"
        return self._filled(PreparedGoal, statistic=statistic, at_most=at_most)


def _is_percentage(statistic: str, value: float) -> bool:
    if statistic in _RATIOS:
        return value >= _LEAST_PERCENTAGE
    return value > 1 and statistic in DIRECTIONS and statistic.startswith(SHARES)


class PreparedGoal(Goal, Prepared):
    """A goal with its statistic."""

    statistic: str

    @property
    def sign(self) -> int:
        """1 if a target is an upper limit, and -1 if it is a lower one."""
        return -1 if self.statistic in SAFER_IF_HIGH else 1

    @property
    def statistics(self) -> list[str]:
        """All that it is about."""
        return list(dict.fromkeys([self.statistic, *(self.at_most or ()), *self.at_least]))

    def percentages(self) -> list[str]:
        """A warning of each target or limit on a share that looks like a percentage."""
        return [
            f"Warning: the goal for {name} is {value:g}, which is not read as a percentage and so "
            f"means {value:,.0%}. {as_share(value)}."
            for _, name, value in self.limits()
            if _is_percentage(name, value)
        ]

    def refuse_two_uses(self) -> None:
        """For several stocks or models, whose mean, lowest and highest value are not one figure."""
        maximised = [self.statistic] if self.target is None else []
        uses = [*maximised, *(name for _, name, _ in self.limits())]
        for name in (name for name in uses if uses.count(name) > 1):
            raise InputError(
                f"tune: {name} has two uses among tune.statistic, tune.at_most and tune.at_least. "
                "With several stocks or operating models, each use is about another figure. Put "
                "one of them on another statistic."
            )

    def measure(
        self, statistics: pd.DataFrame, cells: Sequence[CellRecord], period: str
    ) -> Measured:
        """The figures that the goal is about, each with its `_mc_se`, for one candidate's cells.

        Their influences come from a column `influence`, if the rows have one.
        """
        figures, influences = dict[str, float](), dict[str, Any]()
        for name in self.statistics:
            present = (statistics.statistic == name) & (statistics.period == period)
            if name in SOMETIMES and period in set(statistics.period) and not present.any():
                figures |= dict.fromkeys((name, f"{name}_mc_se"), np.nan)
                influences[name] = np.full(1, np.nan)
                continue
            rows = pick(statistics, name, period, "tune")
            shares = self._shares(name, rows, cells)
            counted, known = np.flatnonzero(shares), np.isfinite(rows.value.to_numpy()).all()
            # Models share their random numbers, so the sum of their errors is an upper bound.
            for key, column in ((name, "value"), (f"{name}_mc_se", "mc_se")):
                figures[key] = (
                    rows[column].to_numpy()[counted] @ shares[counted] if known else np.nan
                )
            if "influence" in rows:
                influences[name] = sum(rows.influence.iloc[at] * shares[at] for at in counted)
        return Measured(
            {k: float(x) if np.isfinite(x) else None for k, x in figures.items()}, influences
        )

    def _shares(self, name: str, rows: pd.DataFrame, cells: Sequence[CellRecord]) -> Array:
        """How much each row of a statistic counts: by its model's weight, or only the worst."""
        if name == self.statistic and self.target is None:
            by_cell, stocks = {cell.id: cell.weight for cell in cells}, rows.stock.to_numpy()
            weights = np.array([by_cell[each] for each in rows.cell])
            return weights / ((stocks[:, None] == stocks) @ weights)
        values = rows.value.to_numpy()
        lowest = name in self.at_least or (self.target is not None and self.sign < 0)
        return np.eye(len(rows))[values.argmin() if lowest else values.argmax()]

    def score(self, figures: Figures) -> tuple[float, float]:
        """What ranks candidates: first how near they are to feasible, and then the statistic."""
        value = figures[self.statistic]
        return -self.breach(figures), -math.inf if value is None else value

    def excess(self, figures: Figures) -> float:
        """How far the statistic is beyond the target. One that is not known is infinitely far."""
        value = figures[self.statistic]
        return math.inf if value is None else self.sign * (value - (self.target or 0.0))

    def limits(self) -> list[tuple[int, str, float]]:
        """Each limit's sign, which is 1 for an upper one, with its statistic and its value."""
        if self.target is not None:
            return [(self.sign, self.statistic, self.target)]
        upper, lower = self.at_most or {}, self.at_least
        return [(1, *each) for each in upper.items()] + [(-1, *each) for each in lower.items()]

    def breach(self, figures: Figures, errors: float = 0.0) -> float:
        """How far the limits are passed, as shares of them, allowing so many standard errors.

        A statistic that is not known meets no limit, and is no best.
        """
        total = math.inf if figures[self.statistic] is None else 0.0
        for sign, name, limit in self.limits():
            if (value := figures[name]) is None:
                return math.inf
            excess = sign * (value - limit) - errors * (figures.get(f"{name}_mc_se") or 0.0)
            total += max(0.0, excess) / (abs(limit) or 1)
        return total

    def failures(self, statistics: pd.DataFrame, risk_limit: float) -> dict[str, dict[str, float]]:
        """By period, a candidate's worst figures that break the goal's limits or that on risk."""
        limits = self.limits()
        if all(name != "risk3" for _, name, _ in limits):
            limits.append((1, "risk3", risk_limit))
        found: dict[str, dict[str, float]] = {}
        for period, rows in statistics.groupby("period", sort=False):
            for sign, name, limit in limits:
                worst = (sign * rows.value[rows.statistic == name]).max()
                if sign * limit < worst < math.inf:
                    found.setdefault(str(period), {})[name] = float(sign * worst)
        return {period: each for period, each in found.items() if period != "all"} or found
