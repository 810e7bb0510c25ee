"""Tables of the biology that the fit took as observations of a smoother truth."""

from dataclasses import replace

import numpy as np
from scipy.special import betaincinv

from mse.data.biology import Biology
from mse.numerics.arrays import Array, read_only
from mse.randomness import Draws
from operating_models.truth import Truth

_TABLES = {"catch_wt": ("landings_wt", "discards_wt")}
_INSIDE = 1e-6
"""Keeps a share of exactly 0 or 1 within the beta distribution, as SAM does."""


class BiologyRecord:
    """Managers see the real tables of the past, gaps and all, and later ones with the fit's error.

    A weight or M is lognormal about the truth, and maturity is beta.
    """

    def __init__(self, truth: Truth, shows_real: bool, draws: Draws) -> None:
        assert truth.fitted is not None and truth.real is not None
        self.errors, self.draws = truth.fitted.biology_errors, draws
        self.real, self.first_year = truth.real.biology if shows_real else None, truth.first_year
        self.names = {name: key for key in self.errors for name in _TABLES.get(key, (key,))}
        shape = (*truth.series["catch"].shape, len(truth.real.aged()[0]))
        self.tables = {name: np.full(shape, np.nan) for name in self.names}
        self.absent = {name: np.zeros((1, *shape[1:]), bool) for name in self.names}
        self.recorded = 0

    def measure(self, known: Biology, catch_years: int) -> Biology:
        """The `known` biology as measured. Its years after the `catch_years` stay as they are."""
        for at in range(self.recorded, catch_years):
            for name in self.names:
                self._record(name, at, getattr(known, name)[:, at])
        self.recorded = max(self.recorded, catch_years)
        measured = replace(
            known.years(0, catch_years),
            **{name: table[:, :catch_years] for name, table in self.tables.items()},
            absent={
                **known.years(0, catch_years).absent,
                **{name: mask[:, :catch_years] for name, mask in self.absent.items()},
            },
        )
        if known.n_years > catch_years:
            measured = measured.followed_by(known.years(catch_years, known.n_years))
        return measured.map(read_only)

    def _record(self, name: str, at: int, true: Array) -> None:
        key, year = self.names[name], self.first_year + at
        error, width = self.errors[key], true.shape[1]
        if self.real is not None and at < self.real.n_years:
            value = getattr(self.real, name)[:, at]
            self.absent[name][:, at] = np.isnan(self.real.given(name)[:1, at])
        elif key == "maturity":
            share = 0.5 + (1 - _INSIDE) * (true - 0.5)
            chance = self.draws.uniform("measured maturity", year, width)
            value = betaincinv(error * share, error * (1 - share), chance)
        else:
            value = true * np.exp(error * self.draws.normal(f"measured {key}", year, width))
        self.tables[name][:, at] = value
