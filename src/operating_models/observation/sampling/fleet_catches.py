"""The record of catches at age by fleet."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mse.data.catch_fleet import CatchFleet
from mse.data.observations import Observations
from mse.notes import note
from mse.numerics.arrays import Array, mean, read_only, total
from mse.roles.fitted import ErrorForm
from operating_models.observation.sampling.errors import INDEPENDENT, LogErrors
from operating_models.observation.sampling.weights import weights_in
from operating_models.truth import Truth

_RECENT_YEARS = 3


class FleetRecord:
    """Each real fleet's catch, and the total of the years in which it is not split.

    Simulated years are split if the truth has the fleets, and the total is then their sum.
    """

    def __init__(
        self,
        truth: Truth,
        filed: Observations,
        shows_real: bool,
        errors: Callable[[str, ErrorForm], LogErrors],
        sd: float | None,
    ) -> None:
        fits = truth.fitted.fleets if truth.fitted else {}
        self.filed, self.first_year = filed, truth.first_year
        self.errors = [errors(f"catch at age {name}", fit.errors) for name, fit in fits.items()]
        self.sd = [np.nan_to_num(fit.sd) if sd is None else sd for fit in fits.values()]
        names = tuple(fleet.name for fleet in filed.catch_fleets)
        whole = replace(filed.catch_fleets[0], name="sum", weights=None, sums=names)
        whole = replace(whole, catch_n=whole.catch_n * np.nan)
        sums = [
            *filed.catch_sums,
            *([] if whole.sums in {x.sums for x in filed.catch_sums} else [whole]),
        ]
        self.parts = [*filed.catch_fleets, *sums]
        self.whole = next(at for at, part in enumerate(self.parts) if part.sums == names)
        years = range(truth.first_year, truth.last_year + 1)
        self.numbers = np.full(
            (len(self.parts), truth.size, len(years), len(whole.catch_n.T)), np.nan
        )
        until = filed.last_year if shows_real else None
        self.tables = [
            (
                _carried_on(part.catch_wt, len(years)),
                weights_in(
                    years,
                    part.catch_n,
                    part.weights,
                    filed.first_year,
                    until,
                    fits[part.name].errors if part.name in fits else INDEPENDENT,
                ),
            )
            for part in self.parts
        ]
        if not fits:
            note(
                "The operating model's fit has no fleets, so simulated catches are not split. See "
                "operating_model.basis."
            )

    @property
    def splits(self) -> bool:
        """Whether simulated catches are by fleet."""
        return bool(self.errors)

    def record_real(self, year: int, factor: Array | float) -> None:
        """A real year, times a `factor` (replicate or 1, age) that all fleets share."""
        at = year - self.first_year
        for numbers, part in zip(self.numbers, self.parts, strict=True):
            numbers[:, at] = part.catch_n[:, at] * factor

    def record_whole(self, year: int, numbers: Array) -> None:
        """A simulated year that is not split."""
        self.numbers[self.whole, :, year - self.first_year] = numbers

    def sample(
        self, truth: Truth, year: int, read: Callable[[Array], Array], factor: Array | float
    ) -> Array:
        """Record a simulated year times `factor`, and return its total without that factor.

        `read` turns true ages into those that are read.
        """
        shares, caught, sampled = truth.fleet_shares(year), truth.reported_catch_n(year), []
        for at, (errors, sd) in enumerate(zip(self.errors, self.sd, strict=True)):
            predicted = read(caught * shares[:, at])
            sampled.append(predicted * np.exp(errors.sd_of(predicted, sd) * errors.deviates(year)))
            self.numbers[at, :, year - self.first_year] = sampled[-1] * factor
        return total(np.stack(sampled, axis=-1))

    def show(self, through: int) -> tuple[tuple[CatchFleet, ...], tuple[CatchFleet, ...]]:
        """The fleets and their sums, up to `through`."""
        parts = [
            CatchFleet(part.name, read_only(numbers), *tables, part.sums).years(
                through - self.first_year + 1
            )
            for part, numbers, tables in zip(self.parts, self.numbers, self.tables, strict=True)
        ]
        count = len(self.filed.catch_fleets)
        used = len(self.filed.catch_sums) if self.splits else len(parts)
        return tuple(parts[:count]), tuple(parts[count:][:used])


def _carried_on(table: Array, years: int) -> Array:
    recent = mean(table[:, -_RECENT_YEARS:], axis=1)[:, None]
    return read_only(np.concatenate([table, recent.repeat(years - table.shape[1], axis=1)], axis=1))
