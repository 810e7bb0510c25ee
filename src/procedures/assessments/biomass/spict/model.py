"""SPiCT's likelihood on one grid, and the normal approximation at its optimum."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.banded import inverse_cells
from mse.numerics.laplace.fit import MarginalLikelihood
from mse.numerics.laplace.problem import Problem
from mse.numerics.parameters import HELD, Parameters, Scale
from mse.population.diffusion import LOG_B, LOG_F, LOG_M
from procedures.assessments.biomass.spict.priors import Fixed, Priors
from procedures.assessments.biomass.spict.records import Grid, Record
from procedures.assessments.biomass.spict.terms import CATCH, Catch, Index, PriorDensity, Steps

CURVE = ("logm", "logK", "logn", "logsdb")


class Form(NamedTuple):
    """The settings that make the model."""

    steps: int
    spinup: int
    fixed: Fixed
    priors: Priors


def parameter_names(indices: int) -> list[str]:
    """In SPiCT's order."""
    q, sdi = ([f"{stem}{at + 1}" for at in range(indices)] for stem in ("logq", "logsdi"))
    return ["logm", "logK", *q, "logn", "logsdb", "logsdf", *sdi, "logsdc"]


class Path(NamedTuple):
    """ln B and ln F at each point of a grid."""

    grid: Grid
    log_b: Array
    log_f: Array


class Spread(NamedTuple):
    """How the states at some points vary, at one set of parameters."""

    given: Array
    """The covariance of ln B and ln F, were the parameters known: (point, 2, 2)."""
    slopes: Array
    """Those of each state, as in `mse.population.diffusion`: (point, 6, parameter)."""

    def covariance(self, of_parameters: Array) -> Array:
        """That of each state: (point, 6, 6)."""
        whole = self.slopes @ of_parameters @ self.slopes.swapaxes(1, 2)
        whole[:, :LOG_M, :LOG_M] += self.given
        return whole


class SpictModel(MarginalLikelihood):
    """It serves any replicate that has this grid and these indices, one at a time."""

    def __init__(self, form: Form, grid: Grid, like: Record) -> None:
        self.grid, used, steps = grid, like.used, grid.steps
        held = form.fixed.by_parameter(len(used))
        for number in (at for at, there in enumerate(used, 1) if not there):
            held |= {f"logq{number}": 0.0, f"logsdi{number}": 0.0}
        self.names = parameter_names(len(used))
        self.parameters = Parameters(
            {name: Scale(HELD, held[name]) if name in held else Scale() for name in self.names}
        )
        self.curve = [self.names.index(name) for name in CURVE]
        self._b, self._c = _positions(grid)
        fox, yearly = held.get("logn") == 0, grid.in_years(like.years)
        terms = [
            Steps(steps, fox),
            Catch(steps),
            *(Index(at) for at, there in enumerate(used) if there),
            PriorDensity(form.priors.in_force(used), form.priors.logngamma, fox),
        ]
        positions = {
            "b": self._b[:, None],
            "c": self._c[:, None],
            "year_c": self._c.take(yearly, mode="clip"),
            "index_b": self._b.take(grid.nearest(like.times), mode="clip"),
        }
        rows = {
            "steps": np.arange(grid.size - 1),
            "catch_years": np.flatnonzero((yearly[:, 0] >= 0) & (yearly[:, -1] < grid.size)),
            "years": np.arange(like.years.size),
            "start": np.arange(1),
        }
        self.problem = Problem(terms, self.names, 2 * grid.size, positions, rows)

    def load(self, record: Record, guess: Path) -> None:
        """Take a replicate's data, and a guess at its states, which may be on another grid.

        Beyond that grid the biomass is taken to stay level, and the catches to be exact.
        """

        def table(values: Array, factors: Array) -> Array:
            seen = np.isfinite(values)
            columns = np.stack([np.where(seen, values, 0.0), factors, seen], axis=-1)
            return columns.reshape(len(values), -1)

        grid, problem = self.grid, self.problem
        catch, indices = (record.catch, record.catch_factor), (record.index, record.index_factor)
        problem.load({CATCH: table(*catch), "indices": table(*indices)})
        at = np.arange(grid.size) + (grid.first - guess.grid.first)
        b, c = guess.log_b.take(at, mode="clip"), (guess.log_b + guess.log_f).take(at, mode="clip")
        if (new := (at < 0) | (at >= guess.log_b.size)).any():
            seen = np.isfinite(record.catch)
            c[new] = np.interp(grid.times[new], record.years[seen] + 0.5, record.catch[seen])
        # The padding too, so that nothing is left of the last replicate.
        problem.work.states[:] = 0.0
        problem.states[self._b], problem.states[self._c] = b, c

    def rough_start(self, record: Record, start: "Start") -> Array:
        """Load a replicate with a level biomass, and return parameters to search from."""
        catch = np.exp(record.catch[np.isfinite(record.catch)])
        theta = np.full(len(self.names), math.log(start.sd))
        theta[self.curve[:3]] = np.log([start.m * catch.mean(), start.k * catch.max(), start.n])
        log_k = self.parameters.natural(theta)[0][1]
        theta[2 : self.curve[2]] = np.nan_to_num(np.fmax.reduce(record.index)) - log_k
        nowhere = self.grid._replace(first=self.grid.first - 1)
        self.load(record, Path(nowhere, np.array([log_k - math.log(2)]), np.zeros(1)))
        return self.parameters.natural(theta)[0]

    def path(self, states: Array | None = None) -> Path:
        """The last mode, or other `states` (..., state)."""
        states = self.problem.states if states is None else states
        b = dense(states[..., self._b])
        return Path(self.grid, b, states[..., self._c] - b)

    def spread(self, points: Array) -> Spread:
        """At the last mode."""
        b, c, moves = self._b[points], self._c[points], self.problem.sensitivities()
        bb, bc, cc = (inverse_cells(self.problem.band, *x) for x in ((b, b), (b, c), (c, c)))
        given = np.array([[bb, bc - bb], [bc - bb, cc - 2 * bc + bb]]).transpose(2, 0, 1)
        slopes = np.zeros((points.size, 6, len(self.names)))
        slopes[:, LOG_B], slopes[:, LOG_F] = moves[b], moves[c] - moves[b]
        slopes[:, range(LOG_M, 6), self.curve] = 1.0
        return Spread(given, slopes)


class Start(NamedTuple):
    """m over the mean catch, K over the largest, the shape, and every sd."""

    m: float
    k: float
    n: float
    sd: float


def _positions(grid: Grid) -> tuple[Array, Array]:
    """Where each point's b and c lie among the states.

    A year's c are kept together, between the two halves of its b. No two states that share a term
    are then more than a year's steps and one apart.
    """
    steps = grid.steps
    year, step = np.divmod(grid.first + np.arange(grid.size), steps)
    base = 2 * steps * year + step
    keys = np.concatenate([base + steps * (step >= steps // 2), base + steps // 2])
    ranks = np.empty(keys.size, int)
    ranks[np.argsort(keys)] = np.arange(keys.size)
    return ranks[: grid.size], ranks[grid.size :]
