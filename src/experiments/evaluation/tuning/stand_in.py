"""A shortcut that makes the very errors of a full loop, as a cheap guide to that loop."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.loop.cell import PreparedCell
from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array, finite_mean
from mse.randomness import Draws
from mse.statistics.summary import with_derived
from procedures.assessments.known.shortcut import Shortcut
from procedures.procedure import Procedure


class Replayed(Shortcut):
    """The truth with the error in SSB that an assessment made in the same replicate and year.

    Cells share their random numbers, so those errors differ little between rules that are alike.
    """

    first_year: int
    """The first data year of the errors."""
    errors: Any
    """The log of estimated over true SSB: (replicate, year)."""

    @classmethod
    def of(cls, paths: Trajectories) -> "Replayed | None":
        """From a full loop; None if it holds no estimate of SSB."""
        errors, years = with_derived(paths)["ssb_error"], paths.series["data_year"][0]
        if not (held := np.isfinite(errors).any(axis=0)).any():
            return None
        errors, years = errors[:, held], years[held]
        # A failed fit takes the year's mean, and a year with no assessment the next one's errors.
        errors = np.where(np.isfinite(errors), errors, finite_mean(errors, axis=0))
        every = np.searchsorted(years, np.arange(years[0], years[-1] + 1))
        return cls(first_year=int(years[0]), errors=errors[:, every])

    def _error(self, previous: Belief[Array] | None, last_year: int, draws: Draws) -> Array:
        at = min(max(last_year - self.first_year, 0), self.errors.shape[1] - 1)
        return np.asarray(self.errors[draws.replicates, at])


def is_fitted(cell: PreparedCell) -> bool:
    """Whether any of its stocks is managed by a fitted model, which is what makes a loop slow."""
    return any(
        needs.TRUTH not in each.needs and each.gives - {needs.SMOOTHED_INDEX, needs.MEAN_LENGTH}
        for each in (_procedure(cell, stock).estimator for stock in cell.regimes)
    )


def stand_ins(cell: PreparedCell, stocks: Mapping[str, Trajectories]) -> dict[str, Replayed]:
    """By stock, the shortcut for each fitted assessment; none unless all of those can have one."""
    found = {}
    for stock, paths in stocks.items():
        if not is_fitted(replace(cell, regimes={stock: cell.regimes[stock]})):
            continue
        procedure, shortcut = _procedure(cell, stock), Replayed.of(paths)
        gives = procedure.estimator.gives
        # A model without ages may mean another thing by F than the truth does.
        if shortcut is None or not gives >= shortcut.gives:
            return {}
        if procedure.rule.needs & (gives - shortcut.gives):
            return {}
        found[stock] = shortcut
    return found


def with_stand_ins(cell: PreparedCell, shortcuts: Mapping[str, Replayed]) -> PreparedCell:
    """The cell with shortcuts for its assessments, and with no shadows."""
    regimes = {stock: regime.replace(shadows={}) for stock, regime in cell.regimes.items()}
    for stock, shortcut in shortcuts.items():
        procedure = _procedure(cell, stock).replace(assessment=shortcut)
        regimes[stock] = regimes[stock].replace(procedure=procedure)
    return replace(cell, regimes=regimes)


def _procedure(cell: PreparedCell, stock: str) -> Procedure:
    procedure = cell.regimes[stock].procedure
    assert isinstance(procedure, Procedure)
    return procedure
