"""A problem as a likelihood to maximise, and the uncertainty of its states."""

import math

import numpy as np

from mse.numerics.arrays import Array, total
from mse.numerics.banded import correlated, factor_of, full_inverse, solve
from mse.numerics.laplace.marginal import descend
from mse.numerics.laplace.problem import Problem
from mse.numerics.likelihood import Curvature, Likelihood, Optimum
from mse.numerics.quasi_newton import VALUE, begin
from mse.status import Status

_DIFFERENCE = 1e-6
# Newton's steps that leave the gradient exact enough for such a difference.
_AT_BASE, _NEAR_BASE = 1e-11, 1e-9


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

    def exactly(self, theta: Array) -> tuple[float, Array]:
        """The value and the gradient, with the mode found to within rounding."""
        gradient = np.zeros(theta.size)
        return self.problem.nll(theta, gradient, _AT_BASE), gradient

    def covariance(self, theta: Array, gradient: Array) -> Array | None:
        """The inverse Hessian, with zeros for what is held; None unless it is positive definite.

        It takes forward differences from the `gradient` that `exactly` has just given. So short a
        step needs no search for the mode, which makes this several times quicker than `Curvature`.
        It knows nothing of limits, and it leaves the mode a step away from `theta`.
        """
        free = np.flatnonzero(~self.parameters.held)
        moved, covariance = np.zeros((free.size, theta.size)), np.zeros((theta.size, theta.size))
        for at, own in zip(free, moved, strict=True):
            nearby = theta.copy()
            nearby[at] += _DIFFERENCE
            if not math.isfinite(self.problem.nll(nearby, own, _NEAR_BASE)):
                return None
        curvature = (moved - gradient)[:, free] / _DIFFERENCE
        if free.size:
            if (factor := factor_of((curvature + curvature.T) / 2)) is None:
                return None
            covariance[np.ix_(free, free)] = full_inverse(factor)
        return covariance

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
