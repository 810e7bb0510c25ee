"""How far an operating model's past is from the assessment that it was made from."""

import re
from typing import NamedTuple

import numpy as np

from mse.loop.cell import fit_model
from mse.notes import split_notes
from mse.randomness import Draws
from operating_models.age.age_structured import AgeStructured


class Departures(NamedTuple):
    """The median history's worst year, as a share, and the `past_mismatch` warnings."""

    catch: float
    ssb: float
    warnings: list[str]

    def warns_of(self, words):
        return any(re.search(words, each.split(". ")[0]) for each in self.warnings)


def warned(model, check):
    return [each for each in split_notes(model.notes)[1] if each.check == check]


def departures(stock, basis, replicates):
    """A VPA fits the catch data themselves. Any other fit has the catch of its own N and F."""
    model = fit_model(AgeStructured(basis=basis), stock)
    draws, fit = Draws(1, range(replicates)), model.dynamics.source.estimate
    (truth,) = model.dynamics.start(model.dynamics.condition(draws), draws, 1)
    fitted = stock.data.catch
    if basis in (None, "sca", "state_space"):
        biology = fit.biology.years(0, fit.n_years)
        z = fit.f + biology.m
        fitted = (fit.stock_n * fit.f / z * (1 - np.exp(-z)) * biology.catch_wt).sum(axis=2)
    catch, ssb = (np.median(truth.series[name][:, :-1], axis=0) for name in ("catch", "ssb"))
    return Departures(
        np.abs(catch / fitted - 1).max(),
        np.abs(ssb / fit.ssb - 1).max(),
        warned(model, "past_mismatch"),
    )
