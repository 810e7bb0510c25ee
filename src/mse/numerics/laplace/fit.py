"""A problem as a likelihood to maximise, and the uncertainty of its states."""

import math

import numpy as np

from mse.numerics.arrays import Array, total
from mse.numerics.banded import correlated, solve
from mse.numerics.laplace.marginal import descend
from mse.numerics.laplace.problem import Problem
from mse.numerics.likelihood import Curvature, Likelihood, Optimum
from mse.numerics.quasi_newton import VALUE, begin
from mse.status import Status


class MarginalLikelihood(Likelihood):
    """The likelihood of a `problem`. Each search for the mode starts from the last."""

    problem: Problem

    def nll(self, theta: Array, gradient: Array, tolerance: float) -> float:
        return self.problem.nll(theta, gradient, _precision(tolerance))

    def minimise(self, x: Array, inverse: Array, tolerance: float, max_iterations: int) -> Optimum:
        problem, (vectors, progress) = self.problem, begin(x, tolerance, max_iterations)
        parts = (problem.machine, problem.band, problem.work, self.parameters.scales)
        status = descend(*parts, (x, inverse, vectors, progress), _precision(tolerance))
        return Optimum(Status(status), x, inverse, float(progress[VALUE]))

    def standard_errors(self, fit: Curvature, jacobian: Array) -> Array:
        """Of some values at the optimum, from their `Problem.jacobian`: the delta method."""
        band, size = self.problem.band, self.problem.states.size
        slopes = jacobian.reshape(-1, jacobian.shape[-1])
        solved = np.zeros((len(slopes), band.size))
        solved[:, :size] = slopes[:, :size]
        for each in solved:
            solve(band, each)
        through = (slopes[:, size:] + slopes[:, :size] @ self.problem.sensitivities())[:, fit.free]
        variance = total(slopes[:, :size] * solved[:, :size])
        variance += total(through @ fit.covariance * through)
        return np.sqrt(variance).reshape(jacobian.shape[:-1])

    def drawn_states(self, changes: Array, normal: Array) -> Array:
        """The states (draw, state) that go with `Curvature.changes`, from standard normals."""
        problem, moves = self.problem, np.ascontiguousarray(self.problem.sensitivities())
        return np.array(
            [
                problem.states + correlated(problem.band, own) + total(moves * change)
                for change, own in zip(changes, normal, strict=True)
            ]
        )


def _precision(tolerance: float) -> float:
    return min(0.3 * math.sqrt(tolerance), 0.01)
