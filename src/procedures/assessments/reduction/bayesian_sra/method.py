"""The settings of stock reduction analysis, and its sequences of recruitment."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding
from mse.notes import note, warn
from mse.numerics.arrays import Array, dense
from mse.parts.registry import register
from mse.parts.settings import Interval, NonNegative, Prepared, Settings
from mse.randomness import Draws
from mse.roles.assessment import UnpreparedAssessment
from mse.status import Status
from procedures.assessments.reduction.bayesian_sra.posterior import (
    PosteriorGrid,
    new_grid,
    weigh_trajectories,
)
from procedures.assessments.reduction.model import (
    Steepness,
    StockReduction,
    StockStructure,
    conclude,
    enough_data,
)
from procedures.assessments.reduction.trajectory import new_trajectory

_USUAL_RANGE = (2.0, 50.0)  # In multiples of the largest catch.
_ENOUGH_SEQUENCES = 30
_MOST_AT_ONE_B0 = 0.3
_MOST_AT_AN_END = 0.1  # The likelihood at an end of the prior, over its highest.
_FIGURES = ("b0", "depletion", "risk", "effective_sequences")


class Deviations(Settings):
    """The lognormal deviations of recruitment, which are independent from year to year."""

    sd: Annotated[float, Field(ge=0, le=3)] = 0.4
    """The log standard deviation of recruitment about the curve."""


@register("bayesian_sra")
class BayesianSra(StockReduction[Draws], UnpreparedAssessment[Draws]):
    """Bayesian stock reduction analysis: the posterior of unfished size, with random recruitment.

    Recruitment deviations are lognormal, and unbiased in the mean.
    """

    aliases: ClassVar = {"recruitment_sd": "recruitment.sd"}
    _refusals: ClassVar = {
        **StockReduction._refusals,
        "fit_selectivity": "Its posterior is over B0 alone. Estimate the selection with "
        "age_production, and give it here.",
    }

    steepness: Steepness = 0.75
    """Beverton-Holt recruitment at a fifth of unfished SSB, over unfished; 1 is constant."""
    recruitment: Deviations = Deviations()
    """How recruitment varies about the curve."""
    b0_range: Interval | None = None
    """The limits of the uniform prior on B0 (t). Left out, 2 to 50 times the largest catch."""
    grid: Annotated[int, Field(ge=5, le=500)] = 30
    """The values of B0 that are tried."""
    sequences: Annotated[int, Field(ge=1, le=20_000)] = 100
    """The sequences of recruitment that are tried at each B0."""
    future_catches: Annotated[tuple[NonNegative, ...], Field(max_length=100)] = ()
    """Catches (t) in the years after the data, for a projection in the report."""

    def prepare(self, data: Observations) -> "PreparedBayesianSra":
        ready = self._checked(data)
        if self.b0_range is None:
            low, high = (float(each * data.catch.max()) for each in _USUAL_RANGE)
            note(f"The prior on B0 is uniform from {low:,.0f} to {high:,.0f}; see b0_range.")
            return ready._filled(PreparedBayesianSra, b0_range=(low, high))
        if not 0 < self.b0_range[0] < self.b0_range[1]:
            raise InputError("assessment.b0_range: give two different limits, both above zero.")
        return ready._filled(PreparedBayesianSra)


class PreparedBayesianSra(BayesianSra, Prepared):
    """With the prior on B0 filled in. Its memory is the draws, for the report to use again."""

    b0_range: Interval

    def assess(
        self, data: Observations, previous: Belief[Draws] | None, draws: Draws
    ) -> Belief[Draws]:
        model = self.structure(data)
        wanted, _, stock_n, f, figures = self._weigh(data, model, draws, ())
        status = np.where(np.isfinite(figures[:, 0]), Status.OK, Status.NO_SOLUTION)
        status = np.where(wanted, status, Status.TOO_FEW_DATA).astype(np.int8)
        values = dict(zip(_FIGURES, figures.T, strict=True))
        return conclude(data, model, status, stock_n, f, values, draws)

    def review(self, data: Observations, belief: Belief[Draws]) -> None:
        sample = self._weigh(data, self.structure(data), belief.memory, ())[1]
        found = []
        effective, sequences = belief.values["effective_sequences"][0], sample.weight.shape[1]
        if sequences > 1 and effective < _ENOUGH_SEQUENCES:
            found.append(
                f"rests on about {effective:.0f} of {sequences} recruitment sequences, too few to "
                "trust. Raise assessment.sequences."
            )
        probability = sample.weight.sum(axis=1)
        if probability.max() > _MOST_AT_ONE_B0:
            found.append("rests on few values of B0. Narrow assessment.b0_range, or raise grid.")
        likelihood = probability / sample.prior
        found += [
            f"is cut off at the {end} end of assessment.b0_range, so its results depend on it."
            for end, at in (("lower", 0), ("upper", -1))
            if likelihood[at] > _MOST_AT_AN_END * likelihood.max()
        ]
        for doubt in found:
            warn("undetermined_fit", f"The posterior of bayesian_sra {doubt}")

    def diagnose(self, data: Observations, belief: Belief[Draws]) -> list[Finding]:
        from procedures.assessments.reduction.bayesian_sra.diagnostics import diagnose

        model = self.structure(data)
        sample = self._weigh(data, model, belief.memory, self.future_catches)[1]
        return diagnose(data, sample)

    def _weigh(
        self, data: Observations, model: StockStructure, draws: Draws, future: tuple[float, ...]
    ) -> tuple[Array, PosteriorGrid, Array, Array, Array]:
        inputs = self.inputs(data, model, future)
        sd, years = self.recruitment.sd, data.n_years + len(future) + 1
        sequences = self.sequences if sd else 1
        # A year class keeps its draws from one assessment to the next, which steadies the advice.
        recruited = range(data.first_year - len(model.ages) + 1, data.first_year + years)
        normal = [draws.normal("stock reduction", year, sequences) for year in recruited]
        strength = np.exp(sd * np.stack(normal, axis=-1) - sd * sd / 2)
        if model.ages.plus_group:
            strength[..., 0] = 1.0  # It is the sum of many year classes.
        sample, wanted = new_grid(self.b0_range, self.grid, sequences, years), enough_data(inputs)
        return (
            wanted,
            sample,
            *weigh_trajectories(inputs, new_trajectory(inputs), sample, dense(strength), wanted),
        )
