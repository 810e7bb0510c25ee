"""Weighing trajectories by their likelihood, over a grid of B0 and sequences of recruitment."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from procedures.assessments.reduction.trajectory import ReductionData, Trajectory, nll

LIMIT = 0.2
"""The share of B0 below which the stock counts as depleted."""


class PosteriorGrid(NamedTuple):
    """The trajectories of the last replicate, for each B0 and sequence of recruitment."""

    b0: Array
    """The values of B0: (B0,)."""
    prior: Array
    """The prior probability of each: (B0,)."""
    weight: Array
    """The posterior probability of each trajectory: (B0, sequence)."""
    exploitable: Array
    """Exploitable biomass on 1 January: (B0, sequence, year)."""


def new_grid(b0_range: tuple[float, float], grid: int, sequences: int, years: int) -> PosteriorGrid:
    """A uniform prior, in cells that widen with B0 because the likelihood is sharpest when low."""
    edges = np.geomspace(*b0_range, grid + 1)
    return PosteriorGrid(
        b0=(edges[1:] + edges[:-1]) / 2,
        prior=np.diff(edges) / (edges[-1] - edges[0]),
        weight=np.zeros((grid, sequences)),
        exploitable=np.zeros((grid, sequences, years)),
    )


@kernel
def weigh_trajectories(
    inputs: ReductionData, run: Trajectory, sample: PosteriorGrid, strength: Array, wanted: Array
) -> tuple[Array, Array, Array]:
    """Posterior means of numbers and of F, and four figures a replicate; NaN if all crash.

    The figures are mean B0, mean depletion after the last real catch, the probability that this
    is below `LIMIT`, and the effective number of sequences. `strength` is (replicate, sequence,
    year class).
    """
    size, (years, ages), (grid, sequences) = wanted.size, run.stock_n.shape, sample.weight.shape
    stock_n, f = np.zeros((size, years, ages)), np.zeros((size, years - 1))
    figures, weight = np.zeros((size, 4)), sample.weight
    for r in range(size):
        # Sums are kept relative to the likelihood at `level`, so that they cannot overflow.
        level, summed = np.inf, 0.0
        for i in range(grid):
            for j in range(sequences):
                value = nll(inputs, run, r, sample.b0[i], strength[r, j]) if wanted[r] else np.inf
                weight[i, j] = value
                for y in range(years):
                    sample.exploitable[i, j, y] = run.exploitable[y] if value < np.inf else 0.0
                if not value < level + 40:
                    continue
                kept, level = math.exp(min(value - level, 0.0)), min(level, value)
                own = sample.prior[i] * math.exp(level - value)
                summed = summed * kept + own
                _move_mean(stock_n[r], f[r], run, own / summed)
        squares = 0.0
        for j in range(sequences):
            share = 0.0
            for i in range(grid):
                weight[i, j] = sample.prior[i] * math.exp(level - weight[i, j]) / summed
                depletion = sample.exploitable[i, j, inputs.fitted_years] / sample.b0[i]
                figures[r, 0] += weight[i, j] * sample.b0[i]
                figures[r, 1] += weight[i, j] * depletion
                figures[r, 2] += weight[i, j] * (depletion < LIMIT)
                share += weight[i, j]
            squares += share * share
        figures[r, 3] = 1 / squares
    return stock_n, f, figures


@kernel
def _move_mean(stock_n: Array, f: Array, run: Trajectory, share: float) -> None:
    for y in range(stock_n.shape[0]):
        for a in range(stock_n.shape[1]):
            stock_n[y, a] += share * (run.stock_n[y, a] - stock_n[y, a])
    for y in range(f.size):
        f[y] += share * (run.f[y] - f[y])
